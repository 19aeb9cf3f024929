//! Folds what constants or types already decide. What would fail is left to fail when it runs.
//!
//! `2 * 3` → `6`;  `if (true()) then A else B` → `A`;  `data(1 to $n)` → `1 to $n`

use xq4_bytecode::{NodeTest, Operation, Test};
use xq4_xdm::atomic::{Arithmetic, Comparer};
use xq4_xdm::tree::Axis;
use xq4_xdm::types::{CastTarget, Conversion, ItemType, NodeType};
use xq4_xdm::{Namespaces, Value};

use xq4_ir::{Expr, Ir, Kinds, Op};

pub(super) fn fold<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    // A constant of the program cannot hold a label.
    if let Some(value) =
        evaluate(expr).filter(|value| !ir.arena.may_meet_typed_nodes || value.iter().all(|atom| atom.is_atomic()))
    {
        return Some(ir.constant(value));
    }
    let truth = |condition: Expr| condition.constant()?.truth().ok();
    Some(match (expr.op, expr.args) {
        (Op::Global(_, initializer), _) => {
            initializer.body.get().filter(|body| body.constant().is_some_and(|value| value.len() <= 1))?
        }
        (Op::Sequence, parts) => Some(ir.sequence(parts))
            .filter(|flat| !matches!(flat.op, Op::Sequence) || flat.args.len() != parts.len())?,
        (Op::If, &[condition, then, otherwise]) => {
            if truth(condition)? {
                then
            } else {
                otherwise
            }
        }
        (Op::And | Op::Or, &[a, b]) if truth(b) == Some(matches!(expr.op, Op::And)) => ir.truth(a),
        (Op::And | Op::Or, &[a, b]) => match (truth(a)?, matches!(expr.op, Op::Or)) {
            (first, decides) if first == decides => ir.constant(first),
            _ => ir.truth(b),
        },
        // `parent::node()/self::a` → `parent::a`
        (Op::Step(Axis::Itself, test), &[parent]) if let Op::Step(Axis::Parent, NodeTest::Type(any)) = parent.op => {
            let is_any = matches!(any, ItemType::GNode)
                || parent.args[0].ty.is(Kinds::XML_NODE) && *any == ItemType::Node(NodeType::Any);
            is_any.then(|| ir.unary(Op::Step(Axis::Parent, test), parent.args[0]))?
        }
        (Op::Copy, &[items]) if !items.ty.may_be(Kinds::XML_NODE) => items,
        (Op::Truth, &[value]) if value.ty.is_one(Kinds::BOOLEAN) => value,
        (Op::Not, &[inner]) if matches!(inner.op, Op::Not) => ir.truth(inner.args[0]),
        (Op::Atomize, &[value]) if ir.is_atomized(value) => value,
        (Op::Last, &[value]) if value.ty.is_at_most_one() => value,
        (Op::First, &[value]) if value.ty.is_at_most_one() && ends_with_its_item(value) => value,
        (Op::Exists, &[value]) if value.is_trivial() && !value.ty.occurrence.allows(0) => ir.constant(true),
        (Op::InstanceOf(ty), &[value]) if value.is_trivial() && value.ty.excludes(ty) => ir.constant(false),
        (Op::InstanceOf(ty), &[value]) if value.is_trivial() && value.ty.satisfies(ty) => ir.constant(true),
        (Op::Coerce(check), &[value]) if check.conversion == Some(Conversion::ToOperand) => {
            Some(value).filter(|value| value.ty.is_one(Kinds::DOUBLE))?
        }
        (Op::Coerce(check), &[value]) => Some(ir.check(value, check))
            .filter(|checked| !matches!(checked.op, Op::Coerce(_)) || !std::ptr::eq(checked.args[0], value))?,
        // An integer constant beside a double is promoted once, not at each use.
        (Op::Arithmetic(_), &[a, b])
            if a.ty.is(Kinds::DOUBLE) != b.ty.is(Kinds::DOUBLE) && expr.ty.is(Kinds::DOUBLE) =>
        {
            let promoted = |operand: Expr<'a>| Some(ir.constant(operand.constant()?.as_double()?));
            if a.ty.is(Kinds::DOUBLE) {
                ir.node(expr.op, &[a, promoted(b)?])
            } else {
                ir.node(expr.op, &[promoted(a)?, b])
            }
        }
        // `40.0` compares as `40` does, and integers compare faster.
        (Op::Compare(_), &[a, b]) if b.ty.is_one(Kinds::DECIMAL) => ir.node(
            expr.op,
            &[a, ir.constant(b.constant()?.as_decimal().filter(|decimal| decimal.is_integer())?.to_integer())],
        ),
        (Op::Operate(Operation::Selects, _), &[test, _]) if !test.ty.may_be(Kinds::NUMERIC) => ir.truth(test),
        _ => return None,
    })
}

/// Whether nothing more is evaluated once the item of an expression has been computed. If something is, it may fail, and
/// a reader that stops at the item must not see that.
fn ends_with_its_item(value: Expr) -> bool {
    match value.op {
        Op::Sequence | Op::For { .. } | Op::Block(_) => false,
        Op::If | Op::Let(_) => value.args[1..].iter().all(|part| xq4_xdm::deep(|| ends_with_its_item(part))),
        _ => true,
    }
}

/// The value of an operator on constants, unless that depends on the implicit timezone or the namespaces.
fn evaluate(expr: Expr) -> Option<Value> {
    if expr.args.is_empty()
        || !expr.args.iter().all(|arg| arg.constant().is_some() && !arg.ty.may_be(Kinds::OTHER_ATOMIC | Kinds::QNAME))
    {
        return None;
    }
    let (a, b) = (expr.args[0].constant()?, expr.args[expr.args.len() - 1].constant()?);
    let comparer = |test: Test| Comparer { promotes_decimals: test.promotes_decimals(), ..Comparer::PLAIN };
    // Products of big numbers are left alone: repeated squaring would double their size at each step of compiling.
    let is_big = |value: &Value| matches!(value, Value::BigInteger(..) | Value::BigDecimal(_));
    match expr.op {
        Op::Arithmetic(Arithmetic::Multiply) if is_big(a) || is_big(b) => None,
        Op::Arithmetic(operator) => operator.apply(a, b, 0).ok(),
        Op::Compare(test) if test.is_general() && a.len() * b.len() <= 1024 => {
            comparer(test).general(test.comparison(), a, b).ok().map(Value::from)
        }
        Op::Compare(test) if !test.is_general() => comparer(test).value(test.comparison(), a, b).ok().map(Value::from),
        Op::Concat => {
            let parts = expr.args.iter().map(|part| part.constant()?.join("").ok().filter(|text| text.len() <= 4096));
            Some(parts.collect::<Option<Vec<_>>>()?.iter().map(|text| text.as_str()).collect::<String>().into())
        }
        Op::Not => a.truth().ok().map(|truth| (!truth).into()),
        Op::Truth => a.truth().ok().map(Value::from),
        Op::Exists => Some((!a.is_empty()).into()),
        Op::Count => Some(a.len().into()),
        Op::InstanceOf(ty) => Some(ty.matches(a).into()),
        Op::Coerce(check) => check
            .conversion
            .map_or_else(|| check.ty.coerce(a.clone()), |rule| rule.apply(a, check.ty.occurrence.allows(0)))
            .ok(),
        Op::Operate(Operation::Negate(is_minus), _) => xq4_xdm::atomic::negate(a, *is_minus).ok(),
        Op::Operate(Operation::Cast(target @ CastTarget::Type(_)), _) if !expr.ty.may_be(Kinds::QNAME) => {
            target.cast(a, Namespaces::PREDECLARED).ok()
        }
        _ => None,
    }
}
