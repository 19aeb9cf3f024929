//! Elements under every parameter of the XML, XHTML and HTML methods.

use foldhash::HashMap;
use xq4_xdm::tree::Mark;
use xq4_xdm::{Name, NodeKind, QName, Result, Tree, bail, chars, ns, uri};

use super::escape::{Context, normalized};
use super::html::{is_boolean_attribute, is_uri_attribute};
use super::parameters::decimal;
use super::raw_text::{defused, may_end};
use super::{Method, NormalizationForm, Parameters, Writer};
use crate::decode::Encoding;

/// What the parameters mean for markup.
#[derive(Clone, Copy, Default)]
pub struct Style {
    pub is_html: bool,
    pub is_xhtml: bool,
    /// Either of those, at version 5.
    pub is_html5: bool,
    pub is_canonical: bool,
    /// The writer in `plain_xml` will do.
    pub is_plain: bool,
}

impl Style {
    pub fn of(parameters: &Parameters, encoding: Encoding) -> Result<Style> {
        let (is_html, is_xhtml) = (parameters.method == Method::Html, parameters.method == Method::Xhtml);
        let stated = || parameters.version.as_deref().filter(|_| is_html).map(|text| decimal(text).unwrap_or(0.0));
        let version = parameters.html_version.or_else(stated).unwrap_or(5.0);
        if (is_html || is_xhtml) && !(1.0..6.0).contains(&version) {
            bail!(SESU0013, "only the versions 1 to 5 of HTML are supported");
        }
        let is_canonical = parameters.canonical && matches!(parameters.method, Method::Xml | Method::Xhtml);
        let changes_markup = is_html || is_xhtml || is_canonical || parameters.indent || parameters.undeclare_prefixes;
        let is_plain = !changes_markup
            && encoding.is_unicode()
            && !parameters.changes_characters()
            && parameters.cdata_section_elements.is_empty();
        Ok(Style { is_html, is_xhtml, is_html5: (is_html || is_xhtml) && version >= 5.0, is_canonical, is_plain })
    }

    fn lists(self, list: &[QName], name: Name) -> bool {
        let in_html = |uri: &str| uri.is_empty() || self.is_html5 && uri == ns::XHTML;
        let loosely = (self.is_html || self.is_xhtml) && in_html(name.uri);
        let is_like =
            |listed: &QName| loosely && in_html(listed.uri()) && listed.local().eq_ignore_ascii_case(name.local);
        list.iter().any(|listed| listed.name() == name || is_like(listed))
    }
}

/// An open element, and how its children are written.
#[derive(Clone, Copy, Default)]
struct Open {
    row: u32,
    /// How many namespace bindings were shadowed before it.
    scope: usize,
    /// Each child goes on its own line.
    indents: bool,
    /// Nothing inside may be indented.
    is_verbatim: bool,
    /// The name of the HTML `script` or `style` that it is or is inside, where nothing is escaped.
    raw_within: Option<&'static str>,
    is_cdata: bool,
    /// A `head` that was given a `meta` for the encoding.
    has_new_meta: bool,
}

/// The namespaces that the output has declared.
#[derive(Default)]
struct Scope<'t> {
    bindings: HashMap<&'t str, &'t str>,
    shadowed: Vec<(&'t str, &'t str)>,
}

impl<'t> Scope<'t> {
    fn bind(&mut self, prefix: &'t str, uri: &'t str) {
        let before = self.bindings.get(prefix).copied().unwrap_or_default();
        if before != uri && prefix != "xml" {
            self.bindings.insert(prefix, uri);
            self.shadowed.push((prefix, before));
        }
    }

    fn return_to(&mut self, len: usize) {
        if len < self.shadowed.len() {
            self.bindings.extend(self.shadowed.drain(len..).rev());
        }
    }
}

fn children(tree: &Tree, row: u32) -> impl Iterator<Item = u32> {
    let inside = move |child: u32| (child < tree.end(row)).then_some(child);
    std::iter::successors(inside(tree.start_tag(row).end), move |&child| inside(tree.end(child)))
}

fn attributes(tree: &Tree, row: u32) -> impl Iterator<Item = (Name<'_>, &str)> {
    let rows = tree.start_tag(row).filter(|&row| tree.kind(row) == NodeKind::Attribute);
    rows.map(|row| (tree.name(row), tree.text(row)))
}

impl Writer<'_, '_> {
    fn style(&self) -> Style {
        self.progress.document.style
    }

    /// Writes an element with its descendants.
    pub(super) fn element(&mut self, tree: &Tree, root: u32) -> Result<()> {
        let (mut open, mut scope, mut row) = (Vec::<Open>::new(), Scope::default(), root);
        loop {
            let (parent, level) = (open.last().copied().unwrap_or_default(), open.len());
            let mut next = tree.end(row);
            match tree.kind(row) {
                NodeKind::Text if tree.has_unescaped_text(row) => {
                    self.marked_text(tree, row, parent.raw_within, parent.is_cdata)?
                }
                NodeKind::Text if parent.indents => {}
                NodeKind::Text if let Some(name) = parent.raw_within => {
                    self.text_node(&defused(tree.text(row), name), Context::Raw)?
                }
                NodeKind::Text if parent.is_cdata => self.out.cdata(&self.parameters.normalize(tree.text(row))?),
                NodeKind::Text if self.style().is_canonical => {
                    self.characters(tree.text(row), Context::CanonicalText)?
                }
                NodeKind::Text => self.text_node(tree.text(row), Context::Text)?,
                _ if parent.has_new_meta && self.style().is_encoding_meta(tree, row) => {}
                NodeKind::Element => {
                    self.indent(parent, level);
                    let element = self.plan(tree, row, parent, scope.shadowed.len());
                    self.declare(tree, row, row == root, &mut scope);
                    self.start_tag(tree, element, parent, level, &scope)?;
                    if tree.start_tag(row).end == next && !element.has_new_meta {
                        self.end_empty_element(tree.name(row));
                        scope.return_to(element.scope);
                    } else {
                        self.out.push(">");
                        self.meta(tree.name(row), element, level + 1)?;
                        open.push(element);
                        next = tree.start_tag(row).end;
                    }
                }
                _ if let Some(name) = parent.raw_within
                    && may_end(tree.text(row), name) =>
                {
                    bail!(SERE0015, "a comment or processing instruction in `{name}` cannot contain a tag of that name")
                }
                _ => {
                    self.indent(parent, level);
                    self.note(tree, row)?;
                }
            }
            row = next;
            while let Some(element) = open.pop_if(|element| tree.end(element.row) == row) {
                self.indent(element, open.len());
                self.end_tag(tree.name(element.row));
                scope.return_to(element.scope);
                self.out.drain_if_full()?;
            }
            if open.is_empty() {
                return Ok(());
            }
            self.out.drain_if_full()?;
        }
    }

    fn indent(&mut self, parent: Open, level: usize) {
        if parent.indents {
            self.new_line(level);
        }
    }

    fn plan(&self, tree: &Tree, row: u32, parent: Open, scope: usize) -> Open {
        let (style, parameters, name) = (self.style(), self.parameters, tree.name(row));
        let (is_html_element, is_head) = (style.is_html_element(name), style.is(name, "head"));
        let mut element = Open {
            row,
            scope,
            indents: false,
            is_verbatim: true,
            raw_within: parent
                .raw_within
                .or_else(|| ["script", "style"].into_iter().find(|raw| style.is_html && style.is(name, raw))),
            is_cdata: !(style.is_html && is_html_element)
                && parameters.cdata_section_elements.iter().any(|listed| listed.name() == name),
            has_new_meta: is_head && parameters.include_content_type,
        };
        let is_verbatim = !parameters.indent
            || parent.is_verbatim
            || style.is_inline(tree, row)
            || style.is_formatted(name)
            || style.lists(&parameters.suppress_indentation, name)
            || attributes(tree, row).any(|(name, value)| name.is(ns::XML, "space") && value == "preserve");
        if is_verbatim {
            return element;
        }
        let is_text = |child| {
            tree.kind(child) == NodeKind::Text && tree.text(child).bytes().any(|byte| !chars::is_space(byte.into()))
        };
        let is_mixed = children(tree, row).any(|child| is_text(child) || !is_head && style.is_inline(tree, child));
        let has_elements =
            element.has_new_meta || children(tree, row).any(|child| tree.kind(child) == NodeKind::Element);
        // Without knowing which elements are blocks, whitespace anywhere within mixed content could matter.
        (element.indents, element.is_verbatim) = (has_elements && !is_mixed, is_mixed && !is_html_element);
        element
    }

    /// Binds the namespaces that the start tag must declare.
    fn declare<'t>(&self, tree: &'t Tree, row: u32, is_root: bool, scope: &mut Scope<'t>) {
        if !tree.has_namespaces() {
            return;
        }
        let (style, name) = (self.style(), self.style().written(tree.name(row)));
        let declared: Vec<_> =
            if is_root { tree.in_scope_namespaces(row).collect() } else { tree.declarations(row).collect() };
        for (prefix, uri) in declared {
            let is_left_out = style.drops_prefix(uri) || uri.is_empty() && !self.parameters.undeclare_prefixes;
            match prefix {
                _ if prefix == name.prefix => scope.bind(prefix, name.uri),
                _ if !prefix.is_empty() && is_left_out => {}
                _ => scope.bind(prefix, uri),
            }
        }
        scope.bind(name.prefix, name.uri);
        for (name, _) in attributes(tree, row).filter(|(name, _)| !name.prefix.is_empty()) {
            scope.bind(name.prefix, name.uri);
        }
    }

    /// Writes a start tag up to its `>`.
    fn start_tag(&mut self, tree: &Tree, element: Open, parent: Open, level: usize, scope: &Scope) -> Result<()> {
        let (style, name) = (self.style(), tree.name(element.row));
        self.out.push("<");
        self.out.push_name(style.written(name));
        if scope.shadowed.len() == element.scope && tree.start_tag(element.row).is_empty() {
            return Ok(());
        }
        let mut prefixes: Vec<_> = scope.shadowed[element.scope..].iter().map(|(prefix, _)| *prefix).collect();
        let mut attributes: Vec<_> = attributes(tree, element.row).collect();
        if style.is_canonical {
            prefixes.sort_unstable();
            attributes.sort_unstable_by_key(|(name, _)| (name.uri, name.local));
        }
        let has_own_line = self.parameters.indent && (parent.indents || level == 0);
        let is_stacked = self.parameters.indent_attributes && has_own_line && prefixes.len() + attributes.len() > 1;
        let separate = |writer: &mut Self| if is_stacked { writer.new_line(level + 2) } else { writer.out.push(" ") };
        for prefix in prefixes {
            let uri = scope.bindings[prefix];
            if style.is_canonical && !uri.is_empty() && uri::Uri::split(uri).scheme.is_none() {
                bail!(SERE0024, "canonical XML cannot have the relative namespace URI `{uri}`");
            }
            separate(self);
            self.out.declaration(prefix, uri);
        }
        for (attribute, value) in attributes {
            separate(self);
            let value = parent.raw_within.map_or(value.into(), |raw| defused(value, raw));
            self.element_attribute(name, attribute, &value, parent.raw_within.is_some())?;
        }
        Ok(())
    }

    fn element_attribute(&mut self, element: Name, name: Name, value: &str, is_raw: bool) -> Result<()> {
        let style = self.style();
        let is_html = name.uri.is_empty() && style.is_html_element(element);
        let context = match style {
            _ if is_raw => Context::Raw,
            Style { is_canonical: true, .. } => Context::CanonicalAttribute,
            Style { is_html: true, .. } if is_html => Context::HtmlAttribute,
            Style { is_xhtml: true, .. } if self.parameters.predates_4 => Context::OlderXhtmlAttribute,
            _ => Context::Attribute,
        };
        if style.is_html && is_html && value.eq_ignore_ascii_case(name.local) && is_boolean_attribute(name.local) {
            self.out.push(name.local);
        } else if is_html && self.escapes_as_uri(element, name) {
            let encoded = uri::percent_encode(&normalized(value, NormalizationForm::Nfc), |c| matches!(c, ' '..='~'));
            self.out.push_all([name.local, "=\""]);
            self.out.escape(&encoded, context);
            self.out.push("\"");
        } else {
            self.attribute(name, value, context)?;
        }
        Ok(())
    }

    /// The specification lists the `value` of an `input` as a URI, though it is the text that a form shows.
    fn escapes_as_uri(&self, element: Name, attribute: Name) -> bool {
        self.parameters.escape_uri_attributes
            && is_uri_attribute(element.local, attribute.local)
            && !(self.parameters.predates_4 && attribute.local.eq_ignore_ascii_case("value"))
    }

    pub(super) fn attribute(&mut self, name: Name, value: &str, context: Context) -> Result<()> {
        self.out.push_name(name);
        self.out.push("=\"");
        self.text_node(value, context)?;
        self.out.push("\"");
        Ok(())
    }

    /// Writes a text node of which a stylesheet has made parts with `disable-output-escaping` or `cdata`.
    pub(super) fn marked_text(
        &mut self,
        tree: &Tree,
        row: u32,
        raw_within: Option<&str>,
        is_cdata: bool,
    ) -> Result<()> {
        let usual = |writer: &mut Self, text: &str, is_cdata: bool| match raw_within {
            Some(name) => writer.text_node(&defused(text, name), Context::Raw),
            None if is_cdata => writer.parameters.normalize(text).map(|text| writer.out.cdata(&text)),
            None => writer.text_node(text, Context::Text),
        };
        let (text, mut done) = (tree.text(row), 0);
        for mark in tree.marks(row) {
            let (part, is_unescaped) = match mark {
                Mark::Unescaped(part) => (part, true),
                Mark::Cdata(part) if !is_cdata && !self.style().is_html && !self.style().is_canonical => (part, false),
                _ => continue,
            };
            usual(self, &text[done..part.start as usize], is_cdata)?;
            done = part.end as usize;
            match &text[part.start as usize..done] {
                marked if is_unescaped => self.out.escape(marked, Context::Raw),
                marked => usual(self, marked, true)?,
            }
        }
        usual(self, &text[done..], is_cdata)
    }

    pub(super) fn text_node(&mut self, text: &str, context: Context) -> Result<()> {
        let is_html4 = self.style().is_html && !self.style().is_html5 && !self.parameters.is_html_version_assumed;
        if is_html4 && text.contains(|c: char| c.is_control() && !chars::is_space(c)) {
            bail!(SERE0014, "HTML before version 5 cannot contain control characters");
        }
        self.characters(text, context)
    }

    fn end_tag(&mut self, name: Name) {
        self.out.push("</");
        self.out.push_name(self.style().written(name));
        self.out.push(">");
    }

    /// Ends the start tag of an element that has no children, and the element.
    fn end_empty_element(&mut self, name: Name) {
        let style = self.style();
        match (style.is_void(name) && !style.is_canonical, style.is_html) {
            (true, true) => self.out.push(">"),
            (true, false) => self.out.push(if style.is_html5 { "/>" } else { " />" }),
            _ if style.is_canonical || style.is_xhtml || style.is_html_element(name) => {
                self.out.push(">");
                self.end_tag(name);
            }
            _ => self.out.push("/>"),
        }
    }

    /// Adds the `meta` element that gives the encoding, if `head` is to have one.
    fn meta(&mut self, head: Name, element: Open, level: usize) -> Result<()> {
        if !element.has_new_meta {
            return Ok(());
        }
        let (style, parameters, name) = (self.style(), self.parameters, Name { local: "meta", ..head });
        let content =
            format!("{}; charset={}", parameters.media_type.as_deref().unwrap_or("text/html"), parameters.encoding);
        let mut attributes = match style.is_html5 {
            true => vec![("charset", &*parameters.encoding)],
            false => vec![("http-equiv", "Content-Type"), ("content", &content)],
        };
        if style.is_canonical {
            attributes.sort_unstable();
        }
        self.indent(element, level);
        self.out.push("<");
        self.out.push_name(style.written(name));
        for (name, value) in attributes {
            self.out.push(" ");
            self.attribute(Name::local(name), value, Context::Attribute)?;
        }
        self.end_empty_element(name);
        Ok(())
    }

    /// Writes a comment or a processing instruction.
    pub(super) fn note(&mut self, tree: &Tree, row: u32) -> Result<()> {
        // To HTML, `<!-->` and `<!--->` are whole comments.
        let ends_at_once = || tree.text(row).starts_with('>') || tree.text(row).starts_with("->");
        if self.style().is_html && tree.kind(row) == NodeKind::Comment && ends_at_once() {
            self.out.push_all(["<!-- ", tree.text(row), "-->"]);
            return Ok(());
        }
        if !self.style().is_html || tree.kind(row) == NodeKind::Comment {
            self.out.note(tree, row);
            return Ok(());
        }
        let data = tree.text(row);
        let inside = [tree.name(row).local, if data.is_empty() { "" } else { " " }, data].concat();
        if self.style().is_html5 {
            self.out.push_all(["<!--?", &inside.replace("--", "- -").replace("--", "- -"), "?-->"]);
        } else if data.contains('>') {
            bail!(SERE0015, "a processing instruction in HTML cannot contain `>`");
        } else {
            self.out.push_all(["<?", &inside, ">"]);
        }
        Ok(())
    }
}
