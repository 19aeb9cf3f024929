//! XInclude 1.0, without XPointer.

use xq4_xdm::tree::{Axis, Mark, TreeBuilder};
use xq4_xdm::{Node, NodeKind, Result, bail, deep, uri};

use super::{External, Options, parse_bytes};
use crate::decode::Decoder;
use crate::named;

const XINCLUDE: &str = "http://www.w3.org/2001/XInclude";

/// How many inclusions one document may lead to. A few small files could otherwise ask for billions.
const MAX_INCLUSIONS: usize = 100_000;

/// A document with its `xi:include` elements expanded. The resources come through `options.external`.
///
/// The error is `FODC0016` if they may not be read, `FODC0013` for an XPointer, and otherwise `FODC0006`.
pub fn include(document: Node, options: &Options) -> Result<Node> {
    include_through(document, options, options.external)
}

/// Like [`include`], but `options.external` is only for the DTDs and entities of the included documents.
pub fn include_through<'a>(document: Node, options: &'a Options<'a>, resources: External<'a>) -> Result<Node> {
    if !document.axis(Axis::Descendant).any(|node| is_named(&node, "include")) {
        return Ok(document);
    }
    let open = options.document_uri.into_iter().map(str::to_owned).collect();
    let mut copier = Copier { options, resources, builder: TreeBuilder::default(), open, inclusions: 0 };
    copier.builder.open_document();
    copier.children(&document, &[], false)?;
    let expanded = Node::from(copier.builder.finish_source(options.base_uri, options.document_uri)?);
    let content: Vec<_> =
        expanded.children().filter(|child| matches!(child.kind(), NodeKind::Element | NodeKind::Text)).collect();
    match content.as_slice() {
        [root] if root.kind() == NodeKind::Element => Ok(expanded),
        _ => bail!(FODC0006, "an <xi:include> that is the root must give exactly one element"),
    }
}

fn is_named(node: &Node, local: &str) -> bool {
    node.kind() == NodeKind::Element && node.name().is_some_and(|name| (name.uri, name.local) == (XINCLUDE, local))
}

/// The prefixes and namespaces that are in scope on the element being filled.
type Scope<'a> = &'a [(&'a str, &'a str)];

struct Copier<'a> {
    options: &'a Options<'a>,
    resources: External<'a>,
    builder: TreeBuilder,
    /// The documents that are being included, outermost first.
    open: Vec<String>,
    inclusions: usize,
}

impl Copier<'_> {
    /// Children that `are_moved` to another parent keep their own base URI.
    fn children(&mut self, parent: &Node, scope: Scope, are_moved: bool) -> Result<()> {
        for child in parent.children() {
            match child.kind() {
                NodeKind::Element if is_named(&child, "include") => deep(|| self.inclusion(&child, scope))?,
                NodeKind::Element => deep(|| self.element(&child, scope, are_moved))?,
                NodeKind::Text => self.builder.text(child.text()),
                NodeKind::Comment => self.builder.comment(child.text()),
                _ => self.builder.processing_instruction(child.name().unwrap_or_default().local, child.text()),
            }
        }
        Ok(())
    }

    fn element(&mut self, element: &Node, outer: Scope, is_moved: bool) -> Result<()> {
        let name = self.builder.intern(element.name().unwrap_or_default());
        self.builder.open_element(name);
        if let Some(base) = is_moved.then(|| element.base_uri()).flatten() {
            self.builder.mark(Mark::BaseUri(base.into()));
        }
        let mut scope: Vec<_> = element.tree().in_scope_namespaces(element.row()).collect();
        if !scope.iter().any(|(prefix, _)| prefix.is_empty()) {
            scope.push(("", ""));
        }
        for &(prefix, uri) in scope.iter().filter(|binding| !outer.contains(binding) && binding.0 != "xml") {
            self.builder.namespace(prefix, uri);
        }
        for attribute in element.attributes() {
            let name = self.builder.intern(attribute.name().unwrap_or_default());
            self.builder.attribute(name, attribute.text());
            let marks = [Mark::IsId, Mark::IsIdRefs].into_iter().filter(|mark| attribute.has_mark(mark));
            marks.for_each(|mark| self.builder.mark(mark));
        }
        self.children(element, &scope, false)?;
        self.builder.close();
        Ok(())
    }

    fn inclusion(&mut self, element: &Node, scope: Scope) -> Result<()> {
        let attribute = |name| element.attribute("", name);
        if attribute("xpointer").is_some() {
            bail!(FODC0013, "<xi:include> with an `xpointer` is not supported");
        }
        let Some(href) = attribute("href").filter(|href| !href.contains('#')) else {
            bail!(FODC0006, "<xi:include> needs an `href` without a fragment identifier");
        };
        let External::Load(load) = self.resources else {
            bail!(FODC0016, "including `{href}` needs the option `trusted`");
        };
        self.inclusions += 1;
        if self.inclusions > MAX_INCLUSIONS {
            bail!(XPDY0130, "the document leads to more than {MAX_INCLUSIONS} inclusions");
        }
        let location = uri::resolve(&element.base_uri().unwrap_or_default(), href);
        let bytes = match (load(&location), element.children().find(|child| is_named(child, "fallback"))) {
            (Err(error), Some(fallback)) if !error.is_fatal => return self.children(&fallback, scope, true),
            (bytes, _) => bytes?,
        };
        match attribute("parse").unwrap_or("xml") {
            "xml" => self.document(location, &bytes, scope),
            "text" => Decoder::new(&bytes, attribute("encoding"), false)
                .and_then(|(decoder, start)| decoder.decode(&bytes[start..]))
                .map(|text| self.builder.text(&text))
                .map_err(|error| named(error.recode("FODC0006"), &location)),
            other => bail!(FODC0006, "the `parse` of <xi:include> must be `xml` or `text`, not `{other}`"),
        }
    }

    fn document(&mut self, location: String, bytes: &[u8], scope: Scope) -> Result<()> {
        if self.open.contains(&location) {
            bail!(FODC0006, "`{location}` includes itself");
        }
        let options = Options { base_uri: Some(&location), dtd_validation: false, ..*self.options };
        let document = Node::from(parse_bytes(bytes, &options).map_err(|error| named(error, &location))?);
        self.open.push(location);
        self.children(&document, scope, true)?;
        self.open.pop();
        Ok(())
    }
}
