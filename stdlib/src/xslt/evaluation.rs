//! `xsl:evaluate` and `dyn:evaluate`, and functions that remember their results.

use std::cell::RefCell;

use foldhash::HashMap;
use xq4_vm::{Call, StaticContext, Unit, native};
use xq4_xdm::{Map, Node, QName, Result, Value, bail, chars, ns};

use crate::functions::dynamic::catchable;

pub const FUNCTIONS: crate::Family = &[EVALUATE, CACHED];

/// `sees_globals` is for `dyn:evaluate`, whose expression may use the stylesheet's variables.
#[native(
    "local:evaluate($text as xs:string, $context as item()?, $variables as map(*), $namespaces as node()?, $base as xs:string?, \
     $is-trusted as xs:boolean, $sees-globals as xs:boolean, $sees-schemas as xs:boolean) as item()*",
    fresh,
    loads_code,
    finds_functions,
    calls(variables)
)]
#[expect(clippy::too_many_arguments, reason = "each is an attribute of the instruction")]
fn evaluate(
    cx: &mut Call,
    text: &str,
    context: Value,
    variables: &Map,
    namespaces: Option<&Node>,
    base: Option<&str>,
    is_trusted: bool,
    sees_globals: bool,
    sees_schemas: bool,
) -> Result<Value> {
    let (caller, own) = (cx.unit, cx.statics());
    let element = namespaces.and_then(|node| {
        node.axis(xq4_xdm::tree::Axis::AncestorOrSelf).find(|node| node.kind() == xq4_xdm::NodeKind::Element)
    });
    let bindings: Vec<_> =
        element.iter().flat_map(|element| element.tree().in_scope_namespaces(element.row())).collect();
    let executable =
        cx.prepared([text, &format!("{own:p} {base:?} {sees_schemas} {} {bindings:?}", namespaces.is_some())], |cx| {
            let mut statics = StaticContext {
                base_uri: base.map(|base| chars::trim(base).into()).or(own.base_uri.clone()),
                ..own.clone()
            };
            if !sees_schemas && own.schema.is_some() {
                statics.schema = Some(cx.services().compile_schema(&Default::default(), &xq4_vm::NoAccess)?);
            }
            if namespaces.is_some() {
                statics.namespaces = xq4_xdm::Namespaces::default();
                let unbound =
                    ns::PREDECLARED.iter().filter(|(prefix, _)| *prefix != "xml").map(|(prefix, _)| (*prefix, ""));
                unbound.chain(bindings.iter().copied()).for_each(|(prefix, uri)| statics.namespaces.bind(prefix, uri));
            }
            cx.services().compile_expression(text, &statics).map_err(|mut error| {
                (error.message, error.location) =
                    (format!("`{text}` is not a valid expression: {}", error.message), None);
                error.recode("XTDE3160")
            })
        })?;
    let mut values = HashMap::default();
    for name in executable.program.globals.iter().filter_map(|global| global.name.as_ref()) {
        let global = caller
            .program()
            .globals
            .iter()
            .position(|global| sees_globals && global.is_exported && global.name.as_ref() == Some(name));
        let value = match (name.local().split_once('#'), variables.get(&name.clone().into()), global) {
            (Some((local, arity)), ..) => {
                function(caller, own.package, &QName::new("", name.uri(), local), arity, sees_globals)?
            }
            (_, Some(value), _) => value.clone(),
            (.., Some(index)) => caller.global(index as u32, cx)?,
            _ => bail!(XTDE3160, "`{text}` uses the variable `${name}`, which is not given"),
        };
        values.insert(name, value);
    }
    let unit = Unit::load((*executable).clone(), cx, |name| {
        name.map_or(Some(context.clone()).filter(|item| !item.is_empty()), |name| values.get(name).cloned())
    });
    unit.is_trusted.set(is_trusted && caller.is_trusted.get());
    unit.evaluate(cx).map_err(catchable)
}

fn function(
    unit: &std::rc::Rc<Unit>,
    package: usize,
    name: &QName,
    arity: &str,
    may_be_private: bool,
) -> Result<Value> {
    let mut exports = unit.program().exports.iter().filter(|export| export.visible_in.contains(&(package as u32)));
    match exports.find(|export| {
        export.name == *name && arity.parse() == Ok(export.arity) && (export.is_exported || may_be_private)
    }) {
        Some(export) => Ok(unit.closure(export.function, vec![Value::Empty, 0.into(), 0.into()])),
        None => bail!(XTDE3160, "there is no public function `{}#{arity}`", name.name().readable()),
    }
}

/// The results of the functions that remember them, by the number of the function and a text that identifies the
/// arguments. Those are kept too, so that no others can take their addresses.
#[derive(Default)]
struct Results(RefCell<HashMap<(i64, String), (Value, Value)>>);

fn identify(value: &Value, out: &mut String) -> Result<()> {
    for item in value {
        out.push_str(&match &item {
            Value::Node(node) => format!("n{:?}", node.order_key()),
            Value::JNode(node) => node.identifier(),
            Value::Map(map) => format!("m{}", map.identity()),
            Value::Array(array) => format!("a{:?}", array.identity()),
            Value::Function(function) => format!("f{function:p}"),
            Value::QName(name) => format!("q{:?} {}", name.prefix(), name.name().expanded()),
            _ => format!("{:?}{:?}", item.atomic_type(), item.string_value()?),
        });
        out.push(',');
    }
    Ok(())
}

/// `arguments` is an array, and `body` takes none.
#[native("local:cached($function as xs:integer, $arguments as item()*, $body as fn(*)) as item()*", calls(body))]
fn cached(cx: &mut Call, function: i64, arguments: Value, body: &Value) -> Result<Value> {
    let (results, mut id) = (cx.unit.state::<Results>(), (function, String::new()));
    super::members(&arguments)
        .iter()
        .try_for_each(|argument| identify(argument, &mut id.1).map(|()| id.1.push(';')))?;
    if let Some((result, _)) = results.0.borrow().get(&id) {
        return Ok(result.clone());
    }
    let result = cx.call(body, [])?;
    results.0.borrow_mut().insert(id, (result.clone(), arguments));
    Ok(result)
}
