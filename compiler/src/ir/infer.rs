//! The type and the flags of a node, from those of its arguments.

use xq4_bytecode::{NodeTest, Operation, Traits};
use xq4_xdm::NodeKind;
use xq4_xdm::atomic::Arithmetic;
use xq4_xdm::tree::Axis;
use xq4_xdm::types::{CastTarget, ItemType, NameTest, Occurrence};

use super::{Builtin, Expr, Flags, Kinds, Op, Type};

pub(super) fn type_of<'a>(op: Op<'a>, args: &[Expr<'a>]) -> Type<'a> {
    let arg = |index: usize| args[index].ty;
    match op {
        Op::Constant(value) => Type::of_value(value),
        Op::Var(var) => var.ty.get(),
        Op::Global(_, function) | Op::Call(function) => function.result.get(),
        // A `Break` can cut a sequence short, so a failing part does not hide the others.
        Op::Sequence => args.iter().fold(Type::EMPTY, |all, part| match part.ty.occurrence {
            Occurrence::NEVER => all.or(Type::one(Kinds::NONE)),
            _ => all.then(part.ty),
        }),
        Op::Let(_) => arg(1),
        Op::For { .. } if arg(0).occurrence == Occurrence::NEVER => Type::NEVER,
        Op::For { .. } => arg(1).repeated(arg(0).occurrence),
        Op::If => arg(1).or(arg(2)),
        Op::Try(_) => arg(0).or(arg(1)),
        Op::Assign(_) | Op::Break(_) | Op::Row(_) => Type::EMPTY,
        Op::Block(_) => arg(0).part(),
        Op::Rows { .. } => arg(0).repeated(Occurrence::ANY),
        Op::Slot(_) | Op::Once(_) | Op::Unforced => arg(0),

        Op::And | Op::Or | Op::Not | Op::Truth | Op::InstanceOf(_) | Op::Exists => Type::BOOLEAN,
        Op::Compare(test) if test.is_general() => Type::BOOLEAN,
        Op::Compare(_) => of_operands(Kinds::BOOLEAN, args),
        Op::Arithmetic(operator) => of_operands(arithmetic(operator, operand(arg(0)), operand(arg(1))), args),
        Op::Range => Type::new(Kinds::INTEGER, Occurrence::ANY),
        Op::Concat | Op::Text => Type::one(Kinds::STRING),
        Op::Atomize => arg(0).atomized(),
        Op::Coerce(check) => coerced(arg(0), Type::declared(&check.ty)),

        Op::Count => Type::INTEGER,
        Op::Sum => match operand(arg(0)) {
            kinds if kinds.is_within(Kinds::NUMERIC) => Type::one(kinds | Kinds::INTEGER),
            _ => Type::one(Kinds::NUMERIC | Kinds::OTHER_ATOMIC),
        },
        Op::Slice => arg(0).part(),
        Op::First | Op::Last => {
            arg(0).occurring(if arg(0).occurrence.allows(0) { Occurrence::OPTIONAL } else { Occurrence::ONE })
        }
        Op::Select if arg(1).is_at_most_one() && arg(1).is(Kinds::NUMERIC) => arg(0).occurring(Occurrence::OPTIONAL),
        Op::Select => arg(0).part(),
        Op::Lookup | Op::CallValue => Type::ANY,
        Op::Step(axis, test) => step(arg(0), axis, test),
        Op::Operate(operation, _) => of_operation(operation, args),
        Op::Native(builtin, _) => of_native(builtin, args),
        Op::Closure(_) => Type::one(Kinds::CLOSURE),
        Op::Element(_) => Type::one(Kinds::ELEMENT),
        Op::Document(_) => Type::one(Kinds::DOCUMENT),
        Op::Attribute => Type::one(Kinds::ATTRIBUTE),
    }
}

/// One item, or none if an operand may atomize to none.
fn of_operands<'a>(kinds: Kinds, operands: &[Expr<'a>]) -> Type<'a> {
    let may_be_empty = operands.iter().any(|operand| operand.ty.atomized().occurrence.allows(0));
    Type::new(kinds, if may_be_empty { Occurrence::OPTIONAL } else { Occurrence::ONE })
}

/// The kinds that arithmetic sees in an operand.
fn operand(ty: Type) -> Kinds {
    let kinds = ty.atomized().kinds;
    if kinds.overlaps(Kinds::UNTYPED) { (kinds - Kinds::UNTYPED) | Kinds::DOUBLE } else { kinds }
}

fn arithmetic(operator: Arithmetic, a: Kinds, b: Kinds) -> Kinds {
    let exact = Kinds::INTEGER | Kinds::DECIMAL;
    match operator {
        Arithmetic::IntegerDivide => Kinds::INTEGER,
        _ if (a | b).overlaps(Kinds::OTHER_ATOMIC) => Kinds::NUMERIC | Kinds::OTHER_ATOMIC,
        _ if a == Kinds::DOUBLE || b == Kinds::DOUBLE => Kinds::DOUBLE,
        _ if (a | b) == Kinds::INTEGER && operator != Arithmetic::Divide => Kinds::INTEGER,
        _ if (a | b).is_within(exact) => exact,
        _ => Kinds::NUMERIC,
    }
}

fn coerced<'a>(supplied: Type<'a>, required: Type<'a>) -> Type<'a> {
    if supplied.may_be(Kinds::ARRAY | Kinds::JSON_NODE) || required.declared.is_none() {
        return required;
    }
    let stays = supplied.is(Kinds::XML_NODE) && required.may_be(Kinds::XML_NODE) && !required.may_be(Kinds::ATOMIC);
    let kinds = if stays || required.kinds == Kinds::ALL { supplied.kinds & required.kinds } else { required.kinds };
    match supplied.occurrence.and(required.occurrence) {
        Occurrence::NEVER => required,
        occurrence => Type { kinds, ..required }.occurring(occurrence),
    }
}

fn step<'a>(origin: Type<'a>, axis: Axis, test: &NodeTest) -> Type<'a> {
    let when = |condition: bool, kinds: Kinds| if condition { kinds } else { Kinds::NONE };
    let in_start_tag = Kinds::ATTRIBUTE | Kinds::of_node(NodeKind::Namespace);
    let xml = match axis {
        Axis::Attribute | Axis::DescendantAttribute | Axis::Namespace => Kinds::of_node(axis.principal_kind()),
        Axis::Itself => Kinds::NONE,
        Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf => Kinds::ELEMENT | Kinds::DOCUMENT,
        _ => Kinds::XML_NODE - in_start_tag - Kinds::DOCUMENT,
    } | when(axis.includes_self(), origin.kinds & Kinds::XML_NODE);
    let has_json = origin.may_be(Kinds::JSON_NODE | Kinds::MAP | Kinds::ARRAY) && !xml.is_within(in_start_tag)
        || axis == Axis::Itself && !origin.is(Kinds::XML_NODE);
    let kinds = (when(origin.may_be(Kinds::XML_NODE), xml) | when(has_json, Kinds::JSON_NODE)) & tested_kinds(test);
    let is_named = matches!(test, NodeTest::Name { name: NameTest::Exact(_), .. });
    let is_single = matches!(axis, Axis::Itself | Axis::Parent) || axis == Axis::Attribute && is_named;
    Type::new(kinds, if is_single { Occurrence::OPTIONAL } else { Occurrence::ANY })
}

fn tested_kinds(test: &NodeTest) -> Kinds {
    match test {
        NodeTest::Type(ty) => Kinds::bounds(ty).0,
        NodeTest::Name { kind, .. } => Kinds::of_node(*kind) | Kinds::JSON_NODE,
        NodeTest::Path(steps) => steps.last().map_or(Kinds::NONE, tested_kinds),
        NodeTest::Union(tests) => tests.iter().fold(Kinds::NONE, |kinds, test| kinds | tested_kinds(test)),
    }
}

fn of_operation<'a>(operation: &'a Operation, args: &[Expr<'a>]) -> Type<'a> {
    use Operation::*;
    let arg = |index: usize| args[index].ty;
    let as_nodes = |ty: Type| match ty.may_be(Kinds::MAP | Kinds::ARRAY) {
        true => ty.kinds & Kinds::NODE | Kinds::JSON_NODE,
        false => ty.kinds & Kinds::NODE,
    };
    match operation {
        Negate(_) => of_operands(operand(arg(0)) & Kinds::NUMERIC, args),
        Range => Type::new(Kinds::INTEGER, Occurrence::ANY),
        CompareValues(_) | CompareNodes(_) => Type::BOOLEAN.or_empty(),
        CompareGeneral(_) | MatchesCase | Selects | Castable(_) | HasRows | HasMember | ErrorMatches(_)
        | IsSupplied(_) => Type::BOOLEAN,
        Cast(CastTarget::Type(ty)) if ty.item.is_atomic() => {
            let supplied = Type::new(Kinds::ATOMIC, arg(0).atomized().occurrence);
            let declared = matches!(ty.item, ItemType::Atomic(_)).then_some(&ty.item);
            Type { declared, ..coerced(supplied, Type::declared(ty)) }
        }
        Cast(CastTarget::Type(ty)) => Type::matching(ty),
        Cast(CastTarget::List(..)) => Type::new(Kinds::STRING, Occurrence::ANY),
        Treat(ty) => Type::matching(ty),
        Join => Type::one(Kinds::STRING),
        Reverse | CheckGenerator(_) => arg(0),
        Slice | Filter(_) | Covering(_) => arg(0).part(),
        Origins => Type::new(as_nodes(arg(0)), arg(0).occurrence),
        Root if arg(0).is(Kinds::XML_NODE) => Type::one(Kinds::DOCUMENT),
        Root => Type::one(Kinds::DOCUMENT | Kinds::JSON_NODE),
        Search(path) => step(arg(0), path.axis, &path.steps),
        DynamicStep(_) => Type::new(Kinds::NODE, Occurrence::ANY),
        PathResult if arg(0).is_at_most_one() => arg(0),
        PathResult => arg(0).occurring(arg(0).occurrence.or(Occurrence::ONE)),
        Union | Intersect | Except => Type::new((arg(0).kinds | arg(1).kinds) & Kinds::NODE, Occurrence::ANY),
        MakeMap | MakeMapWith(_) | MergeMaps | PutFields => Type::one(Kinds::MAP),
        MakeArray | ArrayOfItems => Type::one(Kinds::ARRAY),
        MakeMethod => Type::one(Kinds::CLOSURE),
        Partial(_) if arg(0).is_one(Kinds::FUNCTION) => Type::one(Kinds::CLOSURE),
        Partial(_) => Type::new(Kinds::CLOSURE, Occurrence::ANY),
        NodeName(_) => Type::one(Kinds::QNAME | Kinds::STRING),
        MakeLeaf(NodeKind::Text) => Type::one(Kinds::of_node(NodeKind::Text)).or_empty(),
        MakeLeaf(kind) => Type::one(Kinds::of_node(*kind)),
        Raise(..) | Rethrow => Type::NEVER,
        // A table has the type of the items in it.
        Probe => arg(0).occurring(Occurrence::ANY),
        Members | LookupMethods | NewMembers | NewTable(_) | ErrorField(_) | Supplied(_) => Type::ANY,
    }
}

/// Some functions give items of their first argument, or numbers like it.
fn of_native<'a>(builtin: &Builtin<'a>, args: &[Expr<'a>]) -> Type<'a> {
    let (declared, Some(first)) = (builtin.result, args.first().map(|arg| arg.ty)) else { return builtin.result };
    let like_first = if first.occurrence.allows(0) { declared.occurrence } else { Occurrence::ONE };
    match builtin.declaration.name.strip_prefix("fn:") {
        Some("reverse" | "unordered" | "identity" | "trace") => first,
        Some(
            "head" | "foot" | "tail" | "trunk" | "subsequence" | "remove" | "filter" | "sort" | "sort-by" | "sort-with"
            | "take-while" | "slice" | "zero-or-one" | "exactly-one" | "one-or-more" | "distinct-values" | "items-at"
            | "replicate" | "highest" | "lowest",
        ) if first.kinds != Kinds::NONE => first.occurring(declared.occurrence),
        Some("abs" | "floor" | "ceiling" | "round" | "round-half-to-even" | "min" | "max")
            if matches!(first.kinds, Kinds::INTEGER | Kinds::DOUBLE) =>
        {
            Type::new(first.kinds, like_first)
        }
        _ if builtin.declaration.name.starts_with("math:") => declared.occurring(like_first),
        _ => declared,
    }
}

pub(super) fn flags_of<'a>(op: Op<'a>, args: &[Expr<'a>], ty: Type<'a>, program_has_effects: bool) -> Flags {
    let when = |condition: bool, flags: Flags| if condition { flags } else { Flags::NONE };
    let of_unknown_call = Flags::FRESH.with(Flags::COSTLY).with(when(program_has_effects, Flags::EFFECTS));
    let own = match op {
        Op::Closure(_) => return Flags::FRESH,
        Op::Var(var) => when(var.is_lazy.get(), Flags::ENDLESS),
        Op::Global(_, initializer) => when(initializer.is_lazy.get(), Flags::ENDLESS),
        Op::Unforced => Flags::ENDLESS,
        Op::Range => when(!is_short_range(args), Flags::ENDLESS),
        Op::For { .. } | Op::Rows { .. } | Op::Concat => Flags::COSTLY,
        Op::Step(axis, _) => when(!matches!(axis, Axis::Itself | Axis::Parent | Axis::Attribute), Flags::COSTLY),
        Op::Operate(Operation::MakeLeaf(_) | Operation::Partial(_) | Operation::LookupMethods, _) => Flags::FRESH,
        Op::Operate(Operation::NewTable(_) | Operation::Raise(..), _) => Flags::NONE,
        Op::Operate(..) => Flags::COSTLY,
        Op::Element(_) | Op::Document(_) | Op::Attribute => Flags::FRESH,
        Op::Call(function) => function.flags.get().with(Flags::COSTLY),
        Op::CallValue if !args[0].ty.is(Kinds::MAP | Kinds::ARRAY) => of_unknown_call,
        Op::Native(builtin, _) => {
            let has = |traits| builtin.declaration.traits.has(traits);
            let when_called = |argument: &Expr| match argument.op {
                Op::Closure(_) => argument.args[0].flags.without(Flags::ENDLESS),
                _ => when(argument.ty.may_be(Kinds::CLOSURE | Kinds::MAP), of_unknown_call),
            };
            let callbacks = args.iter().filter(|arg| arg.ty.may_be(Kinds::FUNCTION) && takes_functions(builtin));
            (callbacks.map(when_called).fold(Flags::COSTLY, Flags::with))
                .with(when(has(Traits::EFFECTS), Flags::EFFECTS))
                .with(when(has(Traits::FRESH), Flags::FRESH))
                .with(when(has(Traits::LAZY), Flags::ENDLESS))
        }
        _ => Flags::NONE,
    };
    let is_endless = streamed(op, args).iter().any(|arg| arg.flags.has(Flags::ENDLESS));
    let inherited = args.iter().fold(Flags::NONE, |flags, arg| flags.with(arg.flags)).without(Flags::ENDLESS);
    inherited.with(own).with(when(is_endless, Flags::ENDLESS)).without(when(ty.is_at_most_one(), Flags::ENDLESS))
}

/// The arguments that are read only as far as the result is.
pub fn streamed<'a, 's>(op: Op<'a>, args: &'s [Expr<'a>]) -> &'s [Expr<'a>] {
    match op {
        Op::Sequence | Op::For { .. } | Op::Block(_) | Op::Slot(_) | Op::Atomize => args,
        Op::Let(_) | Op::If => &args[1..],
        Op::Coerce(check) if check.ty.occurrence == Occurrence::ANY => args,
        Op::Slice if args[2].ty.occurrence.allows(0) => &args[..1],
        _ => &[],
    }
}

/// Whether a range has constant ends and few enough items to store what is made from them.
fn is_short_range(ends: &[Expr]) -> bool {
    let end = |index: usize| ends[index].constant()?.as_integer();
    end(0).zip(end(1)).is_some_and(|(first, last)| last.saturating_sub(first) < super::LONGEST_EAGER_RANGE)
}

fn takes_functions(builtin: &Builtin) -> bool {
    ["fn(", "key-record", "fn:generator"].iter().any(|mark| builtin.declaration.signature.contains(mark))
}
