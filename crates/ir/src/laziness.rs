//! Which expressions may be too long to store, and which pass their items on as they come.

use xq4_xdm::types::Occurrence;

use crate::{Expr, Flags, Kinds, Op};

/// Up to this length, working through a range at once is cheaper than working through it lazily.
pub const LONGEST_EAGER_RANGE: i64 = 1 << 20;

/// The arguments that are read only as far as the result is.
pub fn streamed<'a, 's>(op: Op<'a>, args: &'s [Expr<'a>]) -> &'s [Expr<'a>] {
    match op {
        Op::Sequence | Op::For { .. } | Op::Block(_) | Op::Slot(_) | Op::Atomize => args,
        Op::Let(_) | Op::If | Op::Shortcut { .. } => &args[1..],
        Op::Coerce(check) if check.ty.occurrence == Occurrence::ANY => args,
        Op::Slice if args[2].ty.occurrence.allows(0) => &args[..1],
        _ => &[],
    }
}

/// Whether an expression can safely be stored. That includes a lazy function such as `fn:tokenize`, whose result is no
/// larger than the values that it is given.
pub fn is_bounded(expr: Expr) -> bool {
    match expr.op {
        _ if !expr.flags.has(Flags::ENDLESS) => true,
        Op::Native(builtin, _) => builtin.declaration.called_parameters == 0 && !expr.flags.has(Flags::READS),
        Op::Var(_) | Op::Range | Op::Global(..) | Op::Call(_) | Op::HostCall => false,
        _ => streamed(expr.op, expr.args).iter().all(|arg| xq4_xdm::deep(|| is_bounded(arg))),
    }
}

/// Whether a range has constant ends and few enough items to store what is made from them.
pub(crate) fn is_short_range(ends: &[Expr]) -> bool {
    let end = |index: usize| ends[index].constant()?.as_integer();
    end(0).zip(end(1)).is_some_and(|(first, last)| last.saturating_sub(first) < LONGEST_EAGER_RANGE)
}

/// The lazy variables and the ranges that make an expression [`Flags::ENDLESS`], if the program can test each of them
/// before it evaluates the expression. If none turns out to be long, the expression can safely be stored.
///
/// The caller then has the expression in two forms, so only a small one qualifies.
pub fn testable_sources<'a>(expr: Expr<'a>) -> Option<Vec<Expr<'a>>> {
    const LARGEST: u32 = 200;
    let (mut pending, mut sources) = (vec![expr], Vec::new());
    let is_known_before = |part: Expr<'a>| part.is_trivial() && part.var().is_none_or(|var| expr.mentions(var));
    // The first source is evaluated before all else, so the test of its ends adds no error.
    let first = std::iter::successors(Some(expr), |part| match part.op {
        Op::For { .. } | Op::Atomize | Op::Coerce(_) => Some(part.args[0]),
        _ => None,
    });
    let first = first.take(LARGEST as usize).last()?;
    let is_quick = |end: &Expr<'a>| end.is_repeatable() && !end.flags.has(Flags::COSTLY.with(Flags::ENDLESS));
    while let Some(part) = pending.pop() {
        match part.op {
            _ if expr.size > LARGEST || expr.free.is_none() => return None,
            Op::Var(_) if is_known_before(part) => sources.push(part),
            Op::Range if std::ptr::eq(part, first) && part.args.iter().all(is_quick) => sources.push(part),
            Op::Range if part.args.iter().all(|end| is_known_before(end) && end.ty.is_one(Kinds::INTEGER)) => {
                sources.push(part)
            }
            Op::Var(_) | Op::Range | Op::Global(..) | Op::Call(_) | Op::Native(..) | Op::HostCall => return None,
            _ => pending.extend(streamed(part.op, part.args).iter().filter(|arg| arg.flags.has(Flags::ENDLESS))),
        }
    }
    Some(sources)
}
