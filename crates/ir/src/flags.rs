//! What evaluating an expression may do, apart from giving its value. Every rewrite is guarded by these flags.

use xq4_bytecode::{Operation, Traits};
use xq4_xdm::tree::Axis;

use crate::laziness::{is_short_range, streamed};
use crate::{Builtin, Expr, Kinds, Op, Type};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Flags(u8);

impl Flags {
    pub const NONE: Flags = Flags(0);
    /// It has side effects, so it is neither dropped nor moved.
    pub const EFFECTS: Flags = Flags(1);
    /// Its effects may change what is read from outside. It never comes without `EFFECTS`.
    pub const WRITES: Flags = Flags(1 << 1);
    /// It reads from outside, so it is not moved past anything that `WRITES`.
    pub const READS: Flags = Flags(1 << 2);
    /// It `READS` again each time, so its value is not kept past anything that `WRITES`.
    pub const REREADS: Flags = Flags(1 << 3);
    /// It makes nodes or functions, so two evaluations cannot share a result.
    pub const FRESH: Flags = Flags(1 << 4);
    /// It loops or calls, so it is worth evaluating only once.
    pub const COSTLY: Flags = Flags(1 << 5);
    /// Its result may be far longer than anything in memory, so storing it is a last resort.
    pub const ENDLESS: Flags = Flags(1 << 6);

    /// All the ways of dealing with the world outside the query.
    pub const OUTSIDE: Flags = Flags::EFFECTS.with(Flags::WRITES).with(Flags::READS).with(Flags::REREADS);

    pub const fn with(self, other: Flags) -> Flags {
        Flags(self.0 | other.0)
    }

    pub const fn without(self, other: Flags) -> Flags {
        Flags(self.0 & !other.0)
    }

    pub const fn only(self, kept: Flags) -> Flags {
        Flags(self.0 & kept.0)
    }

    /// Whether it has any of `others`.
    pub fn has(self, others: Flags) -> bool {
        self.0 & others.0 != 0
    }

    /// Whether it matters which of two expressions with these flags is evaluated first.
    pub fn conflicts_with(self, other: Flags) -> bool {
        let writes_what_is_read = |a: Flags, b: Flags| a.has(Flags::WRITES) && b.has(Flags::READS);
        self.has(Flags::EFFECTS) && other.has(Flags::EFFECTS)
            || writes_what_is_read(self, other)
            || writes_what_is_read(other, self)
    }

    /// What a node does itself, apart from its arguments and the function items that it calls.
    pub fn own(op: Op, args: &[Expr]) -> Flags {
        match op {
            Op::Var(var) => when(var.is_lazy.get(), Flags::ENDLESS),
            Op::Global(_, initializer) => when(initializer.is_lazy.get(), Flags::ENDLESS),
            Op::HostCall => Flags::OUTSIDE.with(Flags::ENDLESS),
            Op::Range => when(!is_short_range(args), Flags::ENDLESS),
            Op::For { .. } | Op::Rows { .. } | Op::Concat | Op::Memo { .. } => Flags::COSTLY,
            Op::Step(axis, _) => when(!matches!(axis, Axis::Itself | Axis::Parent | Axis::Attribute), Flags::COSTLY),
            Op::Operate(Operation::MakeLeaf(_) | Operation::Partial(_) | Operation::LookupMethods, _) => Flags::FRESH,
            Op::Operate(Operation::Validate(_), _) => Flags::FRESH.with(Flags::COSTLY),
            Op::Operate(Operation::NewTable(_) | Operation::Raise(..), _) => Flags::NONE,
            Op::Operate(..) => Flags::COSTLY,
            Op::Element(_) | Op::Document(_) | Op::Attribute | Op::Text { .. } | Op::Copy | Op::Closure(_) => {
                Flags::FRESH
            }
            Op::Call(function) => function.flags.get().with(Flags::COSTLY),
            Op::Native(builtin, _) => of_native(builtin, args),
            _ => Flags::NONE,
        }
    }
}

fn when(condition: bool, flags: Flags) -> Flags {
    if condition { flags } else { Flags::NONE }
}

fn of_native(builtin: &Builtin, args: &[Expr]) -> Flags {
    let has = |traits| builtin.declaration.traits.has(traits);
    let is_stable = has(Traits::STABLE) && args.iter().skip(1).all(|option| option.is_nothing());
    (Flags::COSTLY)
        .with(when(has(Traits::EFFECTS.with(Traits::WRITES)), Flags::EFFECTS))
        .with(when(has(Traits::WRITES), Flags::WRITES))
        .with(when(has(Traits::READS), Flags::READS.with(when(!is_stable, Flags::REREADS))))
        .with(when(has(Traits::FRESH), Flags::FRESH))
        .with(when(has(Traits::LAZY), Flags::ENDLESS))
}

/// `of_any_item` is what the program's function items may do outside, all taken together.
pub(crate) fn flags_of<'a>(op: Op<'a>, args: &[Expr<'a>], ty: Type<'a>, of_any_item: Flags) -> Flags {
    let of_unknown_call = of_any_item.with(Flags::FRESH).with(Flags::COSTLY);
    let of_calls = match op {
        // Making a function item does not run its body.
        Op::Closure(_) => return Flags::own(op, args),
        Op::CallValue if let Op::Closure(_) = args[0].op => when_called(args[0], of_unknown_call).with(Flags::COSTLY),
        Op::CallValue => when(!args[0].ty.is(Kinds::MAP | Kinds::ARRAY), of_unknown_call),
        Op::Native(builtin, _) => {
            let called = args.iter().enumerate().filter(|(index, _)| builtin.declaration.calls_parameter(*index));
            called.fold(Flags::NONE, |flags, (_, arg)| flags.with(when_called(arg, of_unknown_call)))
        }
        _ => Flags::NONE,
    };
    let is_endless = streamed(op, args).iter().any(|arg| arg.flags.has(Flags::ENDLESS));
    let inherited = args.iter().fold(Flags::NONE, |flags, arg| flags.with(arg.flags)).without(Flags::ENDLESS);
    let flags = inherited.with(Flags::own(op, args)).with(of_calls).with(when(is_endless, Flags::ENDLESS));
    flags.without(when(ty.is_at_most_one(), Flags::ENDLESS))
}

/// What may happen if the functions in a value are called. They may lie inside a map of options.
fn when_called(value: Expr, of_unknown_call: Flags) -> Flags {
    let of_parts = || {
        let each = value.args.iter().map(|part| xq4_xdm::deep(|| when_called(part, of_unknown_call)));
        each.fold(Flags::NONE, Flags::with)
    };
    match value.op {
        Op::Closure(_) => value.args[0].flags.without(Flags::ENDLESS),
        Op::Operate(Operation::MakeMap | Operation::MakeMapWith(_), _) | Op::Coerce(_) | Op::Sequence => of_parts(),
        _ => when(value.ty.may_be(Kinds::FUNCTION | Kinds::JSON_NODE), of_unknown_call),
    }
}
