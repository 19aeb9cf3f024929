//! `fn:transform`.

use std::mem::take;
use std::sync::Arc;

use xq4_bytecode::stylesheet::Entry;
use xq4_formats::serialize::{self, Serializer};
use xq4_vm::{
    Call, Executable, FileChange, Resolver, StylesheetRequest, StylesheetSource, Untrusted, WritePlace, native,
};
use xq4_xdm::{Map, QName, Result, Value, bail, err, ns, uri};

use super::ResultDocument;
use super::transformation::{Inputs, run};
use crate::functions::dynamic::catchable;
use crate::options::Options;

pub const FUNCTIONS: crate::Family = &[TRANSFORM];

const OPTIONS: &[&str] = &[
    "base-output-uri",
    "cache",
    "delivery-format",
    "enable-assertions",
    "enable-messages",
    "enable-trace",
    "function-params",
    "global-context-item",
    "initial-function",
    "initial-match-selection",
    "initial-mode",
    "initial-template",
    "package-location",
    "package-name",
    "package-node",
    "package-text",
    "package-version",
    "post-process",
    "requested-properties",
    "serialization-params",
    "source-location",
    "source-node",
    "static-params",
    "stylesheet-base-uri",
    "stylesheet-location",
    "stylesheet-node",
    "stylesheet-params",
    "stylesheet-text",
    "template-params",
    "trusted",
    "tunnel-params",
    "vendor-options",
    "xslt-version",
];
const PARAMETERS: &str = "map(xs:QName, item()*)";

#[native("fn:transform($options as map(*)) as map(*)", fresh, reads, loads_code, calls(options))]
pub fn transform(cx: &mut Call, options: &Map) -> Result<Map> {
    let options = Options::new(Some(options), OPTIONS)?;
    check_requests(cx, options)?;
    let format = options.string(cx, "delivery-format")?;
    let builds_trees = match format.as_deref() {
        Some("document") => Some(true),
        Some("raw") => Some(false),
        None | Some("serialized" | "file") => None,
        Some(other) => bail!(FOXT0002, "`{other}` is not a delivery format"),
    };
    let is_trusted = options.boolean(cx, "trusted")?.unwrap_or(false) && cx.unit.is_trusted.get();
    let (entry, inputs) = invocation(cx, options)?;
    let (executable, inputs) =
        (compile(cx, options, entry, builds_trees, is_trusted)?, Inputs { builds_trees, is_trusted, ..inputs });
    let (has_base, outer) = (inputs.base_output_uri.is_some(), cx.environment.clone());
    if options.boolean(cx, "enable-messages")? == Some(false) {
        cx.environment.message = Some(Arc::new(|_, _| ()));
    } else if options.boolean(cx, "enable-trace")? == Some(false) {
        cx.environment.trace = None;
    }
    let documents = run(cx, &executable, inputs, None).map_err(catchable);
    cx.environment = outer;
    let (documents, mut results) = (documents?, Map::new());
    let post_process = options.get(cx, "post-process", "fn(xs:string, item()*) as item()*")?;
    let has_others = documents.len() > 1;
    for (index, mut document) in documents.into_iter().enumerate() {
        let is_blank = document.value.iter().all(|item| matches!(item, Value::Node(node) if node.parent().is_none() && node.tree().end(0) == 1 && node.kind() == xq4_xdm::NodeKind::Document));
        if index == 0 && has_others && is_blank {
            continue;
        }
        if let Some(parameters) = options.map(cx, "serialization-params", "map(*)")?.filter(|_| index == 0) {
            let mapped = document.parameters.use_character_maps.clone();
            let cdata = take(&mut document.parameters.cdata_section_elements);
            let unindented = take(&mut document.parameters.suppress_indentation);
            document.parameters.set_from_map(&parameters)?;
            document.parameters.cdata_section_elements.extend(cdata);
            document.parameters.suppress_indentation.extend(unindented);
            mapped
                .into_iter()
                .for_each(|(c, text)| _ = document.parameters.use_character_maps.entry(c).or_insert(text));
        }
        let key = Value::from(if index == 0 && !has_base { "output" } else { &document.uri });
        let value = match format.as_deref() {
            Some("serialized") => serialize::to_string(&document.value, &document.parameters)?.into(),
            Some("file") => write(&*cx.resolver(), &document).map(|()| Value::uri(document.uri))?,
            _ => document.value,
        };
        results.insert(
            key.clone(),
            post_process.as_ref().map_or(Ok(value.clone()), |process| cx.call(process, [key, value]))?,
        );
    }
    Ok(results)
}

/// Refuses a version or a property of the processor that xq4 does not have.
fn check_requests(cx: &mut Call, options: Options) -> Result<()> {
    options.get(cx, "vendor-options", PARAMETERS)?;
    if options.get(cx, "xslt-version", "xs:decimal")?.is_some_and(|version| version.as_double() > Some(4.0)) {
        bail!(FOXT0001, "the latest version of XSLT that xq4 has is 4.0");
    }
    for (name, wanted) in
        options.map(cx, "requested-properties", "map(xs:QName, xs:anyAtomicType)")?.unwrap_or_default().iter()
    {
        let (Value::QName(name), wanted) = (name, wanted.string_value()?) else { continue };
        let own = xq4_bytecode::stylesheet::SYSTEM_PROPERTIES
            .iter()
            .find(|(local, _)| name.is(ns::XSL, local) && *local != "version");
        let as_boolean = |text| super::construction::boolean(text).ok();
        if own.is_some_and(|(_, own)| {
            **own != *wanted && as_boolean(own).is_none_or(|own| as_boolean(&wanted) != Some(own))
        }) {
            bail!(FOXT0001, "xq4 cannot make `{name}` be `{wanted}`");
        }
    }
    Ok(())
}

fn invocation(cx: &mut Call, options: Options) -> Result<(Entry, Inputs)> {
    let mut name = |option| {
        Result::<_>::Ok(if let Some(Value::QName(name)) = options.get(cx, option, "xs:QName")? {
            Some(QName::clone(&name))
        } else {
            None
        })
    };
    let (function, template, mode) = (name("initial-function")?, name("initial-template")?, name("initial-mode")?);
    let arguments = options.get(cx, "function-params", "array(*)")?;
    let located = options
        .string(cx, "source-location")?
        .map(|location| crate::io::xml::doc(cx, Some(&location), None))
        .transpose()?;
    let (source, selection) =
        (options.get(cx, "source-node", "node()")?, options.raw("initial-match-selection").cloned());
    if [source.is_some(), located.is_some(), selection.is_some()].iter().filter(|is_given| **is_given).count() > 1 {
        bail!(FOXT0002, "give only one of `source-node`, `source-location` and `initial-match-selection`");
    }
    let source = source.or(located.flatten());
    let entry = match (function, template, mode, &arguments) {
        (Some(name), None, None, Some(arguments)) => Entry::Function(name, super::members(arguments).len()),
        (None, Some(name), None, _) => Entry::Template(name),
        (None, None, Some(name), _) if name.is(ns::XSL, "unnamed") => Entry::Mode(None),
        (None, None, Some(name), _) if !name.is(ns::XSL, "default") => Entry::Mode(Some(name)),
        (None, None, None, _) if source.is_none() && selection.is_none() => {
            Entry::Template(xq4_xdm::Name::new("xsl", ns::XSL, "initial-template").into())
        }
        (None, None, ..) => Entry::Default,
        _ => bail!(
            FOXT0002,
            "give only one of `initial-mode`, `initial-template`, and `initial-function` with `function-params`"
        ),
    };
    let base = cx.base_uri();
    let inputs = Inputs {
        context: options
            .get(cx, "global-context-item", "item()")?
            .or_else(|| source.as_ref().map(xq4_xdm::gnode::root)),
        selection: selection.or(source),
        stylesheet_parameters: parameters(cx, options, "stylesheet-params")?,
        template_parameters: parameters(cx, options, "template-params")?,
        tunnel_parameters: parameters(cx, options, "tunnel-params")?,
        arguments: arguments.unwrap_or_default(),
        base_output_uri: options.string(cx, "base-output-uri")?.map(|output| uri::resolve(base, &output)),
        ..Inputs::default()
    };
    Ok((entry, inputs))
}

fn parameters(cx: &mut Call, options: Options, name: &str) -> Result<Map> {
    Ok(options.map(cx, name, PARAMETERS)?.unwrap_or_default())
}

fn compile(
    cx: &mut Call,
    options: Options,
    entry: Entry,
    builds_tree: Option<bool>,
    is_trusted: bool,
) -> Result<Arc<Executable>> {
    let (base, mut sources) = (cx.base_uri(), Vec::new());
    for kind in ["stylesheet", "package"] {
        let location = options.string(cx, &format!("{kind}-location"))?.map(|location| uri::resolve(base, &location));
        sources.extend(location.map(|uri| (format!("at {uri}"), StylesheetSource::Location(uri))));
        let text = options.string(cx, &format!("{kind}-text"))?;
        sources.extend(text.map(|text| (format!("of {text}"), StylesheetSource::Text(text.to_string()))));
        if let Some(Value::Node(node)) = options.get(cx, &format!("{kind}-node"), "node()")? {
            sources.push((format!("in {:?}", node.order_key()), StylesheetSource::Node(node)));
        }
    }
    let version = options.string(cx, "package-version")?.unwrap_or("*".into());
    let named = options.string(cx, "package-name")?;
    sources.extend(named.map(|name| {
        (format!("named {name} {version}"), StylesheetSource::Package(name.to_string(), version.to_string()))
    }));
    let (Some((identity, source)), None) = (sources.pop(), sources.pop()) else {
        bail!(FOXT0002, "give exactly one stylesheet or package")
    };
    let stated = options.string(cx, "stylesheet-base-uri")?.map(|stated| uri::resolve(base, &stated));
    let name_and_value = |(name, value): (&Value, &Value)| {
        if let Value::QName(name) = name { Some((QName::clone(name), value.clone())) } else { None }
    };
    let request = StylesheetRequest {
        base_uri: stated
            .or_else(|| matches!(source, StylesheetSource::Text(_)).then(|| cx.statics().base_uri.clone()).flatten()),
        static_parameters: parameters(cx, options, "static-params")?.iter().filter_map(name_and_value).collect(),
        checks_assertions: options.boolean(cx, "enable-assertions")? == Some(true),
        source,
        entry,
        builds_tree,
    };
    // Code that is not trusted can still have its stylesheet, but not the files that that names.
    let granted = if let StylesheetSource::Location(uri) = &request.source { Some(uri.clone()) } else { None };
    let compile = |cx: &mut Call| {
        let resolver = if is_trusted { cx.resolver() } else { Arc::new(Untrusted::new(cx.resolver(), granted)) };
        cx.services().compile_stylesheet(&request, &resolver)
    };
    if !request.static_parameters.is_empty() || options.boolean(cx, "cache")? == Some(false) {
        return compile(cx);
    }
    let StylesheetRequest { base_uri, entry, checks_assertions, .. } = &request;
    let settings = format!("{:p} {base_uri:?} {entry:?} {checks_assertions} {builds_tree:?} {is_trusted}", cx.unit);
    Ok(Arc::clone(&*cx.prepared([&identity, &settings], compile)?))
}

fn write(resolver: &dyn Resolver, document: &ResultDocument) -> Result<()> {
    let failure = |reason: String| err!(FOXT0002, "`{}` cannot be written: {reason}", document.uri);
    let path = uri::to_path(&document.uri).ok_or_else(|| failure("it is not a local file".into()))?;
    let (path, mut bytes) = (std::path::Path::new(&path), Vec::new());
    resolver.check_path(path, true).map_err(failure)?;
    let mut serializer = Serializer::new(&document.parameters, &mut bytes)?;
    serializer.item(&document.value)?;
    serializer.finish()?;
    let changes = [
        FileChange::CreateDirectories(path.parent().unwrap_or(path)),
        FileChange::Write { path, bytes: &bytes, place: WritePlace::Whole },
    ];
    changes.into_iter().try_for_each(|change| resolver.change_files(change)).map_err(|error| failure(error.to_string()))
}
