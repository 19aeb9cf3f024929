//! XML documents, from resources and from values.

use std::sync::Arc;

use xq4_formats::decode;
use xq4_formats::xml::{self, External};
use xq4_vm::{Call, Context, Purpose, Resolver, native};
use xq4_xdm::{Error, Map, Node, Result, Tree, Value, uri};

use super::source::{Source, is_available};
use crate::nodes::validation::DocumentValidation;
use crate::options::Options;

pub const FUNCTIONS: crate::Family = &[DOC, DOC_AVAILABLE, PARSE_XML, PARSE_XML_FRAGMENT];

/// `fn:doc` takes all but the first of these, and `fn:parse-xml` all but the last.
const OPTIONS: &[&str] = &[
    "base-uri",
    "retain-location",
    "strip-space",
    "dtd-validation",
    "trusted",
    "use-xsi-schema-location",
    "xinclude",
    "xsd-validation",
    "stable",
];
const DOC_OPTIONS: &[&str] = OPTIONS.split_at(1).1;
const PARSE_OPTIONS: &[&str] = OPTIONS.split_at(OPTIONS.len() - 1).0;
const FRAGMENT_OPTIONS: &[&str] = OPTIONS.split_at(3).0;

/// The options that change the tree.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TreeOptions {
    is_trusted: bool,
    validates_by_dtd: bool,
    strips_space: bool,
    expands_inclusions: bool,
    retains_location: bool,
}

impl TreeOptions {
    fn read(cx: &mut Call, options: Options) -> Result<TreeOptions> {
        // The boolean is the form in earlier drafts, which queries and the QT4 suite use.
        let strip_space = options.get(cx, "strip-space", "(enum('all', 'none', 'conditional') | xs:boolean)")?;
        let strip_space = strip_space.unwrap_or_default();
        let mut is_on = |name| options.boolean(cx, name).map(|value| value == Some(true));
        Ok(TreeOptions {
            is_trusted: is_on("trusted")?,
            validates_by_dtd: is_on("dtd-validation")?,
            strips_space: strip_space.as_str() == Some("all") || matches!(strip_space, Value::Boolean(true)),
            expands_inclusions: is_on("xinclude")?,
            retains_location: is_on("retain-location")?,
        })
    }

    /// What the options ask of a schema. Stripping whitespace is then left to that.
    fn validation(&mut self, cx: &mut Call, options: Options) -> Result<Option<DocumentValidation>> {
        let mut validation = DocumentValidation::read(cx, options)?;
        validation.iter_mut().for_each(|own| own.strips_space = std::mem::take(&mut self.strips_space));
        Ok(validation)
    }

    /// Calls `parse` with the reader's options. `base` gives the URIs, and what to do without trust.
    fn parse(
        self,
        resolver: &Arc<dyn Resolver>,
        base: xml::Options,
        parse: impl FnOnce(&xml::Options) -> Result<Tree>,
    ) -> Result<Value> {
        let load = |uri: &str| {
            Source::new(resolver.clone(), uri.into(), Purpose::Entity).bytes().map_err(|error| error.recode("FODC0006"))
        };
        let options = xml::Options {
            on_remote_dtd: Some(&|_| ()),
            strip_space: self.strips_space,
            retain_location: self.retains_location,
            dtd_validation: self.validates_by_dtd,
            external: if self.is_trusted { External::Load(&load) } else { base.external },
            ..base
        };
        let document = Node::from(parse(&options)?);
        Ok(if self.expands_inclusions { xml::include(document, &options)? } else { document }.into())
    }

    /// Parses the bytes of a resource. Without trust, an external DTD that nothing needs is passed over.
    pub fn parse_resource(self, source: &Source, bytes: &[u8], encoding: Option<&str>) -> Result<Value> {
        let (uri, external) =
            (Some(&*source.uri), if self.validates_by_dtd { External::Refuse } else { External::Skip });
        let base = xml::Options { base_uri: uri, document_uri: uri, external, ..xml::Options::default() };
        let parsed = self.parse(&source.resolver, base, |options| match encoding {
            Some(_) => xml::parse(&decode::text(bytes, encoding).map_err(ill_formed)?, options),
            None => xml::parse_bytes(bytes, options),
        });
        parsed.map_err(|error| source.blame(if error.is("FODC0006") { error.recode("FODC0002") } else { error }))
    }

    /// The document, which is the same node each time in a run.
    pub fn stable_document(self, cx: &mut Context, source: &Source) -> Result<Value> {
        let form = if self == TreeOptions::default() { "XML".into() } else { format!("{self:?}") };
        source.stable(cx, &form, || self.document(source))
    }

    fn document(self, source: &Source) -> Result<Value> {
        // What the host has loaded is asked for only if no option changes the tree's content.
        let is_plain = TreeOptions { is_trusted: false, retains_location: false, ..self } == TreeOptions::default();
        match is_plain.then(|| source.resolver.document(&source.uri)).flatten() {
            Some(document @ Value::Node(_)) => Ok(document),
            Some(_) => Err(source.unreadable("it is not an XML document")),
            None => {
                let mut resource = source.open()?;
                self.parse_resource(source, &source.drain(&mut resource)?, resource.encoding.as_deref())
            }
        }
    }
}

fn ill_formed(error: Error) -> Error {
    error.recode("FODC0006")
}

/// Checks the options of `fn:doc`. The inner result is that of reading the document.
fn fetch(cx: &mut Call, reference: Option<&str>, options: Option<&Map>) -> Result<Option<Result<Value>>> {
    let options = Options::new(options, DOC_OPTIONS)?;
    let (mut tree, is_stable) = (TreeOptions::read(cx, options)?, options.boolean(cx, "stable")? != Some(false));
    let validation = tree.validation(cx, options)?;
    // Stylesheets have always had the DTDs of their documents read.
    tree.is_trusted |= cx.unit.program().stylesheet.is_some() && options.raw("trusted").is_none();
    Ok(reference.map(|reference| {
        let mut source = Source::of_document(cx, reference, "FODC0005")?;
        // A fragment identifier has no effect.
        source.uri.truncate(source.uri.find('#').unwrap_or(usize::MAX));
        let document = if is_stable { tree.stable_document(cx, &source) } else { tree.document(&source) };
        let document = match &validation {
            Some(validation) => {
                let typed = validation.apply(cx, &document?, "FODC0002")?;
                if is_stable { source.stable(cx, &format!("{tree:?} {validation:?}"), || Ok(typed)) } else { Ok(typed) }
            }
            None => document,
        };
        crate::xslt::documents::as_read(cx, &source.uri, document?)
    }))
}

#[native("fn:doc($source as xs:string?, $options as map(*)? := {}) as document-node()?", reads, stable, may_validate)]
pub fn doc(cx: &mut Call, source: Option<&str>, options: Option<&Map>) -> Result<Option<Value>> {
    fetch(cx, source, options)?.transpose()
}

#[native(
    "fn:doc-available($source as xs:string?, $options as map(*)? := {}) as xs:boolean",
    reads,
    stable,
    may_validate
)]
fn doc_available(cx: &mut Call, source: Option<&str>, options: Option<&Map>) -> Result<bool> {
    fetch(cx, source, options)?.map_or(Ok(false), is_available)
}

fn parse_value(cx: &mut Call, value: &Value, options: Options, fragment: bool) -> Result<Value> {
    let (mut tree, stated) = (TreeOptions::read(cx, options)?, options.get(cx, "base-uri", "xs:anyURI")?);
    let validation = tree.validation(cx, options)?;
    let own = cx.statics().base_uri.as_deref();
    let stated = stated.as_ref().and_then(Value::as_str).map(|stated| uri::resolve(own.unwrap_or_default(), stated));
    let base_uri = stated.as_deref().or(own);
    let base = xml::Options { base_uri, fragment, external: External::Refuse, ..xml::Options::default() };
    let document = match value {
        Value::String(_, text) => tree.parse(&cx.resolver(), base, |options| xml::parse(text, options)),
        Value::Binary(_, bytes) => tree.parse(&cx.resolver(), base, |options| xml::parse_bytes(bytes, options)),
        _ => Ok(Value::Empty),
    }?;
    validation.map_or_else(|| Ok(document.clone()), |validation| validation.apply(cx, &document, "FODC0014"))
}

#[native(
    "fn:parse-xml($value as (xs:string | xs:hexBinary | xs:base64Binary)?, $options as map(*)? := {}) \
     as document-node(*)?",
    fresh,
    may_validate
)]
fn parse_xml(cx: &mut Call, value: &Value, options: Option<&Map>) -> Result<Value> {
    parse_value(cx, value, Options::new(options, PARSE_OPTIONS)?, false)
}

#[native(
    "fn:parse-xml-fragment($value as (xs:string | xs:hexBinary | xs:base64Binary)?, $options as map(*)? := {}) \
     as document-node()?",
    fresh
)]
fn parse_xml_fragment(cx: &mut Call, value: &Value, options: Option<&Map>) -> Result<Value> {
    parse_value(cx, value, Options::new(options, FRAGMENT_OPTIONS)?, true)
}
