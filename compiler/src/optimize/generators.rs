//! Turns a pipeline of `gn:` calls that starts and ends in a sequence into one loop, where its callbacks can be
//! inlined.
//!
//! `gn:to-sequence(gn:filter(gn:make-generator-from-sequence(E), $f))` → `for $x in E where $f($x) return $x`

use xq4_bytecode::Intrinsic;
use xq4_xdm::atomic::Comparison;
use xq4_xdm::types::{ItemType, Occurrence};

use xq4_ir::{Expr, Exprs, Flags, Ir, Op, Type, Var};

/// The most stages that are put in one loop.
const LONGEST: usize = 16;

type Bindings<'a> = Vec<(Var<'a>, Expr<'a>)>;

pub(super) fn fuse<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    let called = expr
        .intrinsic()
        .filter(|called| matches!(*called, Intrinsic::GeneratorFoldLeft | Intrinsic::GeneratorToSequence))?;
    let (items, stages) = pipeline(expr.args[0]).filter(|_| !expr.flags.has(Flags::EFFECTS))?;
    let mut bindings = Bindings::new();
    let item = ir.variable(items.ty.item());
    // One variable for the value that goes into each stage, and a last one for the value that comes out.
    let values: Vec<Var> = std::iter::once(item).chain(stages.iter().map(|_| ir.variable(Type::ANY))).collect();
    let last = ir.var(values[stages.len()]);
    let (consume, result) = match *expr.args {
        [_, init, action] if called == Intrinsic::GeneratorFoldLeft => {
            let (total, action) = (ir.mutable(Type::ANY), bind(ir, action, &mut bindings));
            bindings.push((total, init));
            (ir.assign(total, ir.call_value(action, &[ir.var(total), last])), ir.var(total))
        }
        _ => (last, ir.nothing()),
    };
    let mut limits = Exprs::new();
    let run = ir.block(|stop| {
        let mut body = consume;
        for (stage, pair) in stages.iter().zip(values.windows(2)).rev() {
            let (value, argument) = (ir.var(pair[0]), bind(ir, stage.args[1], &mut bindings));
            let (passed, called) = (|| ir.let_(pair[1], value, body), || ir.call_value(argument, &[value]));
            let mut counter = || {
                let count = ir.mutable(Type::INTEGER);
                bindings.push((count, ir.constant(0)));
                (ir.increment(count), ir.compare(ir.var(count), Comparison::Less, argument))
            };
            body = match stage.intrinsic() {
                Some(Intrinsic::GeneratorForEach) => ir.let_(pair[1], called(), body),
                Some(Intrinsic::GeneratorFilter) => ir.when(called(), passed()),
                Some(Intrinsic::GeneratorRemoveWhere) => ir.if_(called(), ir.nothing(), passed()),
                Some(Intrinsic::GeneratorTakeWhile) => ir.if_(called(), passed(), stop),
                Some(Intrinsic::GeneratorSkip) => {
                    let (increment, is_early) = counter();
                    ir.if_(is_early, increment, passed())
                }
                _ => {
                    let (increment, wants_more) = counter();
                    limits.push(argument);
                    ir.sequence(&[passed(), increment, ir.if_(wants_more, ir.nothing(), stop)])
                }
            };
        }
        ir.for_(item, None, items, body)
    });
    let run =
        limits.iter().fold(run, |run, limit| ir.when(ir.compare(limit, Comparison::Greater, ir.constant(0)), run));
    Some(ir.let_all(bindings.into_iter(), ir.sequence(&[run, result])))
}

/// The sequence at the start of a pipeline, and the calls that its items pass through.
fn pipeline<'a>(mut generator: Expr<'a>) -> Option<(Expr<'a>, Exprs<'a>)> {
    let mut stages = Exprs::new();
    while stages.len() <= LONGEST {
        match (generator.op, generator.intrinsic()) {
            (Op::Coerce(check), _) if is_generator(&check.ty.item) && check.ty.occurrence == Occurrence::ONE => {}
            (_, Some(Intrinsic::GeneratorFromSequence)) => return Some((generator.args[0], stages)),
            (
                _,
                Some(
                    Intrinsic::GeneratorForEach
                    | Intrinsic::GeneratorFilter
                    | Intrinsic::GeneratorRemoveWhere
                    | Intrinsic::GeneratorTakeWhile
                    | Intrinsic::GeneratorSkip
                    | Intrinsic::GeneratorTake,
                ),
            ) => stages.insert(0, generator),
            _ => return None,
        }
        generator = generator.args[0];
    }
    None
}

fn is_generator(ty: &ItemType) -> bool {
    matches!(ty, ItemType::Record(Some(record)) if record.is_generator())
}

fn bind<'a>(ir: Ir<'a>, value: Expr<'a>, bindings: &mut Bindings<'a>) -> Expr<'a> {
    let var = ir.variable_for(value);
    bindings.push((var, value));
    ir.var(var)
}
