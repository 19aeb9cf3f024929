//! The result documents of a transformation. They are kept until it ends, so a failed one writes nothing.

use foldhash::HashSet;
use xq4_bytecode::stylesheet::OutputDefinition;
use xq4_formats::serialize::{Method, Parameters};
use xq4_formats::xml;
use xq4_vm::{Call, Context, Purpose, Unit, native};
use xq4_xdm::tree::{ContentBuilder, CopyMode};
use xq4_xdm::{Map, Node, NodeKind, QName, Result, Value, bail, chars, err, ns, uri};

use crate::io::source::Source;

pub const FUNCTIONS: crate::Family = &[RESULT_URI, RESULT_DOCUMENT, BASE_OUTPUT_URI, CHARACTER_MAP];

pub struct ResultDocument {
    /// Absolute if there is a base output URI. That of the principal result is then that URI, and otherwise empty.
    pub uri: String,
    pub value: Value,
    pub parameters: Parameters,
    /// It has been written as it was made, and its value is empty.
    pub is_streamed: bool,
}

#[derive(Default)]
pub(super) struct Results {
    pub base_uri: Option<String>,
    /// Whether each result is a document. `None` leaves that to its output definition.
    pub builds_trees: Option<bool>,
    pub documents: Vec<ResultDocument>,
    written: HashSet<String>,
    read: HashSet<String>,
}

/// Those of the transformations that are running, innermost last.
#[derive(Default)]
pub(super) struct Running(pub Vec<Results>);

impl Results {
    pub fn new(base_uri: Option<String>, builds_trees: Option<bool>) -> Results {
        Results { base_uri, builds_trees, ..Results::default() }
    }
}

fn running(cx: &mut Context) -> Result<&mut Results> {
    cx.state::<Running>().0.last_mut().ok_or_else(|| err!(XTDE1480, "the transformation has ended"))
}

pub(super) fn note_read(cx: &mut Context, uri: &str) -> Result<()> {
    let Some(results) = cx.state::<Running>().0.last_mut() else { return Ok(()) };
    if results.written.contains(uri) {
        bail!(XTDE1500, "`{uri}` cannot be read, since the transformation has written it");
    }
    results.read.insert(uri.into());
    Ok(())
}

#[native("local:base-output-uri() as xs:anyURI?", reads)]
fn base_output_uri(cx: &mut Call) -> Option<Value> {
    running(cx).ok()?.base_uri.as_deref().map(Value::uri)
}

/// Claims the URI of a result document.
#[native("local:result-uri($href as xs:string) as xs:anyURI", effects)]
fn result_uri(cx: &mut Call, href: &str) -> Result<Value> {
    let (results, href) = (running(cx)?, chars::trim(href));
    let uri = results.base_uri.as_deref().map_or_else(|| href.to_owned(), |base| uri::resolve(base, href));
    if results.read.contains(&uri) {
        bail!(XTDE1500, "`{uri}` cannot be written, since the transformation has read it");
    }
    if !results.written.insert(uri.clone()) {
        bail!(XTDE1490, "two results have the URI `{uri}`");
    }
    Ok(Value::uri(uri))
}

/// The serialization parameters of a result, before its value is known.
pub(super) struct Settings {
    pub parameters: Parameters,
    pub has_method: bool,
    has_indent: bool,
    is_version_1: bool,
    predates_html5: bool,
    builds_tree: Option<bool>,
}

impl Settings {
    pub fn of(cx: &mut Context, unit: &Unit, definition: &OutputDefinition) -> Result<Settings> {
        let parameters = Parameters {
            use_character_maps: definition.character_map.iter().cloned().collect(),
            ..Parameters::default()
        };
        let OutputDefinition { is_version_1, predates_html5, .. } = *definition;
        let mut settings = Settings {
            parameters,
            has_method: false,
            has_indent: false,
            is_version_1,
            predates_html5,
            builds_tree: None,
        };
        settings.set_all(
            cx,
            unit,
            definition.parameters.iter().map(|(name, value)| (&**name, &**value)),
            &Default::default(),
        )?;
        Ok(settings)
    }

    /// A parameter document comes last, since it overrides the other parameters.
    fn set_all<'t>(
        &mut self,
        cx: &mut Context,
        unit: &Unit,
        all: impl Iterator<Item = (&'t str, &'t str)>,
        namespaces: &xq4_xdm::Namespaces,
    ) -> Result<()> {
        let (documents, others): (Vec<_>, Vec<_>) = all.partition(|(name, _)| *name == "parameter-document");
        for (name, value) in others {
            let parameters = &mut self.parameters;
            let (cdata, unindented) =
                (parameters.cdata_section_elements.clone(), parameters.suppress_indentation.clone());
            match name {
                "build-tree" => self.builds_tree = Some(super::construction::boolean(value)?),
                "item-separator" if value == "#absent" => parameters.item_separator = None,
                _ => parameters.set(name, value, namespaces)?,
            }
            match name {
                "cdata-section-elements" => parameters.cdata_section_elements.extend(cdata),
                "suppress-indentation" => parameters.suppress_indentation.extend(unindented),
                _ => self.note_set(name),
            }
        }
        for (_, location) in documents.into_iter().filter(|_| unit.is_trusted.get()) {
            // The specification says to ignore a document that cannot be read.
            let Ok(bytes) = Source::new(cx.resolver(), location.into(), Purpose::Document).bytes() else { continue };
            let root = Node::from(xml::parse_bytes(&bytes, &xml::Options::default())?);
            for element in root.children().filter(|child| child.kind() == NodeKind::Element) {
                let mapped = self.parameters.use_character_maps.clone();
                self.parameters.set_from_element(&element)?;
                mapped
                    .into_iter()
                    .for_each(|(c, text)| _ = self.parameters.use_character_maps.entry(c).or_insert(text));
                element.children().for_each(|child| self.note_set(child.name().unwrap_or_default().local));
            }
        }
        Ok(())
    }

    pub fn note_set(&mut self, name: &str) {
        self.has_method |= name == "method";
        self.has_indent |= name == "indent";
    }

    /// The result, with the defaults that depend on its content.
    pub fn finish(mut self, uri: String, mut value: Value, builds_tree: Option<bool>) -> Result<ResultDocument> {
        let is_markup = !matches!(self.parameters.method, Method::Json | Method::Adaptive | Method::Csv);
        if builds_tree.or(self.builds_tree).unwrap_or(is_markup) {
            value = as_document(value, self.parameters.item_separator.take().as_deref(), &uri)?;
        }
        let mut content = value.iter().flat_map(|item| match item {
            Value::Node(node) if node.kind() == NodeKind::Document => node.children().map(Value::Node).collect(),
            item => vec![item],
        });
        let is_content = |item: &Value| !matches!(item, Value::Node(node) if node.kind() > NodeKind::Text || node.kind() == NodeKind::Text && chars::trim(node.text()).is_empty());
        if !self.has_method
            && let Some(Value::Node(first)) = content.find(is_content)
        {
            self.parameters.method = match first.name().unwrap_or_default() {
                name if name.uri.is_empty() && name.local.eq_ignore_ascii_case("html") => Method::Html,
                name if name.is(ns::XHTML, "html") && !self.is_version_1 => Method::Xhtml,
                _ => Method::Xml,
            };
        }
        let states_version = self.parameters.method == Method::Html && self.parameters.version.is_some();
        if self.predates_html5 && !states_version {
            self.parameters.is_html_version_assumed = self.parameters.html_version.is_none();
            self.parameters.html_version.get_or_insert(4.0);
        }
        (self.parameters.predates_4, self.parameters.allows_any_fragment) = (self.predates_html5, self.is_version_1);
        if self.parameters.method == Method::Adaptive {
            self.parameters.omit_xml_declaration.get_or_insert(false);
        }
        self.parameters.indent |= !self.has_indent && matches!(self.parameters.method, Method::Html | Method::Xhtml);
        Ok(ResultDocument { uri, value, parameters: self.parameters, is_streamed: false })
    }
}

/// Gives a result the base URI of where it goes, unless it is a tree that something else holds too.
fn with_base_uri(document: Node, uri: &str) -> Node {
    let (mut tree, place) = document.to_parts();
    drop(document);
    if let Some(tree) = std::sync::Arc::get_mut(&mut tree).filter(|_| !uri.is_empty()) {
        tree.base_uri = Some(uri.into());
    }
    Node::from_parts(tree, place)
}

fn as_document(items: Value, separator: Option<&str>, uri: &str) -> Result<Value> {
    let items = match items {
        Value::Node(node) if node.kind() == NodeKind::Document => return Ok(with_base_uri(node, uri).into()),
        other => other,
    };
    let mut builder = ContentBuilder::default();
    builder.mode = CopyMode { is_xslt: true, preserve_types: items.is_typed(), ..CopyMode::default() };
    builder.open_document();
    for (index, item) in items.iter().enumerate() {
        separator.filter(|_| index > 0).into_iter().for_each(|separator| builder.text(separator));
        builder.content(&item)?;
    }
    builder.finish(Some(uri).filter(|uri| !uri.is_empty())).map(Value::Node)
}

/// `parameters` are the attributes of the instruction, and `characters` its character map. An `xsl:result-document` has the
/// name of its format, or an empty string for the unnamed one, and an `exsl:document` has nothing.
#[native(
    "local:result-document($uri as xs:anyURI, $format as xs:anyAtomicType?, $parameters as map(*), $characters as map(*), $value as item()*) as empty-sequence()",
    effects
)]
fn result_document(
    cx: &mut Call,
    uri: &str,
    format: &Value,
    parameters: &Map,
    characters: &Map,
    value: Value,
) -> Result<()> {
    let (unit, statics) = (cx.unit, cx.statics());
    let name = if let Value::QName(name) = format { Some(&**name) } else { None };
    let mut outputs = unit.program().stylesheet.iter().flat_map(|stylesheet| &stylesheet.outputs);
    let definition = match outputs.find(|output| output.package == statics.package && output.name.as_ref() == name) {
        _ if format.is_empty() => {
            &OutputDefinition { is_version_1: true, predates_html5: true, ..OutputDefinition::default() }
        }
        Some(definition) => definition,
        None => bail!(XTDE1460, "no `xsl:output` has the name {}", format.describe()),
    };
    let (mut settings, base) = (Settings::of(cx, unit, definition)?, cx.base_uri());
    // Only a result that version 1.0 could have written is kept from being XHTML.
    settings.is_version_1 &= format.is_empty();
    let given = parameters.iter().filter_map(|(name, value)| Some((name.as_str()?, value.as_str()?)));
    let given: Vec<_> = given
        .filter(|(_, value)| !value.is_empty() || !format.is_empty())
        .map(|(name, value)| {
            (name, if name == "parameter-document" { uri::resolve(base, value) } else { value.into() })
        })
        .collect();
    let set = settings.set_all(cx, unit, given.iter().map(|(name, value)| (*name, &**value)), &statics.namespaces);
    set.map_err(|error| if error.is("SEPM0016") { error.recode("XTDE0030") } else { error })?;
    let mapped =
        characters.iter().filter_map(|(c, text)| Some((c.as_str()?.chars().next()?, text.as_str()?.to_owned())));
    settings.parameters.use_character_maps.extend(mapped);
    let results = running(cx)?;
    results.documents.push(settings.finish(uri.into(), value, results.builds_trees)?);
    Ok(())
}

#[native("fn:character-map($name as xs:QName) as map(xs:string, xs:string)?")]
fn character_map(cx: &mut Call, name: &QName) -> Option<Map> {
    let mut maps = cx.unit.program().stylesheet.as_ref()?.character_maps.iter();
    let (.., characters) = maps.find(|(package, own, _)| *package == cx.statics().package && own == name)?;
    Some(characters.iter().map(|(c, text)| (c.to_string(), text.as_str())).collect())
}
