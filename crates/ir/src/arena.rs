//! The memory of one compilation, and the making of nodes in it.

use std::any::Any;
use std::cell::{Cell, RefCell};

use bumpalo::Bump;
use smallvec::SmallVec;
use xq4_bytecode::{InlinedCall, Operand, Span};
use xq4_xdm::Location;
use xq4_xdm::types::SchemaRequest;

use crate::{Expr, Flags, Function, Node, Op, Type, Var, Variable, flags, infer, order};

/// Owns one compilation's syntax trees and IR.
pub struct Arena {
    pub bump: Bump,
    /// The values that have destructors, which bumpalo would not run.
    kept: typed_arena::Arena<Box<dyn Any>>,
    next_id: Cell<u32>,
    /// What a call of an unknown function item may do outside the query. The worst is assumed until the optimiser has
    /// seen all the program's function items.
    pub dynamic_call_flags: Cell<Flags>,
    /// Whether a node may have a type from a schema, and so atomize to any number of items of any type.
    pub may_meet_typed_nodes: bool,
    /// Set once lowering finds that the program needs a schema which it lacks, if only the built-in one. It must then be
    /// compiled again. The location is that of the first import.
    pub wanted_schema: RefCell<Option<(SchemaRequest, Option<Location>)>>,
    pub inlined_calls: RefCell<Vec<InlinedCall>>,
}

impl Arena {
    pub fn new(may_meet_typed_nodes: bool) -> Arena {
        let (bump, kept, next_id, inlined_calls) = Default::default();
        Arena {
            bump,
            kept,
            next_id,
            dynamic_call_flags: Cell::new(Flags::OUTSIDE),
            may_meet_typed_nodes,
            wanted_schema: RefCell::default(),
            inlined_calls,
        }
    }
}

/// A handle for making nodes. All that it makes get its span.
#[derive(Clone, Copy)]
pub struct Ir<'a> {
    pub arena: &'a Arena,
    pub span: Span,
}

impl<'a> Ir<'a> {
    /// A node lists at most this many free variables.
    const MAX_FREE: usize = 48;

    pub fn at(self, span: Span) -> Ir<'a> {
        Ir { span, ..self }
    }

    /// Stores a value that has a destructor, until the compilation ends.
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
            is_likely_short: Cell::new(false),
            has_changed: Cell::new(false),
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
            flags: Cell::new(Flags::OUTSIDE.with(Flags::FRESH).with(Flags::ENDLESS)),
            is_recursive: Cell::new(true),
            is_lazy: Cell::new(false),
        })
    }

    /// The type of what a value of type `ty` atomizes to.
    pub fn atomized(self, ty: Type<'a>) -> Type<'a> {
        ty.atomized(self.arena.may_meet_typed_nodes)
    }

    pub fn node(self, op: Op<'a>, args: &[Expr<'a>]) -> Expr<'a> {
        if let Some(var) = op.uses() {
            var.uses.set(var.uses.get() + 1);
        }
        let ty = infer::type_of(self, op, args);
        self.alloc(Node {
            op,
            args: self.slice(args),
            ty,
            flags: flags::flags_of(op, args, ty, self.arena.dynamic_call_flags.get()),
            order: order::order_of(op, args, ty),
            free: self.free_variables(op, args),
            size: args.iter().fold(1, |size, arg| arg.size.saturating_add(size)),
            span: self.span,
            is_settled: Cell::new(false),
        })
    }

    /// The node itself, unless what is now known about its variable or its callee gives it another type, flags or order.
    pub fn renewed(self, expr: Expr<'a>) -> Expr<'a> {
        let (op, args) = (expr.op, expr.args);
        let may_change = match op {
            Op::Native(builtin, _) => builtin.declaration.called_parameters != 0,
            op => matches!(op, Op::Var(_) | Op::Call(_) | Op::Global(..) | Op::CallValue),
        };
        let is_current = !may_change
            || infer::type_of(self, op, args) == expr.ty
                && flags::flags_of(op, args, expr.ty, self.arena.dynamic_call_flags.get()) == expr.flags
                && order::order_of(op, args, expr.ty) == expr.order;
        if is_current { expr } else { self.at(expr.span).node(op, args) }
    }

    fn free_variables(self, op: Op<'a>, args: &[Expr<'a>]) -> Option<&'a [Var<'a>]> {
        let (mut free, bound): (SmallVec<[Var; 8]>, _) = (op.uses().into_iter().collect(), op.binds());
        let mut open = args.iter().map(|arg| arg.free).filter(|free| free.is_none_or(|free| !free.is_empty()));
        // Most nodes have the free variables of just one argument, and can share its list.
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
        // A list that is as long as that of an argument, and has all its variables, can be shared too.
        let is_same = |own: &&[Var<'a>]| own.len() == free.len() && own.iter().all(|var| !bound.contains(var));
        Some(args.iter().filter_map(|arg| arg.free).find(is_same).unwrap_or_else(|| self.slice(&free)))
    }
}
