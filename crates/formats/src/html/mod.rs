//! Reads HTML as browsers do, through html5ever.

mod dom;
mod encoding;

use std::borrow::Cow;

use html5ever::tendril::TendrilSink;
use html5ever::{Attribute, ParseOpts, QualName};
use xq4_xdm::tree::{Mark, TreeBuilder};
use xq4_xdm::{Error, Location, Name, Result, Tree, bail, chars, err, ns};

use self::dom::{Data, Dom, Node};
pub use self::encoding::{Decoded, decode};
use crate::Limits;
use crate::decode::without_mark;

/// HTML's algorithm searches the open elements at most tags, so depth costs far more here than in XML.
pub const MAX_DEPTH: usize = 5000;

#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    pub base_uri: Option<&'a str>,
    pub document_uri: Option<&'a str>,
    /// The encoding of bytes without a byte-order mark. Else a `meta` element gives it, or the bytes do.
    pub encoding: Option<&'a str>,
    /// Refuse what browsers would repair.
    pub fail_on_error: bool,
    /// The depth is at most [`MAX_DEPTH`].
    pub limits: Limits,
}

/// Decodes and reads bytes. The errors are those of [`parse`], and bytes that are not valid are one.
pub fn parse_bytes(bytes: &[u8], options: &Options) -> Result<Tree> {
    match decode(bytes, options.encoding)? {
        Decoded::Valid(text) | Decoded::Legacy(text, _) => parse(&text, options),
        Decoded::Repaired(_, error) => Err(error),
    }
}

/// The result of `fn:parse-html`. The error is `FODC0011`, or `XPDY0130` past a limit.
pub fn parse(text: &str, options: &Options) -> Result<Tree> {
    const CHUNK: usize = 512;
    /// Each paragraph gets a copy of every formatting element that was left open.
    const MAX_COPIES: usize = 1_000_000;
    let mut settings = ParseOpts::default();
    settings.tree_builder.scripting_enabled = false;
    // The tokenizer would drop U+FEFF from the start of every chunk.
    settings.tokenizer.discard_bom = false;
    let mut parser = html5ever::parse_document(Dom::default(), settings);
    let (mut rest, limit) = (without_mark(text), options.limits.depth.min(MAX_DEPTH));
    while !rest.is_empty() {
        let chunk;
        (chunk, rest) = rest.split_at(rest.floor_char_boundary(CHUNK));
        parser.process(chunk.into());
        if parser.tokenizer.sink.sink.depth.get() > limit {
            bail!(XPDY0130, "elements are nested more than {limit} deep");
        }
        if parser.tokenizer.sink.sink.parts.get() > text.len() + MAX_COPIES {
            bail!(XPDY0130, "formatting elements that are never closed would be copied more than {MAX_COPIES} times");
        }
        xq4_xdm::limits::check(0)?;
    }
    let dom = parser.finish();
    if let Some((message, line)) = dom.first_error.into_inner().filter(|_| options.fail_on_error) {
        return Err(on_line(err!(FODC0011, "the HTML is not valid: {message}"), line));
    }
    let (nodes, mut builder) = (dom.nodes.into_inner(), TreeBuilder::for_source(text.len()));
    if options.fail_on_error {
        nodes.iter().try_for_each(check_tag_name)?;
    }
    copy(&nodes, &mut builder);
    builder.finish_source(options.base_uri, options.document_uri)
}

/// The parsing algorithm takes a tag such as `<a:b>` without complaint, but HTML's syntax has no such names.
fn check_tag_name(node: &Node) -> Result<()> {
    match &node.data {
        Data::Element { name, .. } if !chars::is_ncname(&name.local) => {
            Err(on_line(err!(FODC0011, "the HTML is not valid: `{}` is not a tag name", &*name.local), node.line))
        }
        _ => Ok(()),
    }
}

fn on_line(mut error: Error, line: u32) -> Error {
    error.input_location = Some(Location { line, column: 1, ..Location::default() });
    error
}

fn copy(nodes: &[Node], builder: &mut TreeBuilder) {
    // The children yet to be copied, and the default namespace, of each open node.
    let mut open = vec![(nodes[0].children.iter(), "")];
    builder.open_document();
    while let Some((children, namespace)) = open.last_mut() {
        let Some(node) = children.next().map(|&child| &nodes[child]) else {
            builder.close();
            open.pop();
            continue;
        };
        match &node.data {
            Data::Text(text) => builder.text(&xml_text(text)),
            Data::Comment(text) => {
                let text = xml_text(text).replace("--", "- -").replace("--", "- -");
                builder.comment(&if text.ends_with('-') { text + " " } else { text });
            }
            Data::Element { name, attributes, .. } => {
                start_tag(name, attributes, namespace, builder);
                open.push((node.children.iter(), &name.ns));
            }
            Data::Document => {}
        }
    }
}

fn start_tag(name: &QualName, attributes: &[Attribute], namespace: &str, builder: &mut TreeBuilder) {
    let id = builder.intern(Name::new("", &name.ns, &xml_name(&name.local)));
    builder.open_element(id);
    if *name.ns != *namespace {
        builder.namespace("", &name.ns);
    }
    if let Some(link) = attributes.iter().find(|attribute| attribute.name.prefix.as_deref() == Some("xlink")) {
        builder.namespace("xlink", &link.name.ns);
    }
    for Attribute { name, value } in attributes {
        if &*name.ns == ns::XMLNS || &*name.local == "xmlns" || name.local.starts_with("xmlns:") {
            continue;
        }
        let id =
            builder.intern(Name::new(name.prefix.as_deref().unwrap_or_default(), &name.ns, &xml_name(&name.local)));
        builder.attribute(id, &xml_text(value));
        if &*name.local == "id" && chars::is_ncname(chars::trim(value)) {
            builder.mark(Mark::IsId);
        }
    }
}

/// The name with each character that XML forbids spelled as HTML suggests: `U00003A` for a colon.
fn xml_name(name: &str) -> Cow<'_, str> {
    if chars::is_ncname(name) {
        return name.into();
    }
    let spell = |(at, c): (usize, char)| match chars::is_name_start(c) || at > 0 && chars::is_name_char(c) {
        true => c.to_string(),
        false => format!("U{:06X}", u32::from(c)),
    };
    name.char_indices().map(spell).collect()
}

/// A form feed is whitespace to HTML. Other control characters stay, as in a browser.
fn xml_text(text: &str) -> Cow<'_, str> {
    if text.contains('\u{C}') { text.replace('\u{C}', " ").into() } else { text.into() }
}
