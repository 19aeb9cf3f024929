//! Turns a union of steps from one node into one walk over its children, which needs no storing and no merging.
//!
//! `* | comment()` → `node()[self::* or self::comment()]`;  `@* | node()` → `attribute-or-child::node()`

use xq4_bytecode::{NodeTest, Operation};
use xq4_ir::{Expr, Exprs, Ir, Kinds, Op, Type};
use xq4_xdm::NodeKind;
use xq4_xdm::tree::Axis;
use xq4_xdm::types::{ItemType, NameTest, NodeType};

const MAX_STEPS: usize = 8;

pub(super) fn as_one_step<'a>(ir: Ir<'a>, union: Expr<'a>) -> Option<Expr<'a>> {
    let mut steps = Exprs::new();
    gather(Some(union).filter(|union| is_union(union))?, &mut steps)?;
    let origin = steps[0].args[0];
    if !origin.ty.is(Kinds::XML_NODE)
        || origin.var().is_none()
        || steps.iter().any(|step| step.args[0].var() != origin.var())
    {
        return None;
    }
    // The children with one name may come from an index, however many others there are.
    let is_named = |step: &Expr| matches!(step.op, Op::Step(_, NodeTest::Name { name: NameTest::Exact(_), .. }));
    if steps.iter().all(is_named) {
        return None;
    }
    let (node, mut conditions, mut whole_kinds) = (ir.variable(Type::one(Kinds::XML_NODE)), Exprs::new(), Kinds::NONE);
    for step in &steps {
        let Op::Step(axis, test) = step.op else { return None };
        let on_itself = ir.unary(Op::Step(Axis::Itself, test), ir.var(node));
        let is_any = matches!(test, NodeTest::Type(ItemType::GNode | ItemType::Node(NodeType::Any)));
        if is_any || matches!(test, NodeTest::Name { name: NameTest::Any, .. }) {
            whole_kinds = whole_kinds | step.ty.kinds;
        }
        // A test such as `node()` passes attributes and children alike, so alone it cannot tell which axis it was on.
        let is_exact = on_itself.ty.is(Kinds::ATTRIBUTE) == (axis == Axis::Attribute)
            && (axis == Axis::Attribute || !on_itself.ty.may_be(Kinds::ATTRIBUTE));
        conditions.extend(is_exact.then(|| ir.unary(Op::Exists, on_itself)));
    }
    let has_attributes = steps.iter().any(|step| matches!(step.op, Op::Step(Axis::Attribute, _)));
    let axis = if has_attributes { Axis::AttributeOrChild } else { Axis::Child };
    let any = match union.ty.is(Kinds::ELEMENT) {
        true => NodeType::Kind(NodeKind::Element),
        false => NodeType::Any,
    };
    let all = ir.unary(Op::Step(axis, ir.keep(NodeTest::Type(ItemType::Node(any)))), origin);
    if all.ty.is(whole_kinds) {
        return Some(all);
    }
    let passes = Some(conditions)
        .filter(|each| each.len() == steps.len())?
        .into_iter()
        .reduce(|a, b| ir.node(Op::Or, &[a, b]))?;
    Some(ir.for_(node, None, all, ir.when(passes, ir.var(node))))
}

fn is_union(expr: Expr) -> bool {
    matches!(expr.op, Op::Operate(Operation::Union, _))
}

/// Adds the operands of nested unions to `steps`, if they are all steps to children or attributes.
fn gather<'a>(expr: Expr<'a>, steps: &mut Exprs<'a>) -> Option<()> {
    match expr.op {
        _ if steps.len() >= MAX_STEPS || expr.size > 4 * MAX_STEPS as u32 => None,
        Op::Step(Axis::Child | Axis::Attribute, NodeTest::Name { .. } | NodeTest::Type(_)) => {
            steps.push(expr);
            Some(())
        }
        _ if is_union(expr) => expr.args.iter().try_for_each(|part| gather(part, steps)),
        _ => None,
    }
}
