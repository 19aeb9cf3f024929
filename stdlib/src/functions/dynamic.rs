//! Functions that find or compile code while the query runs.

use std::rc::Rc;
use std::sync::Arc;

use xq4_vm::{Call, Executable, Unit, Untrusted, native};
use xq4_xdm::{Error, Map, QName, Result, Value, bail, chars, ns, uri};

use crate::options::Options;

pub const FUNCTIONS: crate::Family = &[FUNCTION_LOOKUP, LOAD_XQUERY_MODULE, crate::xslt::TRANSFORM];

pub const MODULE_RECORD: &str = "declare record fn:load-xquery-module-record(
    variables as map(xs:QName, item()*),
    functions as map(xs:QName, map(xs:integer, fn(*))))";

/// For each unit that holds a looked-up `fn:function-lookup`, the unit and source whose functions it sees.
#[derive(Default)]
struct Scopes(Vec<(Rc<Unit>, Rc<Unit>, u32)>);

#[native(
    "fn:function-lookup($name as xs:QName, $arity as xs:integer) as fn(*)?",
    focus,
    fresh,
    loads_code,
    finds_functions
)]
fn function_lookup(
    cx: &mut Call,
    name: &QName,
    arity: i64,
    value: Value,
    position: Value,
    size: Value,
) -> Result<Value> {
    let Ok(arity) = usize::try_from(arity) else { return Ok(Value::Empty) };
    let (focus, caller, statics) = (vec![value, position, size], cx.unit, cx.statics());
    let inherited = cx.state::<Scopes>().0.iter().find(|(holder, ..)| Rc::ptr_eq(holder, caller));
    let (unit, source) =
        inherited.map_or((caller.clone(), statics.source), |(_, unit, source)| (unit.clone(), *source));
    let mut exports = unit.program().exports.iter();
    if let Some(export) = exports.find(|it| it.arity == arity && it.name == *name && it.visible_in.contains(&source)) {
        return Ok(unit.closure(export.function, focus));
    }
    let key = [name.local(), &format!("{arity} {statics:p} {caller:p} {}", name.uri())];
    let built_in = cx.prepared(key, |cx| {
        let Some(executable) = cx.services().compile_reference(name, arity, statics)? else { return Ok(None) };
        let holder = Unit::load(executable, cx, |_| None);
        holder.is_trusted.set(caller.is_trusted.get());
        if name.is(ns::FN, "function-lookup") {
            cx.state::<Scopes>().0.push((holder.clone(), unit.clone(), source));
        }
        Ok(Some(holder))
    })?;
    let item = |holder: &Rc<Unit>| Some(holder.closure(holder.program().exports.first()?.function, focus));
    Ok(Option::as_ref(&built_in).and_then(item).into())
}

const MODULE_OPTIONS: &[&str] = &[
    "xquery-version",
    "trusted",
    "location-hints",
    "content",
    "context-value",
    "context-item",
    "variables",
    "vendor-options",
];

#[native(
    "fn:load-xquery-module($module-uri as xs:string, $options as map(*)? := {}) as load-xquery-module-record",
    fresh,
    reads,
    loads_code,
    gives_types,
    calls(options)
)]
fn load_xquery_module(cx: &mut Call, module_uri: &str, options: Option<&Map>) -> Result<Map> {
    let options = Options::new(options, MODULE_OPTIONS)?;
    options.get(cx, "vendor-options", "map(xs:QName, item()*)")?;
    let variables = options.map(cx, "variables", "map(xs:QName, item()*)")?.unwrap_or_default();
    let item = options.get(cx, "context-item", "item()?")?.filter(|item| !item.is_empty());
    let context = match (options.raw("context-value").filter(|value| !value.is_empty()), item) {
        (Some(_), Some(_)) => bail!(FOQM0005, "give either `context-value` or `context-item`, not both"),
        (value, item) => value.cloned().or(item),
    };
    let is_trusted = options.boolean(cx, "trusted")?.unwrap_or(false) && cx.unit.is_trusted.get();
    let executable = compile(cx, &chars::collapse(module_uri), options, is_trusted)?;

    let supplied = |name: Option<&QName>| name.map_or(context.as_ref(), |name| variables.get(&name.clone().into()));
    let unit = Unit::load(executable, cx, |name| supplied(name).cloned());
    unit.is_trusted.set(is_trusted);
    let globals = || unit.program().globals.iter().zip(0..);
    for (_, index) in globals().filter(|(global, _)| global.is_external && supplied(global.name.as_ref()).is_some()) {
        unit.global(index, cx).map_err(|error| catchable(error).recode("FOQM0005"))?;
    }

    let (mut values, mut functions) = (Map::new(), Map::new());
    for (global, index) in globals().filter(|(global, _)| global.is_exported) {
        if let Some(name) = &global.name {
            values.insert(name.clone().into(), unit.global(index, cx).map_err(catchable)?);
        }
    }
    for export in unit.program().exports.iter().filter(|export| export.is_exported) {
        let function = unit.closure(export.function, vec![Value::Empty, 0.into(), 0.into()]);
        match functions.entry(export.name.clone().into()).0 {
            Value::Map(arities) => drop(arities.insert(export.arity.into(), function)),
            free => *free = crate::containers::map::entry(export.arity.into(), function).into(),
        }
    }
    Ok(Map::from_iter([("variables", values), ("functions", functions)]))
}

/// An error in a global variable of a loaded module is an error of the call that loads it, unless it is a limit.
pub fn catchable(mut error: Error) -> Error {
    error.is_fatal &= error.is("XPDY0130");
    error
}

fn compile(cx: &mut Call, namespace: &str, options: Options, is_trusted: bool) -> Result<Arc<Executable>> {
    let version = options.get(cx, "xquery-version", "xs:decimal")?.and_then(|version| version.as_double());
    let content = options.string(cx, "content")?.filter(|content| !content.is_empty());
    let hints = options.get(cx, "location-hints", "xs:string*")?.unwrap_or_default();
    let hints: Vec<String> = hints.items()?.iter().filter_map(Value::as_str).map(String::from).collect();
    if namespace.is_empty() {
        bail!(FOQM0001, "the namespace of a module cannot be empty");
    }
    if let Some(version) = version.filter(|&version| version > 4.0) {
        bail!(FOQM0006, "XQuery {version} is not supported; the latest version is 4.0");
    }
    let (statics, caller) = (cx.statics(), cx.unit);
    let key = format!("{statics:p} {caller:p} {is_trusted} {namespace:?} {hints:?}");
    let executable = cx.prepared([&key, content.as_deref().unwrap_or_default()], |cx| {
        let base = statics.base_uri.as_deref();
        let granted = hints.iter().map(|hint| base.map_or(hint.clone(), |base| uri::resolve(base, hint)));
        let resolver = if is_trusted { cx.resolver() } else { Arc::new(Untrusted::new(cx.resolver(), granted)) };
        let compiled = cx.services().compile_library(namespace, content.as_deref(), &hints, statics, &*resolver);
        compiled.map_err(|mut error| {
            if error.code.local().starts_with("FOQM") {
                return error;
            }
            let code = if error.is("XQST0059") { "FOQM0002" } else { "FOQM0003" };
            error.message = format!("the module `{namespace}` cannot be loaded: {error}");
            error.location = None;
            error.recode(code)
        })
    })?;
    Ok(Arc::clone(&executable))
}
