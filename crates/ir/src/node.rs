//! The nodes of the IR.

use std::cell::Cell;
use std::sync::Arc;

use smallvec::SmallVec;
use xq4_bytecode::{Check, Declaration, FunctionHeader, Intrinsic, NativeId, NodeTest, Operation, Span, Test};
use xq4_xdm::Value;
use xq4_xdm::atomic::Arithmetic;
use xq4_xdm::tree::Axis;
use xq4_xdm::types::SequenceType;

use crate::{Flags, Function, Kinds, Order, Type, Var};

pub type Expr<'a> = &'a Node<'a>;
pub type Exprs<'a> = SmallVec<[Expr<'a>; 4]>;

pub struct Node<'a> {
    pub op: Op<'a>,
    pub args: &'a [Expr<'a>],
    pub ty: Type<'a>,
    pub flags: Flags,
    pub order: Order<'a>,
    /// Its free variables: those that it uses and does not bind. `None` if there are too many to list.
    pub free: Option<&'a [Var<'a>]>,
    /// How many nodes it has, counting itself and all that is below it.
    pub size: u32,
    pub span: Span,
    /// Set by the optimiser once a round of rewriting has changed nothing in it.
    pub is_settled: Cell<bool>,
}

/// What a node does. Each variant's comment starts with the node's `args`, in order, if it has any.
#[derive(Clone, Copy)]
pub enum Op<'a> {
    /// Any number of atomic items
    Constant(&'a Value),
    Var(Var<'a>),
    /// The global with this index and initializer
    Global(u32, &'a Function<'a>),
    /// `parts…`
    Sequence,
    /// `value, body`
    Let(Var<'a>),
    /// `source, body`
    For {
        item: Var<'a>,
        position: Option<Var<'a>>,
    },
    /// `condition, then, else`
    If,
    /// `body, handler`. The variable holds the error while the handler runs
    Try(Var<'a>),
    /// `attempt, plain`. The attempt gives the same items as the plain expression, only faster, or else it gives up,
    /// and the plain one is evaluated. `is_seldom_taken` says that it often gives up
    Shortcut {
        is_seldom_taken: bool,
    },

    /// `value`, which goes into a mutable variable. It gives the empty sequence
    Assign(Var<'a>),
    /// `body`. A `Break` with this label ends it early, and it then gives the items that came before
    Block(Var<'a>),
    Break(Var<'a>),
    /// `cells…`, which are added as one row to the table in the variable
    Row(Var<'a>),
    /// `body`, which is evaluated for each row of a table, with the row's values in `cells`
    Rows {
        table: Var<'a>,
        cells: &'a [Var<'a>],
    },
    /// `body`. It empties the variable, a *slot*, in which a `Once` within the body caches its value
    Slot(Var<'a>),
    /// `value`, which is evaluated and put in the slot if that is empty, and otherwise read from there
    Once(Var<'a>),
    /// `value, inputs…`, where the inputs are all that the value depends on. When the very same inputs come again, the
    /// value is remembered instead of being evaluated. If `is_patient`, it gives the empty sequence until they have come
    /// often enough to repay the work, and for as long as one of them may be endless
    Memo {
        is_patient: bool,
    },

    And,
    Or,
    Not,
    /// The effective boolean value
    Truth,
    Compare(Test),
    InstanceOf(&'a SequenceType),
    Arithmetic(Arithmetic),
    Range,
    Concat,
    Atomize,
    Coerce(&'a Check),

    Exists,
    Count,
    Sum,
    First,
    Last,
    /// `sequence, first position, last position`, the last of which may be empty
    Slice,
    /// `sequence, predicate`, where the predicate does not depend on the focus
    Select,
    /// `container, key`
    Lookup,
    /// `origin`, which is at most one item. The nodes come nearest first
    Step(Axis, &'a NodeTest),
    /// `arguments…`. The number is the index of the static context
    Operate(&'a Operation, u32),

    /// `arguments…`. The number is the index of the static context
    Native(&'a Builtin<'a>, u32),
    Call(&'a Function<'a>),
    /// `function, arguments…`
    CallValue,
    /// `call`, of a function of the host's. It may do anything, and may give a lazy sequence
    HostCall,
    /// `body`
    Closure(&'a Lambda<'a>),

    /// `name, content…`. If the name is an element or a document, it makes a shallow copy of that
    Element(&'a Constructor<'a>),
    /// `content`
    Document(&'a Constructor<'a>),
    /// `name, value`
    Attribute,
    /// `item`, whose string value a new text node gets. It may be empty
    Text {
        is_unescaped: bool,
    },
    /// `items`, with copies in place of the nodes
    Copy,
}

/// The parameters of a function item, and what a query can ask about it.
pub struct Lambda<'a> {
    pub parameters: &'a [Var<'a>],
    pub header: &'a Arc<FunctionHeader>,
}

impl Lambda<'_> {
    /// Its name in stack traces and listings.
    pub fn label(&self) -> String {
        let name = self.header.name.as_ref();
        name.map_or("an anonymous function".into(), |name| format!("{name}#{}", self.parameters.len()))
    }
}

/// A native function, with the type of its result as declared.
pub struct Builtin<'a> {
    pub id: NativeId,
    pub declaration: &'static Declaration,
    pub result: Type<'a>,
}

impl Builtin<'_> {
    pub fn is_lazy(&self) -> bool {
        self.declaration.traits.has(xq4_bytecode::Traits::LAZY)
    }
}

/// How an element or a document is constructed.
pub struct Constructor<'a> {
    /// The prefixes and URIs of the namespaces that it declares.
    pub declarations: &'a [(&'a str, &'a str)],
    pub context: u32,
    /// Whether copying changes nodes, so that nested constructors cannot share one tree.
    pub is_isolated: bool,
    /// Whether it is written directly within another, and so is not copied.
    pub is_nested: bool,
}

impl<'a> Node<'a> {
    #[inline]
    pub fn constant(&self) -> Option<&'a Value> {
        if let Op::Constant(value) = self.op { Some(value) } else { None }
    }

    #[inline]
    pub fn var(&self) -> Option<Var<'a>> {
        if let Op::Var(var) = self.op { Some(var) } else { None }
    }

    /// Whether it is `()` itself.
    pub fn is_nothing(&self) -> bool {
        self.constant().is_some_and(Value::is_empty)
    }

    /// Whether evaluating it costs nothing, cannot fail, and gives the same value anywhere.
    pub fn is_trivial(&self) -> bool {
        self.constant().is_some() || self.var().is_some_and(|var| !var.is_mutable)
    }

    pub fn mentions(&self, var: Var<'a>) -> bool {
        self.free.is_none_or(|free| free.contains(&var))
    }

    /// Whether it may be evaluated later than it is written, or not at all. If it reads from outside, it must still
    /// not pass anything that writes.
    pub fn is_movable(&self) -> bool {
        !self.flags.has(Flags::EFFECTS) && self.free.is_some_and(|free| free.iter().all(|var| !var.is_mutable))
    }

    /// Whether one evaluation can serve for several.
    pub fn is_repeatable(&self) -> bool {
        self.is_movable() && !self.flags.has(Flags::FRESH)
    }

    /// Whether it needs no check to be the left side of `/`, which must be all XML nodes or all JSON nodes. Of the
    /// expressions that may give both kinds, only a comma can give them together.
    pub fn are_origins(&self) -> bool {
        self.ty.is(Kinds::XML_NODE) || self.ty.is(Kinds::NODE) && !matches!(self.op, Op::Sequence)
    }

    /// The test, if this is one step on the child axis.
    pub fn child_test(&self) -> Option<&'a NodeTest> {
        match self.op {
            Op::Step(Axis::Child, test) if !matches!(test, NodeTest::Path(_)) => Some(test),
            _ => None,
        }
    }

    /// The intrinsic function that it calls.
    #[inline]
    pub fn intrinsic(&self) -> Option<Intrinsic> {
        if let Op::Native(builtin, _) = self.op { builtin.declaration.intrinsic } else { None }
    }

    /// Whether its arguments may be evaluated in any order.
    pub fn has_independent_args(&self) -> bool {
        let mut earlier = Flags::NONE;
        self.args.iter().all(|arg| {
            let is_independent = !earlier.conflicts_with(arg.flags);
            earlier = earlier.with(arg.flags);
            is_independent
        })
    }

    /// Visits every node, parents first.
    pub fn walk(&'a self, visit: &mut impl FnMut(Expr<'a>)) {
        visit(self);
        self.args.iter().for_each(|arg| arg.descend(|| arg.walk(visit)));
    }

    /// Runs work that recurses through this node. A small node cannot go deep, and so needs no check of the stack.
    #[inline(always)]
    pub fn descend<T>(&self, work: impl FnOnce() -> T) -> T {
        if self.size <= 16 { work() } else { xq4_xdm::deep(work) }
    }
}

impl<'a> Op<'a> {
    /// The variables that it binds.
    #[inline]
    pub fn binds(self) -> SmallVec<[Var<'a>; 4]> {
        match self {
            Op::Let(var) | Op::Try(var) | Op::Block(var) | Op::Slot(var) => smallvec::smallvec![var],
            Op::For { item, position } => std::iter::once(item).chain(position).collect(),
            Op::Rows { cells: vars, .. } | Op::Closure(&Lambda { parameters: vars, .. }) => vars.into(),
            _ => SmallVec::new(),
        }
    }

    /// The variable that it uses, apart from those of its arguments.
    #[inline]
    pub fn uses(self) -> Option<Var<'a>> {
        match self {
            Op::Var(var) | Op::Assign(var) | Op::Break(var) | Op::Row(var) | Op::Once(var) => Some(var),
            Op::Rows { table, .. } => Some(table),
            _ => None,
        }
    }
}
