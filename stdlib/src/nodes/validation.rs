//! `fn:xsd-validator`, and the validation that the options of other functions ask for.

use std::sync::Arc;

use foldhash::HashMap;
use xq4_bytecode::stylesheet::SpaceRules;
use xq4_vm::{Call, Context, NativeClosure, Services, mismatched_body, native};
use xq4_xdm::tree::Axis;
use xq4_xdm::types::{
    Components, Invalidity, ItemType, NameTest, SchemaRequest, SchemaType, Start, Validation, outermost,
};
use xq4_xdm::{Map, Namespaces, Node, NodeKind, Result, Value, bail, chars, err, ns, uri};

use crate::options::Options;
use crate::records::record;

pub const FUNCTIONS: crate::Family = &[XSD_VALIDATOR];

pub const RECORD: &str = "declare record fn:validation-result-record(
    is-valid as xs:boolean,
    typed-node as node()? := (),
    error-details as map(*)* := ())";

const OPTIONS: &[&str] = &[
    "return-error-details",
    "return-typed-node",
    "schema",
    "schema-location",
    "target-namespace",
    "trusted",
    "type",
    "use-imported-schema",
    "use-xsi-schema-location",
    "validation-mode",
    "xsd-version",
];

const VALIDATOR: &str = "fn((document-node(*) | element() | attribute())?) as fn:validation-result-record";

/// How one node after another is validated.
struct Validator {
    schema: Arc<dyn Components>,
    start: Start,
    /// Present if each node may add to the schema, with whether it is trusted to.
    hints: Option<(Arc<dyn Services>, bool)>,
    gives_node: bool,
    /// If the options do not say, the first fault is given, since that costs nothing.
    gives_details: Option<bool>,
}

#[native(
    "fn:xsd-validator($options as map(*)? := {}) \
     as fn((document-node(*) | element() | attribute())?) as fn:validation-result-record",
    fresh,
    reads,
    gives_types
)]
fn xsd_validator(cx: &mut Call, options: Option<&Map>) -> Result<Value> {
    let options = Options::new(options, OPTIONS)?;
    let mut is_on = |name, default| options.boolean(cx, name).map(|value| value.unwrap_or(default));
    let (is_trusted, follows_hints) = (is_on("trusted", false)?, is_on("use-xsi-schema-location", false)?);
    let (gives_node, gives_details) = (is_on("return-typed-node", true)?, options.boolean(cx, "return-error-details")?);
    let schema = assemble(cx, options, is_trusted)?;
    let named = options.get(cx, "type", "xs:QName?")?.unwrap_or_default();
    let start = match (
        options.get(cx, "validation-mode", "enum('strict', 'lax', 'by-type')")?.as_ref().and_then(Value::as_str),
        &named,
    ) {
        (Some("by-type") | None, Value::QName(name)) => Start::Type(
            SchemaType::find(name.name(), Some(&schema))
                .ok_or_else(|| err!(XQST0104, "the schema has no type `{name}`"))?,
        ),
        (Some("by-type"), _) => bail!(FODC0015, "validation `by-type` needs the option `type`"),
        (Some("lax"), _) => Start::Lax,
        _ => Start::Strict,
    };
    let hints = follows_hints.then(|| (cx.services().clone(), is_trusted));
    let validator = Validator { schema, start, hints, gives_node, gives_details };
    let ItemType::Function(Some(signature)) = cx.services().sequence_type(VALIDATOR)?.item else {
        return Err(mismatched_body());
    };
    let types = signature.clone();
    Ok(NativeClosure::item(signature, move |cx, arguments| match types.parameters[0].coerce(arguments[0].take())? {
        Value::Node(node) => types.result.coerce(validator.outcome(cx, &node)?),
        _ => Ok(Value::Empty),
    }))
}

fn assemble(cx: &mut Call, options: Options, is_trusted: bool) -> Result<Arc<dyn Components>> {
    if options
        .get(cx, "xsd-version", "xs:decimal")?
        .and_then(|version| version.as_double())
        .is_some_and(|version| version > 1.1)
    {
        bail!(FODC0009, "xq4 has XML Schema 1.1, and no later version");
    }
    let base =
        cx.statics().schema.clone().filter(|_| !matches!(options.boolean(cx, "use-imported-schema"), Ok(Some(false))));
    let mut items = |name, ty| Ok::<_, xq4_xdm::Error>(options.get(cx, name, ty)?.unwrap_or_default().into_iter());
    let texts = |uris: xq4_xdm::Items<Value>| uris.filter_map(|uri| uri.as_str().map(str::to_owned));
    let documents = items("schema", "element(xs:schema)*")?;
    let (locations, namespaces) = (items("schema-location", "xs:anyURI*")?, items("target-namespace", "xs:anyURI*")?);
    let request = SchemaRequest {
        base,
        documents: documents.filter_map(|item| if let Value::Node(node) = item { Some(node) } else { None }).collect(),
        locations: texts(locations).map(|location| uri::resolve(cx.base_uri(), &location)).collect(),
        imports: texts(namespaces).map(|namespace| (namespace, Vec::new())).collect(),
        hints: Vec::new(),
        is_confined: !is_trusted,
    };
    let compiled = cx.services().compile_schema(&request, &*cx.resolver());
    compiled
        .map_err(|error| if error.is("XQST0012") || error.is("XQST0059") { error.recode("FODC0015") } else { error })
}

/// A schema with what the `xsi:schemaLocation` attributes in a tree name.
fn with_hints(
    cx: &Context,
    services: &dyn Services,
    schema: &Arc<dyn Components>,
    node: &Node,
) -> Result<Arc<dyn Components>> {
    let mut hints = Vec::new();
    for element in node.axis(Axis::DescendantOrSelf).filter(|node| node.kind() == NodeKind::Element) {
        let mut words = chars::tokens(element.attribute(ns::XSI, "schemaLocation").unwrap_or_default());
        let alone = element.attribute(ns::XSI, "noNamespaceSchemaLocation").map(|location| ("", chars::trim(location)));
        for (namespace, location) in std::iter::from_fn(|| words.next().zip(words.next())).chain(alone) {
            hints.push((namespace.to_owned(), uri::resolve(&element.base_uri().unwrap_or_default(), location)));
        }
    }
    services.compile_schema(
        &SchemaRequest { base: Some(schema.clone()), hints, ..SchemaRequest::default() },
        &*cx.resolver(),
    )
}

impl Validator {
    fn outcome(&self, cx: &mut Context, node: &Node) -> Result<Value> {
        let (mut details, mut paths) = (Vec::new(), Paths { top: outermost(node), children: HashMap::default() });
        let schema = match &self.hints {
            Some((services, true)) => with_hints(cx, &**services, &self.schema, node),
            _ => Ok(self.schema.clone()),
        };
        let typed = schema.and_then(|schema| {
            Validation { start: self.start.clone(), is_xslt: false }.check_declaration(node, &*schema)?;
            schema.validate(node, &self.start, &mut |fault| {
                details.push(describe(paths.find(&fault.path), fault));
                if self.gives_details == Some(true) {
                    xq4_xdm::limits::spend(100)
                } else {
                    Err(err!(XQDY0027, "the node is invalid"))
                }
            })
        });
        let typed = match typed {
            Err(error) if error.is_fatal || error.is("XPDY0130") => return Err(error),
            Err(error) if details.is_empty() => {
                return Ok(self.result(None, vec![record([("message", error.message.as_str().into())])]));
            }
            typed => typed.ok().filter(|_| details.is_empty()),
        };
        Ok(self.result(typed, details))
    }

    fn result(&self, typed: Option<Node>, details: Vec<Value>) -> Value {
        record([
            ("is-valid", typed.is_some().into()),
            ("typed-node", typed.filter(|_| self.gives_node).into()),
            ("error-details", if self.gives_details != Some(false) { details.into() } else { Value::Empty }),
        ])
    }
}

/// Finds the nodes that the paths of faults lead to.
struct Paths {
    top: Option<Node>,
    /// The child elements of each row that a path has passed, by name.
    children: HashMap<u32, HashMap<String, Vec<Node>>>,
}

impl Paths {
    fn find(&mut self, path: &str) -> Option<Node> {
        let written = |node: &Node| node.name().unwrap_or_default().to_string();
        // A path that starts with `//` has been cut short.
        let mut steps = path.split('/').skip(2).take_while(|_| !path.starts_with("//"));
        steps.try_fold(self.top.clone().filter(|_| !path.starts_with("//"))?, |parent, step| {
            if let Some(name) = step.strip_prefix('@') {
                return Some(parent.attributes().find(|attribute| written(attribute) == name).unwrap_or(parent));
            }
            let (name, index) = step.trim_end_matches(']').split_once('[').unwrap_or((step, "1"));
            let named = self.children.entry(parent.row()).or_insert_with(|| {
                let mut named = HashMap::<_, Vec<_>>::default();
                let elements = parent.children().filter(|child| child.kind() == NodeKind::Element);
                elements.for_each(|child| named.entry(written(&child)).or_default().push(child));
                named
            });
            named.get(name)?.get(index.parse::<usize>().ok()?.checked_sub(1)?).cloned()
        })
    }
}

fn describe(node: Option<Node>, fault: Invalidity) -> Value {
    let part = if fault.rule.contains("datatype") || fault.rule.contains("facet") { 2 } else { 1 };
    record([
        ("message", fault.message.into()),
        ("rule", format!("1.1|{part}|{}|", fault.rule).into()),
        ("path", fault.path.into()),
        ("location", super::accessors::location(node.as_ref()).into()),
        ("node", node.into()),
    ])
}

/// What the options `xsd-validation` and `use-xsi-schema-location` of `fn:doc` and `fn:parse-xml` ask for.
#[derive(Debug)]
pub struct DocumentValidation {
    start: Start,
    follows_hints: bool,
    pub strips_space: bool,
}

impl DocumentValidation {
    pub fn read(cx: &mut Call, options: Options) -> Result<Option<DocumentValidation>> {
        let follows_hints = options.boolean(cx, "use-xsi-schema-location")? == Some(true);
        let named = |name| {
            SchemaType::find(Namespaces::PREDECLARED.expand(name, "").ok()?.name(), cx.statics().schema.as_ref())
        };
        let start = match chars::tokens(
            options.raw("xsd-validation").map_or(Ok("skip".into()), |mode| mode.join(" "))?.as_str(),
        )
        .collect::<Vec<_>>()[..]
        {
            ["skip"] => return Ok(None),
            ["strict"] => Start::Strict,
            ["lax"] => Start::Lax,
            ["type", name] if let Some(ty) = named(name) => Start::Type(ty),
            _ => bail!(
                FODC0008,
                "the option `xsd-validation` must be `strict`, `lax`, `skip`, or `type` and the name of one"
            ),
        };
        Ok(Some(DocumentValidation { start, follows_hints, strips_space: false }))
    }

    /// `unreadable` is the code for a document that no schema in scope is for.
    pub fn apply(&self, cx: &Call, document: &Value, unreadable: &'static str) -> Result<Value> {
        let (Some(schema), Value::Node(node)) = (&cx.statics().schema, document) else {
            return if document.is_empty() {
                Ok(Value::Empty)
            } else {
                Err(err!(FODC0009, "xq4 was built without the feature `schema`"))
            };
        };
        let schema = if self.follows_hints { with_hints(cx, &**cx.services(), schema, node)? } else { schema.clone() };
        let typed = Validation { start: self.start.clone(), is_xslt: false }.apply(document, &*schema);
        let typed = typed.map_err(|error| match error {
            _ if error.is_fatal || error.is("XPDY0130") => error,
            _ if error.is("XQDY0084") => error.recode(unreadable),
            _ => error.recode("FODC0014"),
        })?;
        // Only the types say which whitespace is a value, so it is stripped last.
        let everywhere = self.strips_space.then(|| SpaceRules::from([(NameTest::Any, true)]));
        crate::xslt::documents::stripped(cx.unit, typed, everywhere.as_ref())
    }
}

/// Gives types to a tree of the elements that the library has in the namespace `fn`.
pub fn with_library_types(cx: &mut Call, node: Value) -> Result<Value> {
    let schema = match cx.statics().schema.clone().filter(|schema| schema.has_namespace(ns::FN)) {
        Some(schema) => schema,
        None => {
            let request = SchemaRequest { imports: vec![(ns::FN.into(), Vec::new())], ..SchemaRequest::default() };
            (*cx.prepared([ns::FN, ""], |cx| cx.services().compile_schema(&request, &*cx.resolver()))?).clone()
        }
    };
    Validation { start: Start::Strict, is_xslt: false }.apply(&node, &*schema)
}
