//! Start tags: attributes with their defaults and types, and namespace declarations.

use std::ops::Range;

use xq4_xdm::tree::Mark;
use xq4_xdm::{Result, bail, chars};

use super::content::{Open, Reader};
use super::dtd::{AttributeKind, Content, Element};
use super::entities::collapse_spaces;
use super::names::Role;
use super::sink::Sink;
use super::syntax;
use crate::found;

/// The attributes of the tag being read. They wait here because a declaration may follow the name that uses it.
#[derive(Default)]
pub struct Attributes {
    list: Vec<Attribute>,
    values: String,
    /// Counts the start tags that have attributes. Names are stamped with it, so a duplicate is found in one step.
    tag: u64,
    /// By expanded name, the last tag that had a prefixed attribute of that name.
    last_tags: Vec<u64>,
}

struct Attribute {
    spelling: usize,
    value: Range<usize>,
    mark: Option<Mark>,
}

impl<S: Sink> Reader<'_, S> {
    /// Opens the element whose tag is `at` in `text`. `attributes` is the rest of the tag.
    pub(super) fn start_tag(&mut self, spelling: usize, attributes: &str, text: &str, at: usize) -> Result<()> {
        let declaration = self.names.spellings[spelling].declaration;
        let mut open = Open { spelling, scope: self.names.scope(), start: at, ..self.open };
        let has_attributes = !attributes.is_empty() || declaration.is_some();
        if has_attributes {
            self.read_attributes(attributes, declaration)?;
        }
        let id = self.names.resolve(spelling, false, self.sink.names())?;
        self.sink.open(id);
        self.describe_node(text, at, true);
        if has_attributes {
            self.add_attributes(&mut open)?;
        }
        let has_ignorable_space = self.options.dtd_validation
            && matches!(declaration, Some(Element { content: Some(Content::Children(_)), .. }));
        open.strips_space = self.options.strip_space && !open.preserves_space || has_ignorable_space;
        self.enter(open)
    }

    /// Goes inside the element whose start tag is complete.
    #[inline(always)]
    pub(super) fn enter(&mut self, open: Open) -> Result<()> {
        self.ancestors.push(std::mem::replace(&mut self.open, open));
        if self.ancestors.len() > self.options.limits.depth {
            bail!(XPDY0130, "elements are nested more than {} deep", self.options.limits.depth);
        }
        self.sink.enter()
    }

    fn read_attributes(&mut self, mut text: &str, declaration: Option<&Element>) -> Result<()> {
        self.attributes.list.clear();
        self.attributes.values.clear();
        self.count_tag();
        while let Some((name, literal)) = next_attribute(&mut text)? {
            let (spelling, start) = (self.names.find(name)?, self.attributes.values.len());
            if self.is_repeated(spelling) {
                bail!(FODC0006, "the attribute `{name}` appears twice");
            }
            self.dtd.entities.normalize(literal, false, &mut self.attributes.values)?;
            let declared = declaration.and_then(|element| element.attributes.get(name));
            self.keep_attribute(spelling, start, declared.map_or(&AttributeKind::Text, |declared| &declared.kind))?;
        }
        let Some(element) = declaration else { return Ok(()) };
        for name in &element.defaulted {
            let (spelling, start) = (self.names.find(name)?, self.attributes.values.len());
            if !self.is_repeated(spelling) {
                let declared = &element.attributes[name];
                let value = declared.default.as_deref().unwrap_or_default();
                self.dtd.entities.spend(name.len() + value.len() + r#" ="""#.len())?;
                self.attributes.values.push_str(value);
                self.keep_attribute(spelling, start, &declared.kind)?;
            }
        }
        Ok(())
    }

    /// Begins a tag that has attributes.
    #[inline(always)]
    pub(super) fn count_tag(&mut self) {
        self.attributes.tag += 1;
    }

    /// Whether this tag already has the attribute, which it has from now on.
    #[inline(always)]
    pub(super) fn is_repeated(&mut self, spelling: usize) -> bool {
        std::mem::replace(&mut self.names.spellings[spelling].last_tag, self.attributes.tag) == self.attributes.tag
    }

    /// Keeps the attribute whose value was just written from `start`.
    #[inline(always)]
    fn keep_attribute(&mut self, spelling: usize, start: usize, kind: &AttributeKind) -> Result<()> {
        let (role, values) = (self.names.spellings[spelling].role, &mut self.attributes.values);
        if (role == Role::XmlId || !matches!(kind, AttributeKind::Text)) && values[start..].contains(' ') {
            let collapsed = collapse_spaces(&values[start..]);
            values.replace_range(start.., &collapsed);
        }
        if role == Role::Declaration {
            return self.names.declare(spelling, &values[start..]);
        }
        let mark = match kind {
            AttributeKind::Id => Some(Mark::IsId),
            AttributeKind::IdRef { .. } => Some(Mark::IsIdRefs),
            _ => None,
        };
        self.attributes.list.push(Attribute { spelling, value: start..values.len(), mark });
        Ok(())
    }

    fn add_attributes(&mut self, open: &mut Open) -> Result<()> {
        for (prefix, uri) in self.names.declared_since(open.scope) {
            self.sink.namespace(prefix, uri);
        }
        let Attributes { list, values, tag, last_tags } = &mut self.attributes;
        for Attribute { spelling, value, mark } in list {
            let (id, value) = (self.names.resolve(*spelling, true, self.sink.names())?, &values[value.clone()]);
            match self.names.spellings[*spelling].role {
                Role::XmlSpace if matches!(value, "preserve" | "default") => open.preserves_space = value == "preserve",
                Role::Prefixed if is_stamped(last_tags, self.sink.names().expanded(id), *tag) => {
                    bail!(FODC0006, "the attribute `{}` appears twice", self.sink.names().name(id).expanded());
                }
                _ => {}
            }
            self.sink.attribute(id, value);
            if let Some(mark) = mark.take()
                && let Some(tree) = self.sink.tree()
            {
                tree.mark(mark);
            }
        }
        Ok(())
    }
}

impl Attributes {
    /// Whether this tag already has an attribute with this expanded name and a prefix, which it has from now on.
    #[inline]
    pub fn is_expanded_name_repeated(&mut self, expanded: usize) -> bool {
        is_stamped(&mut self.last_tags, expanded, self.tag)
    }
}

#[inline]
fn is_stamped(last_tags: &mut Vec<u64>, expanded: usize, tag: u64) -> bool {
    if last_tags.len() <= expanded {
        last_tags.resize(expanded + 1, 0);
    }
    std::mem::replace(&mut last_tags[expanded], tag) == tag
}

/// Takes the name and the literal of an attribute from the start of `text`.
#[inline(always)]
fn next_attribute<'t>(text: &mut &'t str) -> Result<Option<(&'t str, &'t str)>> {
    let skip_space = |text: &'t str| &text[syntax::space_len(text)..];
    let rest = skip_space(text);
    if rest.is_empty() {
        return Ok(None);
    }
    if rest.len() == text.len() {
        bail!(FODC0006, "expected a space after the value of an attribute, found {}", found(rest));
    }
    let (name, rest) = rest.split_at(rest.bytes().take_while(|&b| b != b'=' && !chars::is_space(b.into())).count());
    let rest = skip_space(rest).strip_prefix('=').map_or("", skip_space);
    let Some(literal) = syntax::quoted(rest) else {
        bail!(FODC0006, "the attribute {} needs `=` and a value in quotes", found(name));
    };
    *text = &rest[literal.len() + 2..];
    Ok(Some((name, literal)))
}
