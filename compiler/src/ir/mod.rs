//! The intermediate representation: a tree of uniform nodes in an arena.
//!
//! Names are resolved, the focus is ordinary variables, and paths, filters and FLWOR are all [`Op::For`]. A node is
//! immutable, and [`Ir::node`] works out its type and flags from its arguments. A variable has one binder in the tree.

mod build;
mod infer;
mod order;
mod types;

use std::any::Any;
use std::cell::Cell;
use std::sync::Arc;

use bumpalo::Bump;
use smallvec::SmallVec;
use xq4_bytecode::{Check, Declaration, FunctionHeader, NativeId, NodeTest, Operand, Operation, Span, Test};
use xq4_xdm::Value;
use xq4_xdm::atomic::Arithmetic;
use xq4_xdm::tree::Axis;
use xq4_xdm::types::SequenceType;

pub use infer::streamed;
pub use order::Order;
pub use types::{Kinds, Type};

/// Up to this length, working through a range at once is cheaper than working through it lazily.
pub const LONGEST_EAGER_RANGE: i64 = 1 << 20;

pub type Expr<'a> = &'a Node<'a>;
pub type Exprs<'a> = SmallVec<[Expr<'a>; 4]>;

pub struct Node<'a> {
    pub op: Op<'a>,
    pub args: &'a [Expr<'a>],
    pub ty: Type<'a>,
    pub flags: Flags,
    pub order: Order<'a>,
    /// The variables that it uses and does not bind. `None` if there are too many to list.
    pub free: Option<&'a [Var<'a>]>,
    /// How many nodes it has.
    pub size: u32,
    pub span: Span,
}

/// Each is given with its arguments.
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
    /// `body, handler`, with the variable of the error
    Try(Var<'a>),

    /// `value`; gives the empty sequence
    Assign(Var<'a>),
    /// `body`, which a `Break` with this label ends
    Block(Var<'a>),
    Break(Var<'a>),
    /// `cells…`; adds a row to a table
    Row(Var<'a>),
    /// `body`, for each row of a table
    Rows {
        table: Var<'a>,
        cells: &'a [Var<'a>],
    },
    /// `body`, within which the `Once` with this slot is evaluated at most once
    Slot(Var<'a>),
    /// `value`
    Once(Var<'a>),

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
    /// With the index of the static context
    Operate(&'a Operation, u32),

    /// With the index of the static context
    Native(&'a Builtin<'a>, u32),
    Call(&'a Function<'a>),
    /// `function, arguments…`
    CallValue,
    /// `call`, of a host function that may give a lazy sequence
    Unforced,
    /// `body`
    Closure(&'a Lambda<'a>),

    /// `name, content…`
    Element(&'a Constructor<'a>),
    /// `content`
    Document(&'a Constructor<'a>),
    /// `name, value`
    Attribute,
    /// `string`; only in the content of an element
    Text,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Flags(u8);

impl Flags {
    pub const NONE: Flags = Flags(0);
    /// It has side effects, so it is neither dropped nor moved.
    pub const EFFECTS: Flags = Flags(1);
    /// It makes nodes or functions, so two evaluations cannot share a result.
    pub const FRESH: Flags = Flags(2);
    /// It loops or calls, so it is worth evaluating only once.
    pub const COSTLY: Flags = Flags(4);
    /// Its result may be far longer than anything in memory, so storing it is a last resort.
    pub const ENDLESS: Flags = Flags(8);

    pub const fn with(self, other: Flags) -> Flags {
        Flags(self.0 | other.0)
    }

    pub const fn without(self, other: Flags) -> Flags {
        Flags(self.0 & !other.0)
    }

    /// Whether it has any of `others`.
    pub fn has(self, others: Flags) -> bool {
        self.0 & others.0 != 0
    }
}

pub type Var<'a> = &'a Variable<'a>;

pub struct Variable<'a> {
    pub id: u32,
    /// Accumulators, counters, tables and labels: only the compiler makes these.
    pub is_mutable: bool,
    pub ty: Cell<Type<'a>>,
    pub order: Cell<Order<'a>>,
    pub uses: Cell<u32>,
    /// Whether its register may hold a lazy sequence.
    pub is_lazy: Cell<bool>,
    /// For passes: how many loops and functions are around the binder.
    pub depth: Cell<u32>,
    /// For passes: whether a use is in a loop, a function or a `try` that the binder is not in.
    pub is_used_deeper: Cell<bool>,
    /// For passes: what the variable stands for.
    pub value: Cell<Option<Expr<'a>>>,
    /// For the emitter.
    pub location: Cell<Operand>,
}

impl PartialEq for Variable<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

/// A declared function, the initializer of a global, or the query body.
pub struct Function<'a> {
    pub id: u32,
    pub label: &'a str,
    pub parameters: &'a [Var<'a>],
    pub body: Cell<Option<Expr<'a>>>,
    pub result: Cell<Type<'a>>,
    pub order: Cell<Order<'a>>,
    pub flags: Cell<Flags>,
    pub is_recursive: Cell<bool>,
    /// Whether it initializes a global that may hold a lazy sequence.
    pub is_lazy: Cell<bool>,
}

pub struct Lambda<'a> {
    pub parameters: &'a [Var<'a>],
    pub header: &'a Arc<FunctionHeader>,
}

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

pub struct Constructor<'a> {
    pub declarations: &'a [(&'a str, &'a str)],
    pub context: u32,
    /// Whether copying changes nodes, so that nested constructors cannot share one tree.
    pub is_isolated: bool,
    /// Whether it is written directly within another, and so is not copied.
    pub is_nested: bool,
}

impl<'a> Node<'a> {
    pub fn constant(&self) -> Option<&'a Value> {
        if let Op::Constant(value) = self.op { Some(value) } else { None }
    }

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

    /// Whether it may be evaluated later than it is written, or not at all.
    pub fn is_movable(&self) -> bool {
        !self.flags.has(Flags::EFFECTS) && self.free.is_some_and(|free| free.iter().all(|var| !var.is_mutable))
    }

    /// Whether one evaluation can serve for several.
    pub fn is_repeatable(&self) -> bool {
        self.is_movable() && !self.flags.has(Flags::FRESH)
    }

    /// Whether it can be the left side of `/` as it is. Only a comma is likely to mix XML nodes with JSON nodes.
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

    /// The name of the native function that it calls.
    pub fn native_name(&self) -> Option<&'static str> {
        if let Op::Native(builtin, _) = self.op { Some(builtin.declaration.name) } else { None }
    }

    /// Visits every node, parents first.
    pub fn walk(&'a self, visit: &mut impl FnMut(Expr<'a>)) {
        let mut pending: SmallVec<[Expr; 32]> = smallvec::smallvec![self];
        while let Some(node) = pending.pop() {
            visit(node);
            pending.extend(node.args.iter().rev().copied());
        }
    }
}

impl<'a> Op<'a> {
    /// The variables that it binds.
    pub fn binds(self) -> SmallVec<[Var<'a>; 4]> {
        match self {
            Op::Let(var) | Op::Try(var) | Op::Block(var) | Op::Slot(var) => smallvec::smallvec![var],
            Op::For { item, position } => std::iter::once(item).chain(position).collect(),
            Op::Rows { cells: vars, .. } | Op::Closure(&Lambda { parameters: vars, .. }) => vars.into(),
            _ => SmallVec::new(),
        }
    }

    /// The variable that it uses, apart from those of its arguments.
    pub fn uses(self) -> Option<Var<'a>> {
        match self {
            Op::Var(var) | Op::Assign(var) | Op::Break(var) | Op::Row(var) | Op::Once(var) => Some(var),
            Op::Rows { table, .. } => Some(table),
            _ => None,
        }
    }
}

/// Owns one compilation's syntax trees and IR.
#[derive(Default)]
pub struct Arena {
    pub bump: Bump,
    /// What has a destructor, which bumpalo would not run.
    kept: typed_arena::Arena<Box<dyn Any>>,
    next_id: Cell<u32>,
    /// Whether the program names a function with side effects, which any dynamic call might then reach.
    pub has_effects: Cell<bool>,
}

/// Makes nodes, all with one span.
#[derive(Clone, Copy)]
pub struct Ir<'a> {
    pub arena: &'a Arena,
    pub span: Span,
}

impl<'a> Ir<'a> {
    const MAX_FREE: usize = 48;

    pub fn at(self, span: Span) -> Ir<'a> {
        Ir { span, ..self }
    }

    pub fn keep<T: 'static>(self, value: T) -> &'a T {
        self.arena.kept.alloc(Box::new(value)).downcast_ref().expect("it was just stored with this type")
    }

    pub fn alloc<T>(self, value: T) -> &'a T {
        const { assert!(!std::mem::needs_drop::<T>()) };
        self.arena.bump.alloc(value)
    }

    pub fn slice<T: Copy>(self, items: &[T]) -> &'a [T] {
        self.arena.bump.alloc_slice_copy(items)
    }

    pub fn text(self, text: &str) -> &'a str {
        self.arena.bump.alloc_str(text)
    }

    fn next_id(self) -> u32 {
        self.arena.next_id.replace(self.arena.next_id.get() + 1)
    }

    pub fn new_variable(self, ty: Type<'a>, is_mutable: bool) -> Var<'a> {
        self.alloc(Variable {
            id: self.next_id(),
            is_mutable,
            ty: Cell::new(ty),
            order: Cell::default(),
            uses: Cell::new(0),
            is_lazy: Cell::new(false),
            depth: Cell::new(0),
            is_used_deeper: Cell::new(false),
            value: Cell::new(None),
            location: Cell::new(Operand(0)),
        })
    }

    /// A function whose body is still to come, and of which the worst is assumed until then.
    pub fn function(self, label: &str, parameters: &[Var<'a>], result: Type<'a>) -> &'a Function<'a> {
        self.alloc(Function {
            id: self.next_id(),
            label: self.text(label),
            parameters: self.slice(parameters),
            body: Cell::new(None),
            result: Cell::new(result),
            order: Cell::default(),
            flags: Cell::new(Flags::EFFECTS.with(Flags::FRESH).with(Flags::ENDLESS)),
            is_recursive: Cell::new(true),
            is_lazy: Cell::new(false),
        })
    }

    pub fn node(self, op: Op<'a>, args: &[Expr<'a>]) -> Expr<'a> {
        if let Some(var) = op.uses() {
            var.uses.set(var.uses.get() + 1);
        }
        let ty = infer::type_of(op, args);
        self.alloc(Node {
            op,
            args: self.slice(args),
            ty,
            flags: infer::flags_of(op, args, ty, self.arena.has_effects.get()),
            order: order::order_of(op, args, ty),
            free: self.free_variables(op, args),
            size: args.iter().fold(1, |size, arg| arg.size.saturating_add(size)),
            span: self.span,
        })
    }

    fn free_variables(self, op: Op<'a>, args: &[Expr<'a>]) -> Option<&'a [Var<'a>]> {
        let (mut free, bound): (SmallVec<[Var; 8]>, _) = (op.uses().into_iter().collect(), op.binds());
        let mut open = args.iter().map(|arg| arg.free).filter(|free| free.is_none_or(|free| !free.is_empty()));
        if free.is_empty()
            && bound.is_empty()
            && let (only, None) = (open.next(), open.next())
        {
            return only.unwrap_or(Some(&[]));
        }
        for arg in args {
            for var in arg.free? {
                if !free.contains(var) && !bound.contains(var) {
                    free.push(var);
                }
            }
            if free.len() > Ir::MAX_FREE {
                return None;
            }
        }
        Some(self.slice(&free))
    }
}
