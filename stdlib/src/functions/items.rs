//! Functions on function items.

use std::rc::Rc;
use std::sync::Arc;

use xq4_bytecode::Operation;
use xq4_vm::{Call, NativeClosure, native, partially_apply};
use xq4_xdm::atomic::{Arithmetic, Comparison};
use xq4_xdm::types::{FunctionType, SequenceType};
use xq4_xdm::{Annotation, Array, Map, QName, Result, Value, bail};

pub const FUNCTIONS: crate::Family =
    &[FUNCTION_NAME, FUNCTION_ARITY, FUNCTION_ANNOTATIONS, FUNCTION_IDENTITY, APPLY, PARTIAL_APPLY, OP];

#[native("fn:function-name($function as fn(*)) as xs:QName?")]
fn function_name(function: &Value) -> Option<QName> {
    if let Value::Function(function) = function { function.info.name.clone() } else { None }
}

#[native("fn:function-arity($function as fn(*)) as xs:integer")]
fn function_arity(function: &Value) -> Option<usize> {
    function.arity()
}

#[native("fn:function-annotations($function as fn(*)) as map(xs:QName, xs:anyAtomicType*)*")]
fn function_annotations(function: &Value) -> Value {
    let Value::Function(function) = function else { return Value::Empty };
    let entry = |annotation: &Annotation| {
        crate::containers::map::entry(annotation.name.clone().into(), annotation.values.clone())
    };
    function.info.annotations.iter().map(entry).collect()
}

/// What tells one function item from another while both exist.
#[derive(PartialEq)]
pub enum Identity<'a> {
    Named(&'a QName, usize),
    Allocated(usize, u32, u32),
}

impl<'a> Identity<'a> {
    pub fn of(item: &'a Value) -> Self {
        let (address, start, len) = match item {
            Value::Function(function) => match &function.info.name {
                Some(name) if function.info.is_identified_by_name => return Identity::Named(name, function.arity()),
                _ => (Rc::as_ptr(function) as usize, 0, 0),
            },
            Value::Map(map) => (map.identity(), 0, 0),
            Value::Array(array) => array.identity(),
            _ => (0, 0, 0),
        };
        Identity::Allocated(address, start, len)
    }
}

/// The items whose addresses a run has shown, kept so that nothing else gets those addresses.
#[derive(Default)]
struct Identified(foldhash::HashMap<(usize, u32, u32), (usize, Value)>);

#[native("fn:function-identity($function as fn(*)) as xs:string")]
pub fn function_identity(cx: &mut Call, function: &Value) -> String {
    match Identity::of(function) {
        Identity::Named(name, arity) => format!("{}#{arity}", name.name().expanded()),
        Identity::Allocated(address, start, len) => {
            let Identified(known) = cx.state();
            let next = known.len() + 1;
            format!("f{}", known.entry((address, start, len)).or_insert_with(|| (next, function.clone())).0)
        }
    }
}

#[native("fn:apply($function as fn(*), $arguments as array(*)) as item()*", calls(function))]
fn apply(cx: &mut Call, function: &Value, arguments: &Array) -> Result<Value> {
    let arity = function.arity().unwrap_or(0);
    if arguments.len() < arity {
        bail!(FOAP0001, "{} takes {arity} argument(s), but the array has {}", function.describe(), arguments.len());
    }
    cx.call_with(function, &mut arguments.iter().take(arity).cloned().collect::<Vec<_>>())
}

#[native("fn:partial-apply($function as fn(*), $arguments as map(xs:positiveInteger, item()*)) as fn(*)", fresh)]
fn partial_apply(function: Value, arguments: &Map) -> Result<Value> {
    if arguments.is_empty() {
        return Ok(function);
    }
    let given = (1..=function.arity().unwrap_or(0)).map(|position| arguments.get(&position.into()).cloned()).collect();
    partially_apply(function, given)
}

/// The comparison that a symbol stands for among six, listed as equal, not equal, less, at most, greater, at least.
fn comparison(symbols: [&str; 6], symbol: &str) -> Option<Comparison> {
    use Comparison::*;
    let comparisons = [Equal, NotEqual, Less, LessOrEqual, Greater, GreaterOrEqual];
    symbols.iter().position(|known| *known == symbol).map(|index| comparisons[index])
}

fn operation(symbol: &str) -> Option<Operation> {
    const NODES: [&str; 6] = ["is", "is-not", "precedes", "precedes-or-is", "follows", "follows-or-is"];
    Some(match symbol {
        "|" | "union" => Operation::Union,
        "intersect" => Operation::Intersect,
        "except" => Operation::Except,
        "to" => Operation::Range,
        "<<" => Operation::CompareNodes(Comparison::Less),
        ">>" => Operation::CompareNodes(Comparison::Greater),
        _ if let Some(op) = comparison(["=", "!=", "<", "<=", ">", ">="], symbol) => Operation::CompareGeneral(op),
        _ if let Some(op) = comparison(["eq", "ne", "lt", "le", "gt", "ge"], symbol) => Operation::CompareValues(op),
        _ => Operation::CompareNodes(comparison(NODES, symbol)?),
    })
}

#[native("fn:op($operator as xs:string) as fn(item()*, item()*) as item()*", fresh)]
fn op(cx: &mut Call, operator: &str) -> Result<Value> {
    let signature = Arc::new(FunctionType { parameters: vec![SequenceType::ANY; 2], result: SequenceType::ANY });
    if let Some(operation) = operation(operator) {
        return Ok(NativeClosure::item(signature, cx.operation(operation)));
    }
    let apply: fn(Value, Value, i16) -> Result<Value> = match operator {
        "," => |a, b, _| Value::concat([a, b]),
        "and" => |a, b, _| Ok((a.truth()? && b.truth()?).into()),
        "or" => |a, b, _| Ok((a.truth()? || b.truth()?).into()),
        "otherwise" => |a, b, _| Ok(if a.is_empty() { b } else { a }),
        "||" => |a, b, _| {
            let mut text = a.join("")?;
            drop(a);
            text.push_str(&b.join("")?);
            Ok(text.into())
        },
        "+" => |a, b, timezone| Arithmetic::Add.apply(&a, &b, timezone),
        "-" => |a, b, timezone| Arithmetic::Subtract.apply(&a, &b, timezone),
        "*" => |a, b, timezone| Arithmetic::Multiply.apply(&a, &b, timezone),
        "div" => |a, b, timezone| Arithmetic::Divide.apply(&a, &b, timezone),
        "idiv" => |a, b, timezone| Arithmetic::IntegerDivide.apply(&a, &b, timezone),
        "mod" => |a, b, timezone| Arithmetic::Modulo.apply(&a, &b, timezone),
        _ => bail!(XPTY0004, "`{operator}` is not a binary operator"),
    };
    Ok(NativeClosure::item(signature, move |cx, operands| apply(operands[0].take(), operands[1].take(), cx.timezone())))
}
