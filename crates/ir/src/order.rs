//! What is known about the order of the nodes that an expression gives.

use xq4_bytecode::Operation;
use xq4_xdm::tree::Axis;

use crate::{Expr, Kinds, Op, Type, Var};

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Order<'a> {
    /// In document order, with no duplicates.
    pub is_sorted: bool,
    pub is_distinct: bool,
    /// No node is an ancestor of another.
    pub are_peers: bool,
    /// The *anchor*: a variable that holds one node, and how far from that node all these nodes lie. It shows when the
    /// results of a loop's turns cannot overlap, so that the whole result is in order without a sort.
    anchor: Option<(Var<'a>, Reach)>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reach {
    Itself,
    Attributes,
    /// One fixed number of levels down.
    Level,
    Subtree,
}

impl<'a> Order<'a> {
    const SORTED: Order<'a> = Order { is_sorted: true, is_distinct: true, are_peers: false, anchor: None };

    /// The order without its anchor, for use where the anchor's variable is out of scope.
    pub fn unanchored(self) -> Self {
        Order { anchor: None, ..self }
    }

    fn further(self, reach: Reach) -> Option<(Var<'a>, Reach)> {
        self.anchor.map(|(var, own)| (var, own.max(reach)))
    }

    /// The order of `body`, with its anchor moved from `var` to that of the variable's value.
    fn through(var: Var<'a>, value: Order<'a>, body: Order<'a>) -> Self {
        match body.anchor {
            Some((anchor, reach)) if anchor == var => Order { anchor: value.further(reach), ..body },
            _ => body,
        }
    }
}

pub(super) fn order_of<'a>(op: Op<'a>, args: &[Expr<'a>], ty: Type<'a>) -> Order<'a> {
    let arg = |index: usize| args[index].order;
    let order = match op {
        Op::Var(var) if ty.is_at_most_one() && !var.is_mutable => {
            Order { anchor: Some((var, Reach::Itself)), ..Order::SORTED }
        }
        Op::Var(var) => var.order.get(),
        Op::Global(_, function) | Op::Call(function) => function.order.get(),
        Op::Let(var) => Order::through(var, arg(0), arg(1)),
        Op::For { item, .. } if args[0].ty.is_at_most_one() => Order::through(item, arg(0), arg(1)),
        Op::For { item, .. } if args[0].ty.is(Kinds::NODE) => of_loop(item, arg(0), arg(1)),
        Op::Sequence if args[1..].iter().all(|part| part.ty.has_no_items()) => arg(0),
        Op::If if args[2].ty.has_no_items() => arg(1),
        Op::If if args[1].ty.has_no_items() => arg(2),
        Op::Shortcut { .. } => arg(1),
        Op::Operate(Operation::Narrow(_), _) | Op::Memo { .. } => arg(0),
        Op::Block(_) | Op::Slot(_) | Op::Once(_) | Op::First | Op::Last | Op::Select | Op::Slice => arg(0),
        Op::Coerce(_) if args[0].ty.is(Kinds::XML_NODE) && ty.is(Kinds::XML_NODE) => arg(0),
        Op::Step(axis, _) => of_step(axis, arg(0), ty),
        Op::Operate(Operation::Search(path), _) => of_step(path.axis, arg(0), ty),
        // Lowering uses this operation only to put the nodes of a reverse axis back into document order.
        Op::Operate(Operation::Reverse, _) => Order { are_peers: arg(0).are_peers, ..Order::SORTED },
        Op::Operate(Operation::PathResult, _) if ty.is(Kinds::NODE) => {
            Order { is_sorted: true, is_distinct: true, ..arg(0) }
        }
        Op::Operate(Operation::Union | Operation::Intersect | Operation::Except, _) => Order::SORTED,
        Op::Operate(Operation::Origins, _) if args[0].ty.is(Kinds::NODE) => arg(0),
        _ => Order::default(),
    };
    if ty.is_at_most_one() { Order { are_peers: true, anchor: order.anchor, ..Order::SORTED } } else { order }
}

fn of_step<'a>(axis: Axis, origin: Order<'a>, ty: Type<'a>) -> Order<'a> {
    let anchor = match axis {
        Axis::Itself => origin.anchor,
        Axis::Attribute => origin.further(Reach::Attributes),
        Axis::Child | Axis::AttributeOrChild => origin.further(Reach::Level),
        Axis::Descendant | Axis::DescendantOrSelf => origin.further(Reach::Subtree),
        _ => None,
    };
    let are_peers =
        matches!(axis, Axis::Child | Axis::AttributeOrChild | Axis::FollowingSibling | Axis::PrecedingSibling)
            || !ty.may_be(Kinds::ELEMENT | Kinds::DOCUMENT | Kinds::JSON_NODE);
    Order { is_sorted: !axis.is_reverse(), is_distinct: true, are_peers, anchor }
}

fn of_loop<'a>(item: Var<'a>, source: Order<'a>, body: Order<'a>) -> Order<'a> {
    let Some((_, reach)) = body.anchor.filter(|(anchor, _)| *anchor == item) else { return Order::default() };
    Order {
        is_sorted: source.is_sorted && body.is_sorted && (source.are_peers || reach <= Reach::Attributes),
        is_distinct: source.is_distinct && body.is_distinct && (source.are_peers || reach <= Reach::Level),
        are_peers: source.are_peers && body.are_peers,
        anchor: source.further(reach),
    }
}
