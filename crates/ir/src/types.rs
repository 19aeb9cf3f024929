//! Static types: which kinds of item an expression may give, and how many.

use std::ops::{BitAnd, BitOr, Sub};

use xq4_xdm::types::{ItemType, NodeType, Occurrence, SequenceType};
use xq4_xdm::{AtomicType, NodeKind, Value};

/// A set of kinds of item. Each atomic kind includes the types derived from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kinds(u32);

impl Kinds {
    pub const NONE: Kinds = Kinds(0);
    pub const ELEMENT: Kinds = Kinds::of_node(NodeKind::Element);
    pub const DOCUMENT: Kinds = Kinds::of_node(NodeKind::Document);
    pub const ATTRIBUTE: Kinds = Kinds::of_node(NodeKind::Attribute);
    /// Elements, text, comments and processing instructions.
    pub const CHILD: Kinds = Kinds(0x1e);
    pub const XML_NODE: Kinds = Kinds(0x7f);
    pub const JSON_NODE: Kinds = Kinds(0x80);
    pub const NODE: Kinds = Kinds(0xff);
    pub const INTEGER: Kinds = Kinds(0x100);
    /// Decimals that are not labelled as integers.
    pub const DECIMAL: Kinds = Kinds(0x200);
    pub const DOUBLE: Kinds = Kinds(0x400);
    pub const FLOAT: Kinds = Kinds(0x800);
    pub const NUMERIC: Kinds = Kinds(0xf00);
    pub const BOOLEAN: Kinds = Kinds(0x1000);
    pub const STRING: Kinds = Kinds(0x2000);
    pub const UNTYPED: Kinds = Kinds(0x4000);
    pub const QNAME: Kinds = Kinds(0x8000);
    pub const OTHER_ATOMIC: Kinds = Kinds(0x1_0000);
    pub const ATOMIC: Kinds = Kinds(0x1_ff00);
    pub const MAP: Kinds = Kinds(0x2_0000);
    pub const ARRAY: Kinds = Kinds(0x4_0000);
    /// Functions that are neither maps nor arrays.
    pub const CLOSURE: Kinds = Kinds(0x8_0000);
    pub const FUNCTION: Kinds = Kinds(0xe_0000);
    pub const ALL: Kinds = Kinds(0xf_ffff);

    pub const fn of_node(kind: NodeKind) -> Kinds {
        Kinds(1 << kind as u32)
    }

    pub fn is_within(self, other: Kinds) -> bool {
        self - other == Kinds::NONE
    }

    pub fn overlaps(self, other: Kinds) -> bool {
        self & other != Kinds::NONE
    }

    /// Two sets for a type: the kinds that an instance of it may have, and the kinds whose every item is an instance.
    pub fn bounds(ty: &ItemType) -> (Kinds, Kinds) {
        let (some, is_exact) = match ty {
            ItemType::Item => (Kinds::ALL, true),
            ItemType::Atomic(ty) => Kinds::of_atomic(*ty),
            ItemType::Defined(ty) => (Kinds::of_atomic(ty.built_in()).0, false),
            ItemType::Enum(_) => (Kinds::STRING, false),
            ItemType::Choice(alternatives) => {
                let each = alternatives.iter().map(|alternative| xq4_xdm::deep(|| Kinds::bounds(alternative)));
                return each.fold((Kinds::NONE, Kinds::NONE), |all, one| (all.0 | one.0, all.1 | one.1));
            }
            ItemType::GNode => (Kinds::NODE, true),
            ItemType::Node(ty) => {
                (ty.kind().map_or(Kinds::XML_NODE, Kinds::of_node), matches!(ty, NodeType::Any | NodeType::Kind(_)))
            }
            ItemType::JNode(_) => (Kinds::JSON_NODE, false),
            ItemType::Function(signature) => (Kinds::FUNCTION, signature.is_none()),
            ItemType::Map(entries) => (Kinds::MAP, entries.is_none()),
            ItemType::Array(members) => (Kinds::ARRAY, members.is_none()),
            ItemType::Record(_) => (Kinds::MAP, false),
        };
        (some, if is_exact { some } else { Kinds::NONE })
    }

    fn of_atomic(ty: AtomicType) -> (Kinds, bool) {
        match ty {
            AtomicType::AnyAtomic => (Kinds::ATOMIC, true),
            AtomicType::Numeric => (Kinds::NUMERIC, true),
            AtomicType::Decimal => (Kinds::DECIMAL | Kinds::INTEGER, true),
            AtomicType::Integer => (Kinds::INTEGER, true),
            AtomicType::Double => (Kinds::DOUBLE, true),
            AtomicType::Float => (Kinds::FLOAT, true),
            AtomicType::Boolean => (Kinds::BOOLEAN, true),
            AtomicType::String => (Kinds::STRING, true),
            AtomicType::UntypedAtomic => (Kinds::UNTYPED, true),
            AtomicType::QName => (Kinds::QNAME, true),
            AtomicType::Error => (Kinds::NONE, true),
            _ if ty.derives_from(AtomicType::Integer) => (Kinds::INTEGER, false),
            _ if ty.derives_from(AtomicType::String) => (Kinds::STRING, false),
            _ => (Kinds::OTHER_ATOMIC, false),
        }
    }
}

impl BitOr for Kinds {
    type Output = Kinds;

    fn bitor(self, other: Kinds) -> Kinds {
        Kinds(self.0 | other.0)
    }
}

impl BitAnd for Kinds {
    type Output = Kinds;

    fn bitand(self, other: Kinds) -> Kinds {
        Kinds(self.0 & other.0)
    }
}

impl Sub for Kinds {
    type Output = Kinds;

    fn sub(self, other: Kinds) -> Kinds {
        Kinds(self.0 & !other.0)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub struct Type<'a> {
    pub kinds: Kinds,
    pub occurrence: Occurrence,
    /// An item type that every item has already been coerced to.
    pub declared: Option<&'a ItemType>,
}

impl<'a> Type<'a> {
    pub const ANY: Type<'a> = Type::new(Kinds::ALL, Occurrence::ANY);
    pub const EMPTY: Type<'a> = Type::new(Kinds::NONE, Occurrence::ZERO);
    pub const NEVER: Type<'a> = Type::new(Kinds::NONE, Occurrence::NEVER);
    pub const BOOLEAN: Type<'a> = Type::one(Kinds::BOOLEAN);
    pub const INTEGER: Type<'a> = Type::one(Kinds::INTEGER);

    pub const fn new(kinds: Kinds, occurrence: Occurrence) -> Self {
        Type { kinds, occurrence, declared: None }
    }

    pub const fn one(kinds: Kinds) -> Self {
        Type::new(kinds, Occurrence::ONE)
    }

    /// The type of what has been coerced to `ty`.
    pub fn declared(ty: &'a SequenceType) -> Self {
        Type { declared: Some(&ty.item), ..Type::matching(ty) }
    }

    /// The type of what is an instance of `ty`.
    pub fn matching(ty: &SequenceType) -> Self {
        Type::new(Kinds::bounds(&ty.item).0, ty.occurrence).tidy()
    }

    pub fn of_value(value: &Value) -> Self {
        let kind = |atom: Value| match atom.atomic_type() {
            Some(AtomicType::Decimal) => Kinds::DECIMAL,
            ty => ty.map_or(Kinds::ALL, |ty| Kinds::of_atomic(ty).0),
        };
        Type::new(value.iter().map(kind).fold(Kinds::NONE, BitOr::bitor), Occurrence::of_length(value.len()))
    }

    /// Makes the two fields agree: a type with no kinds has no items, and one with no items has no kinds.
    fn tidy(self) -> Self {
        match self.kinds == Kinds::NONE || self.has_no_items() {
            true => Type::new(Kinds::NONE, self.occurrence.and(Occurrence::ZERO)),
            false => self,
        }
    }

    pub fn occurring(self, occurrence: Occurrence) -> Self {
        Type { occurrence, ..self }.tidy()
    }

    /// The type of each item.
    pub fn item(self) -> Self {
        Type { occurrence: Occurrence::ONE, ..self }
    }

    pub fn or_empty(self) -> Self {
        self.or(Type::EMPTY)
    }

    /// The type of a selection from the items.
    pub fn part(self) -> Self {
        self.occurring(if self.is_at_most_one() { Occurrence::OPTIONAL } else { Occurrence::ANY })
    }

    /// The type of a value that has one type or the other.
    pub fn or(self, other: Self) -> Self {
        let declared = match (self.kinds, other.kinds) {
            (Kinds::NONE, _) => other.declared,
            (_, Kinds::NONE) => self.declared,
            _ => self.declared.filter(|_| self.declared == other.declared),
        };
        Type { kinds: self.kinds | other.kinds, occurrence: self.occurrence.or(other.occurrence), declared }
    }

    /// The type of what has both types.
    pub fn and(self, other: Self) -> Self {
        let (kinds, occurrence) = (self.kinds & other.kinds, self.occurrence.and(other.occurrence));
        Type { kinds, occurrence, declared: self.declared.or(other.declared) }.tidy()
    }

    /// The type of one sequence after the other.
    pub fn then(self, other: Self) -> Self {
        self.or(other).occurring(combine(self.occurrence, other.occurrence, |a, b| a + b))
    }

    /// The type of this, evaluated once for each item of a sequence.
    pub fn repeated(self, times: Occurrence) -> Self {
        let mut occurrence = combine(self.occurrence, times, |a, b| a * b).or(times.and(Occurrence::ZERO));
        if self.occurrence.allows(0) && self.occurrence.allows(1) && times.allows(2) {
            occurrence = Occurrence::ANY;
        }
        self.occurring(occurrence)
    }

    pub(crate) fn atomized(self, may_meet_typed_nodes: bool) -> Self {
        // Atomizing removes labels, and an `xs:NOTATION` is then an `xs:QName`.
        if self.is(Kinds::ATOMIC) && may_meet_typed_nodes {
            let name = if self.may_be(Kinds::OTHER_ATOMIC) { Kinds::QNAME } else { Kinds::NONE };
            return Type::new(self.kinds | name, self.occurrence);
        }
        if self.is(Kinds::ATOMIC) {
            return self;
        }
        let may_be_typed = may_meet_typed_nodes && self.may_be(Kinds::ELEMENT | Kinds::ATTRIBUTE);
        if may_be_typed || self.may_be(Kinds::ARRAY | Kinds::JSON_NODE) {
            return Type::new(Kinds::ATOMIC, Occurrence::ANY);
        }
        let untyped = Kinds::DOCUMENT | Kinds::ELEMENT | Kinds::ATTRIBUTE | Kinds::of_node(NodeKind::Text);
        let when = |nodes: Kinds, kinds: Kinds| if self.may_be(nodes) { kinds } else { Kinds::NONE };
        let of_nodes = when(untyped, Kinds::UNTYPED) | when(Kinds::XML_NODE - untyped, Kinds::STRING);
        Type::new(self.kinds & Kinds::ATOMIC | of_nodes, self.occurrence).tidy()
    }

    pub fn is(self, kinds: Kinds) -> bool {
        self.kinds.is_within(kinds)
    }

    pub fn may_be(self, kinds: Kinds) -> bool {
        self.kinds.overlaps(kinds)
    }

    pub fn is_one(self, kinds: Kinds) -> bool {
        self.occurrence == Occurrence::ONE && self.is(kinds)
    }

    pub fn is_at_most_one(self) -> bool {
        !self.occurrence.allows(2)
    }

    pub fn has_no_items(self) -> bool {
        self.occurrence.is_within(Occurrence::ZERO)
    }

    /// Whether every value is an instance of `ty` that coercion would leave alone.
    pub fn satisfies(self, ty: &SequenceType) -> bool {
        self.occurrence.is_within(ty.occurrence) && self.has_only(&ty.item)
    }

    /// Like [`Type::satisfies`], for any number of items.
    pub fn has_only(self, item: &ItemType) -> bool {
        let is_declared = |own: &ItemType| own == item || !item.rebuilds_matching_items() && own.is_subtype_of(item);
        self.is(Kinds::bounds(item).1) || self.declared.is_some_and(is_declared)
    }

    /// Whether no value is an instance of `ty`.
    pub fn excludes(self, ty: &SequenceType) -> bool {
        self.and(Type::matching(ty)).occurrence == Occurrence::NEVER
    }
}

/// The occurrence of `length(x, y)`, for any lengths `x` and `y` that `a` and `b` allow. 2 stands for "several".
fn combine(a: Occurrence, b: Occurrence, length: impl Fn(usize, usize) -> usize) -> Occurrence {
    let lengths = |occurrence: Occurrence| (0..3).filter(move |&len| occurrence.allows(len));
    let pairs = lengths(a).flat_map(|a| lengths(b).map(move |b| (a, b)));
    pairs.fold(Occurrence::NEVER, |all, (a, b)| all.or(Occurrence::of_length(length(a, b))))
}
