//! The type of a node, from those of its arguments.

use xq4_bytecode::{Intrinsic, NodeTest, Operation, Traits};
use xq4_xdm::NodeKind;
use xq4_xdm::atomic::Arithmetic;
use xq4_xdm::tree::Axis;
use xq4_xdm::types::{CastTarget, Conversion, ItemType, NameTest, Occurrence};

use crate::{Builtin, Expr, Ir, Kinds, Op, Type, containers};

pub(super) fn type_of<'a>(ir: Ir<'a>, op: Op<'a>, args: &[Expr<'a>]) -> Type<'a> {
    let arg = |index: usize| args[index].ty;
    match op {
        Op::Constant(value) => Type::of_value(value),
        Op::Var(var) => var.ty.get(),
        Op::Global(_, function) | Op::Call(function) => function.result.get(),
        // The items before a part that always fails can still be read. That part counts as more items, so that a reader
        // which stops before it is not taken for one that reads everything.
        Op::Sequence => args.iter().fold(Type::EMPTY, |all, part| match part.ty.occurrence {
            Occurrence::NEVER => all.or(all.then(all)).or(Type::one(Kinds::NONE)),
            _ => all.then(part.ty),
        }),
        Op::Let(_) | Op::Shortcut { .. } => arg(1),
        Op::For { .. } if arg(0).occurrence == Occurrence::NEVER => Type::NEVER,
        Op::For { .. } => arg(1).repeated(arg(0).occurrence),
        Op::If => arg(1).or(arg(2)),
        Op::Try(_) => arg(0).or(arg(1)),
        Op::Assign(_) | Op::Break(_) | Op::Row(_) => Type::EMPTY,
        Op::Block(_) => arg(0).part(),
        Op::Rows { .. } => arg(0).repeated(Occurrence::ANY),
        Op::Slot(_) | Op::Once(_) | Op::HostCall | Op::Memo { is_patient: false } => arg(0),
        Op::Memo { is_patient: true } => arg(0).or_empty(),

        Op::And | Op::Or | Op::Not | Op::Truth | Op::InstanceOf(_) | Op::Exists => Type::BOOLEAN,
        Op::Compare(test) if test.is_general() => Type::BOOLEAN,
        Op::Compare(_) => of_operands(ir, Kinds::BOOLEAN, args),
        Op::Arithmetic(operator) => {
            of_operands(ir, arithmetic(operator, operand(ir, arg(0)), operand(ir, arg(1))), args)
        }
        Op::Range => Type::new(Kinds::INTEGER, Occurrence::ANY),
        Op::Concat => Type::one(Kinds::STRING),
        Op::Text { .. } => Type::one(Kinds::of_node(NodeKind::Text)),
        Op::Copy => arg(0),
        Op::Atomize => ir.atomized(arg(0)),
        Op::Coerce(check) if check.conversion == Some(Conversion::ToOperand) => {
            Type::one(Kinds::DOUBLE | ir.atomized(arg(0)).kinds & Kinds::OTHER_ATOMIC)
        }
        Op::Coerce(check) if check.conversion.is_some() => Type::matching(&check.ty),
        Op::Coerce(check) => coerced(ir, arg(0), Type::declared(&check.ty)),

        Op::Count => Type::INTEGER,
        Op::Sum => match operand(ir, arg(0)) {
            kinds if kinds.is_within(Kinds::NUMERIC) => Type::one(kinds | Kinds::INTEGER),
            _ => Type::one(Kinds::NUMERIC | Kinds::OTHER_ATOMIC),
        },
        Op::Slice => arg(0).part(),
        Op::First | Op::Last => {
            arg(0).occurring(if arg(0).occurrence.allows(0) { Occurrence::OPTIONAL } else { Occurrence::ONE })
        }
        Op::Select if arg(1).is_at_most_one() && arg(1).is(Kinds::NUMERIC) => arg(0).occurring(Occurrence::OPTIONAL),
        Op::Select => arg(0).part(),
        Op::Lookup => containers::looked_up(arg(0), args[1]),
        Op::CallValue => containers::called(arg(0), &args[1..]),
        Op::Step(axis, test) => step(arg(0), axis, test),
        Op::Operate(operation, _) => of_operation(ir, operation, args),
        Op::Native(builtin, _) => of_native(builtin, args),
        Op::Closure(_) => Type::one(Kinds::CLOSURE),
        Op::Element(_) => Type::one(Kinds::ELEMENT | arg(0).kinds & Kinds::DOCUMENT),
        Op::Document(_) => Type::one(Kinds::DOCUMENT),
        Op::Attribute => Type::one(Kinds::ATTRIBUTE),
    }
}

/// One item, or none if an operand may atomize to none.
fn of_operands<'a>(ir: Ir<'a>, kinds: Kinds, operands: &[Expr<'a>]) -> Type<'a> {
    let may_be_empty = operands.iter().any(|operand| ir.atomized(operand.ty).occurrence.allows(0));
    Type::new(kinds, if may_be_empty { Occurrence::OPTIONAL } else { Occurrence::ONE })
}

/// The kinds that arithmetic sees in an operand.
fn operand<'a>(ir: Ir<'a>, ty: Type<'a>) -> Kinds {
    let kinds = ir.atomized(ty).kinds;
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

/// The type of a `supplied` value once it has been coerced to the `required` type.
fn coerced<'a>(ir: Ir<'a>, supplied: Type<'a>, required: Type<'a>) -> Type<'a> {
    let may_be_a_list =
        ir.arena.may_meet_typed_nodes && supplied.may_be(Kinds::XML_NODE) && required.may_be(Kinds::ATOMIC);
    if may_be_a_list || supplied.may_be(Kinds::ARRAY | Kinds::JSON_NODE) || required.declared.is_none() {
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
        Axis::AttributeOrChild => Kinds::XML_NODE - Kinds::of_node(NodeKind::Namespace) - Kinds::DOCUMENT,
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

fn of_operation<'a>(ir: Ir<'a>, operation: &'a Operation, args: &[Expr<'a>]) -> Type<'a> {
    use Operation::*;
    let arg = |index: usize| args[index].ty;
    let as_nodes = |ty: Type| match ty.may_be(Kinds::MAP | Kinds::ARRAY) {
        true => ty.kinds & Kinds::NODE | Kinds::JSON_NODE,
        false => ty.kinds & Kinds::NODE,
    };
    match operation {
        Negate(_) => of_operands(ir, operand(ir, arg(0)) & Kinds::NUMERIC, args),
        Range => Type::new(Kinds::INTEGER, Occurrence::ANY),
        CompareValues(_) | CompareNodes(_) => Type::BOOLEAN.or_empty(),
        CompareGeneral(_) | MatchesCase | Selects | Castable(_) | HasRows | HasMember(_) | ErrorMatches(_)
        | IsSupplied(_) | IsOnAxis(_) => Type::BOOLEAN,
        Cast(CastTarget::Type(ty)) if ty.item.is_atomic() => {
            let supplied = Type::new(Kinds::ATOMIC, ir.atomized(arg(0)).occurrence);
            let declared = matches!(ty.item, ItemType::Atomic(_)).then_some(&ty.item);
            Type { declared, ..coerced(ir, supplied, Type::declared(ty)) }
        }
        Cast(CastTarget::Type(ty)) => Type::matching(ty),
        Cast(CastTarget::List(..)) => Type::new(Kinds::STRING, Occurrence::ANY),
        Cast(CastTarget::Defined(..)) => Type::new(Kinds::ATOMIC, Occurrence::ANY),
        Validate(validation) if validation.is_xslt => Type::new(arg(0).kinds, arg(0).occurrence),
        Validate(_) => Type::one(Kinds::DOCUMENT | Kinds::ELEMENT),
        Treat(ty) => Type::matching(ty),
        Join => Type::one(Kinds::STRING),
        Reverse | StoreIfShort | CheckGenerator(_) => arg(0),
        Slice | Filter(_) | Covering(_) | Narrow(_) => arg(0).part(),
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
        // The variable that holds an index is given the type of the items in it.
        Probe => arg(0).occurring(Occurrence::ANY),
        FirstKey => Type::one(Kinds::ATOMIC).or_empty(),
        CountKeys | CountOnAxis(_) | RuleGroup(_) => Type::INTEGER,
        NodeKey => Type::INTEGER.or_empty(),
        Members => containers::members(arg(0)),
        Recall { .. } | Remember(_) | LookupMethods | NewMembers | NewTable(_) | ErrorField(_) | Supplied(_) => {
            Type::ANY
        }
    }
}

/// The declared result, narrowed by what the function's traits say about its first argument.
fn of_native<'a>(builtin: &Builtin<'a>, args: &[Expr<'a>]) -> Type<'a> {
    let (declared, Some(first)) = (builtin.result, args.first().map(|arg| arg.ty)) else { return builtin.result };
    let like_first = if first.occurrence.allows(0) { declared.occurrence } else { Occurrence::ONE };
    match builtin.declaration.traits {
        traits if traits.has(Traits::GIVES_ALL_ITEMS) => first,
        traits if traits.has(Traits::GIVES_SOME_ITEMS) && first.kinds != Kinds::NONE => {
            first.occurring(declared.occurrence)
        }
        traits if traits.has(Traits::KEEPS_NUMBER_TYPE) && matches!(first.kinds, Kinds::INTEGER | Kinds::DOUBLE) => {
            Type::new(first.kinds, like_first)
        }
        traits if traits.has(Traits::GIVES_SOME_PARTS) && containers::can_shrink(first) => first,
        traits if traits.has(Traits::ADDS_ONE_PART) && containers::can_take(first, &args[1..]) => first,
        _ if builtin.declaration.intrinsic == Some(Intrinsic::MapGet) => {
            args.iter().skip(2).fold(containers::looked_up(first, args[1]).or_empty(), |ty, default| ty.or(default.ty))
        }
        traits if traits.has(Traits::EMPTY_ONLY_FOR_EMPTY) => declared.occurring(like_first),
        _ => declared,
    }
}
