//! From a parsed module to its elements: strips whitespace, evaluates `use-when` and shadow attributes, and checks each.

use std::cell::Cell;

use smallvec::SmallVec;
use xq4_xdm::tree::{Mark, Position};
use xq4_xdm::{Name, Node, NodeKind, Result, Tree, chars, deep, ns, uri};

use super::{Attribute, Bindings, Child, Element, File, Reader, Setting, grammar};

/// A module that is being read.
pub struct Parsed<'a> {
    pub file: &'a File<'a>,
    pub root: &'a Node,
    /// The last position that was looked up, and its offset. Elements are read in order, so each search starts there.
    pub last_place: Cell<(Position, usize)>,
}

impl<'a> Parsed<'a> {
    pub fn tree(&self) -> &'a Tree {
        self.root.tree()
    }

    /// An element that comes from an entity has no place of its own, and gets that of the last one.
    fn offset(&self, row: u32) -> usize {
        let (text, (last, mut offset)) = (self.file.text, self.last_place.get());
        let Some(wanted) =
            self.tree().position(row).filter(|wanted| (wanted.line, wanted.column) > (last.line, last.column))
        else {
            return offset;
        };
        let mut columns = wanted.column.saturating_sub(last.column);
        if wanted.line > last.line {
            let line_end =
                memchr::memchr_iter(b'\n', &text.as_bytes()[offset..]).nth((wanted.line - last.line - 1) as usize);
            (offset, columns) = (line_end.map_or(text.len(), |end| offset + end + 1), wanted.column.saturating_sub(1));
        }
        offset = text[offset..].char_indices().nth(columns as usize).map_or(text.len(), |(at, _)| offset + at);
        self.last_place.set((wanted, offset));
        offset
    }

    pub fn children(&self, row: u32) -> impl Iterator<Item = u32> + use<'a> {
        let tree = self.tree();
        let within = move |child: u32| Some(child).filter(|&child| child < tree.end(row));
        std::iter::successors(within(tree.start_tag(row).end), move |&child| within(tree.end(child)))
    }
}

pub fn is_blank(text: &str) -> bool {
    text.bytes().all(|byte| chars::is_space(byte.into()))
}

impl<'a> Reader<'a> {
    /// An element without its children, and whether its `use-when` includes it.
    pub fn start_tag(&mut self, parsed: &Parsed<'a>, row: u32, outer: &'a Setting<'a>) -> Result<(Element<'a>, bool)> {
        let (tree, ir) = (parsed.tree(), self.ir);
        let rows = tree.start_tag(row).filter(|&row| tree.kind(row) == NodeKind::Attribute);
        let attributes: SmallVec<[Attribute; 8]> =
            rows.map(|row| Attribute { name: tree.name(row), value: tree.text(row) }).collect();
        let name = tree.name(row);
        let kind = if name.uri == ns::XSL { name.local } else { "" };
        let setting = self.with_namespaces(outer, tree.declarations(row));
        let mut element = Element {
            name,
            kind,
            attributes: ir.slice(&attributes),
            children: &[],
            setting,
            offset: parsed.offset(row),
        };
        let is_from_entity = tree.marks(row).any(|mark| matches!(mark, Mark::BaseUri(_)));
        if is_from_entity || attributes.iter().any(|attribute| attribute.name.uri == ns::XML) {
            let space = element.attribute(ns::XML, "space").map(|space| chars::trim(space.value) == "preserve");
            let base_uri = match element.attribute(ns::XML, "base") {
                _ if is_from_entity => parsed.root.at(row).base_uri().map(|base| ir.text(&base)),
                Some(own) => Some(ir.text(&uri::resolve(outer.base_uri.unwrap_or_default(), chars::trim(own.value)))),
                None => outer.base_uri,
            };
            element.setting =
                ir.alloc(Setting { base_uri, preserves_space: space.unwrap_or(outer.preserves_space), ..*setting });
        }
        let has_shadows = !element.is_literal() && attributes.iter().any(is_shadow);
        if has_shadows || element.standard("use-when").is_some() {
            let mut early = Element {
                setting: Setting::early(&element).map_or(element.setting, |early| ir.alloc(early)),
                ..element
            };
            self.fix_namespaces(&mut early)?;
            early.attributes = self.unshadowed(ir.alloc(early), |name| name == "_use-when")?;
            if !self.is_used(ir.alloc(early))? {
                // The outermost element of a module stays, and only loses its content.
                if matches!(kind, "stylesheet" | "transform" | "package") {
                    Setting::within(&element, ir, self.compiler)?;
                }
                return Ok((element, false));
            }
            element.attributes = self.unshadowed(ir.alloc(early), |_| true)?;
        }
        self.fix_namespaces(&mut element)?;
        if let Some(setting) = Setting::within(&element, ir, self.compiler)? {
            element.setting = ir.alloc(setting);
        }
        if kind.is_empty() && (element.setting.extensions.contains(&name.uri) || name.local == "function") {
            element.kind = grammar::extension_kind(name.uri, name.local).unwrap_or_default();
        }
        Ok((element, true))
    }

    /// Generated stylesheets repeat the same declarations on thousands of elements, which then share one setting.
    pub fn with_namespaces(
        &mut self,
        outer: &'a Setting<'a>,
        declared: impl Iterator<Item = (&'a str, &'a str)>,
    ) -> &'a Setting<'a> {
        let own: Vec<_> = declared.filter(|&(prefix, uri)| outer.declared(prefix).unwrap_or_default() != uri).collect();
        if own.is_empty() {
            return outer;
        }
        let ir = self.ir;
        let entry = self.settings.entry((std::ptr::from_ref(outer).addr(), own));
        entry.or_insert_with_key(|(_, own)| {
            let kept = outer.bindings.iter().filter(|(prefix, _)| own.iter().all(|(hiding, _)| hiding != prefix));
            ir.alloc(Setting { bindings: ir.slice(&kept.chain(own).copied().collect::<Vec<_>>()), ..*outer })
        })
    }

    /// The attributes, with the values of the chosen shadow attributes under their plain names.
    fn unshadowed(&self, element: &'a Element<'a>, is_chosen: impl Fn(&str) -> bool) -> Result<&'a [Attribute<'a>]> {
        let mut attributes = element.attributes.to_vec();
        for shadow in
            element.attributes.iter().filter(|own| !element.is_literal() && is_shadow(own) && is_chosen(own.name.local))
        {
            let value =
                self.evaluate(element, |translator| translator.value_template(element, shadow))?.string_value()?;
            let name = Name::local(&shadow.name.local[1..]);
            attributes.retain(|own| own.name != name && own.name != shadow.name);
            attributes.push(Attribute { name, value: self.ir.text(&value) });
        }
        Ok(self.ir.slice(&attributes))
    }

    fn is_used(&self, element: &'a Element<'a>) -> Result<bool> {
        let Some(test) = element.attribute(if element.is_literal() { ns::XSL } else { "" }, "use-when") else {
            return Ok(true);
        };
        self.evaluate(element, |translator| translator.attribute(element, test))?
            .truth()
            .map_err(|error| element.locate(error))
    }

    fn fix_namespaces(&self, element: &mut Element<'a>) -> Result<()> {
        if let Some(tokens) =
            element.get("fixed-namespaces").filter(|_| matches!(element.kind, "stylesheet" | "transform" | "package"))
        {
            element.setting =
                self.ir.alloc(Setting { fixed: Some(self.fixed_namespaces(element, tokens)?), ..*element.setting });
        }
        Ok(())
    }

    fn fixed_namespaces(&self, element: &Element<'a>, tokens: &'a str) -> Result<Bindings<'a>> {
        const STANDARD: [&str; 9] = ["xsl", "xml", "xs", "xsi", "fn", "math", "map", "array", "err"];
        let standard = |prefix| ns::predeclared(prefix).unwrap_or(ns::XSL);
        let mut bindings = Vec::new();
        for token in chars::tokens(tokens) {
            match (
                element.setting.declared(token),
                token.split_once('=').filter(|(prefix, _)| chars::is_ncname(prefix)),
            ) {
                _ if token == "#standard" => bindings.extend(STANDARD.map(|prefix| (prefix, standard(prefix)))),
                (Some(uri), _) => bindings.push((token, uri)),
                _ if STANDARD.contains(&token) => bindings.push((token, standard(token))),
                (_, Some((prefix, uri)))
                    if uri.is_empty() || prefix == "xmlns" || (prefix == "xml") != (uri == ns::XML) =>
                {
                    refuse!(element, XTSE0122, "`{prefix}` cannot be bound to `{uri}`")
                }
                (_, Some(binding)) => bindings.push(binding),
                _ => {
                    let loaded =
                        self.host.load(&uri::resolve(element.setting.base_uri.unwrap_or_default(), token), None);
                    let root = self.ir.keep(loaded.map_err(|error| element.locate(error.recode("XTSE0122")))?.root);
                    bindings.extend(
                        super::outermost(root).into_iter().flat_map(|row| root.tree().in_scope_namespaces(row)),
                    );
                }
            }
        }
        Ok(self.ir.slice(&bindings))
    }

    /// Adds the children to a start tag, and checks the whole.
    pub fn finish(&mut self, parsed: &Parsed<'a>, row: u32, mut element: Element<'a>) -> Result<&'a Element<'a>> {
        let rule = grammar::rule(element.kind);
        match rule {
            Some(rule) => rule.check_attributes(&element)?,
            None if element.name.uri != ns::XSL => grammar::check_literal(&element)?,
            None => {}
        }
        self.package.schema_roles.extend(element.standard("schema-role").map(|role| (element, chars::trim(role))));
        if element.kind == "mode" && element.standard("default-mode").is_none() {
            element.setting = self.ir.alloc(Setting { default_mode: element.name_in("name")?, ..*element.setting });
        }
        element.children = deep(|| self.children(parsed, row, &element))?;
        rule.map_or(Ok(()), |rule| rule.check_children(&element))?;
        Ok(self.ir.alloc(element))
    }

    fn children(&mut self, parsed: &Parsed<'a>, row: u32, parent: &Element<'a>) -> Result<&'a [Child<'a>]> {
        let (tree, ir, rule) = (parsed.tree(), self.ir, grammar::rule(parent.kind));
        let is_unknown = match parent.kind {
            "" => parent.setting.extensions.contains(&parent.name.uri),
            _ => rule.is_none() && parent.name.uri == ns::XSL,
        };
        let keeps_space = parent.kind == "text"
            || parent.setting.preserves_space && !rule.is_some_and(grammar::Rule::has_only_elements);
        let (mut children, mut text): (SmallVec<[Child; 8]>, &'a str) = (SmallVec::new(), "");
        for next in parsed.children(row).map(Some).chain([None]) {
            let name = next.map(|row| tree.name(row)).unwrap_or_default();
            match next.map(|row| (tree.kind(row), tree.text(row))) {
                Some((NodeKind::Text, more)) => {
                    text = if text.is_empty() { more } else { ir.text(&[text, more].concat()) }
                }
                Some((NodeKind::Element, _)) if name.is(ns::XSL, "note") => {}
                Some((NodeKind::Element, _)) | None => {
                    let is_beside_part = name.uri == ns::XSL
                        && matches!(name.local, "param" | "sort" | "context-item" | "on-completion")
                        || children.last().is_some_and(|last| last.is("catch"));
                    let is_kept =
                        !text.is_empty() && !is_unknown && (keeps_space && !is_beside_part || !is_blank(text));
                    children.extend(Some(Child::Text(std::mem::take(&mut text))).filter(|_| is_kept));
                    if let Some(row) = next.filter(|_| !is_unknown || name.is(ns::XSL, "fallback"))
                        && let (child, true) = self.start_tag(parsed, row, parent.setting)?
                    {
                        grammar::check_place(&child, parent)?;
                        children.push(Child::Element(self.finish(parsed, row, child)?));
                    }
                }
                Some(_) => {}
            }
        }
        Ok(ir.slice(&children))
    }
}

fn is_shadow(attribute: &Attribute) -> bool {
    attribute.name.uri.is_empty() && attribute.name.local.starts_with('_')
}
