//! Sequence types, and the rules that relate them to values and to each other.

mod casting;
mod coerce;
mod conversion;
mod display;
mod generator;
mod labelled;
mod matching;
mod passed;
mod quick_check;
mod schema;
mod subtype;
mod unchanged;
mod validation;

use std::sync::{Arc, OnceLock, Weak};

pub use casting::CastTarget;
pub use coerce::coerce_function;
pub use conversion::Conversion;
pub use labelled::Labelled;
pub(crate) use passed::{Passed, Requirement};
pub use quick_check::QuickCheck;
pub use schema::{Components, DefinedType, Outline, Prefixes, SchemaRequest, SchemaType, Variety};
pub use validation::{Invalidity, Start, Validation, outermost};

use crate::{AtomicType, Name, NodeKind, QName, Value};

#[derive(Clone, Debug, PartialEq)]
pub struct SequenceType {
    pub item: ItemType,
    pub occurrence: Occurrence,
}

/// The lengths that a sequence may have, as a set of three bits: no items, one item, and two or more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Occurrence(u8);

impl Occurrence {
    /// The empty set: the type of an expression that never returns, such as a call of `fn:error`.
    pub const NEVER: Occurrence = Occurrence(0);
    pub const ZERO: Occurrence = Occurrence(0b001);
    pub const ONE: Occurrence = Occurrence(0b010);
    pub const OPTIONAL: Occurrence = Occurrence(0b011);
    pub const SEVERAL: Occurrence = Occurrence(0b100);
    pub const ONE_OR_MORE: Occurrence = Occurrence(0b110);
    pub const ANY: Occurrence = Occurrence(0b111);

    #[inline]
    pub fn of_length(len: usize) -> Occurrence {
        Occurrence(1 << len.min(2))
    }

    #[inline]
    pub fn allows(self, len: usize) -> bool {
        Occurrence::of_length(len).is_within(self)
    }

    #[inline]
    pub fn is_within(self, other: Occurrence) -> bool {
        self.0 & !other.0 == 0
    }

    pub fn or(self, other: Occurrence) -> Occurrence {
        Occurrence(self.0 | other.0)
    }

    pub fn and(self, other: Occurrence) -> Occurrence {
        Occurrence(self.0 & other.0)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum ItemType {
    Item,
    Atomic(AtomicType),
    /// An atomic type of a schema. A pure union is a `Choice`.
    Defined(DefinedType),
    Enum(Arc<[Box<str>]>),
    Choice(Arc<[ItemType]>),
    GNode,
    Node(NodeType),
    JNode(Arc<JNodeType>),
    /// A function type. `None` is `function(*)`.
    Function(Option<Arc<FunctionType>>),
    Map(Option<Arc<MapType>>),
    Array(Option<Arc<SequenceType>>),
    /// A record type. `None` is `record(*)`.
    Record(Option<RecordRef>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum NodeType {
    Any,
    Kind(NodeKind),
    /// A test such as `element(a|b, xs:untyped)`: a kind of node, the names allowed, and perhaps a type annotation.
    Named(Arc<NamedNodeType>),
    /// A document whose only element has this type.
    Document(Arc<NodeType>),
    /// `schema-element(name)` or `schema-attribute(name)`.
    Declared(Arc<DeclaredNodeType>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct NamedNodeType {
    pub kind: NodeKind,
    pub names: Vec<NameTest>,
    pub annotation: Option<SchemaType>,
    pub is_nillable: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct DeclaredNodeType {
    pub kind: NodeKind,
    pub name: QName,
    /// A node must match one of these.
    pub alternatives: Vec<NamedNodeType>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum NameTest {
    Any,
    Exact(QName),
    Uri(Box<str>),
    Local(Box<str>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct JNodeType {
    pub key: KeyTest,
    pub value: SequenceType,
}

#[derive(Clone, Debug, PartialEq)]
pub enum KeyTest {
    Any,
    /// Matches only the root of a tree of JSON nodes, which has no key.
    Absent,
    Equal(Literal),
}

/// An atomic constant in a type or a compiled program. Threads share those, so they cannot hold a [`Value`], which uses
/// `Rc`.
#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Integer(i64),
    /// A double as its bits, so that NaN equals itself and 0 differs from -0.
    Double(u64),
    QName(QName),
    /// Any other item, as its type and its string form.
    Lexical(AtomicType, Box<str>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct FunctionType {
    pub parameters: Vec<SequenceType>,
    pub result: SequenceType,
}

#[derive(Clone, Debug, PartialEq)]
pub struct MapType {
    pub key: ItemType,
    pub value: SequenceType,
}

#[derive(Debug)]
pub struct RecordType {
    pub name: Option<QName>,
    /// The fields. They are filled in after the type is made, because a field's type may refer to this record type.
    pub definition: OnceLock<RecordDefinition>,
}

#[derive(Debug, Default)]
pub struct RecordDefinition {
    pub fields: Vec<Field>,
    pub is_recursive: bool,
    /// Whether instances keep entries that are not fields.
    pub is_extensible: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    pub name: Box<str>,
    pub ty: SequenceType,
}

/// A reference to a record type. In a recursive type, the reference that leads back is weak, or the type would never be
/// freed. The compiled query keeps its target alive.
#[derive(Clone, Debug)]
pub enum RecordRef {
    Strong(Arc<RecordType>),
    Weak(Weak<RecordType>),
}

impl RecordRef {
    pub fn get(&self) -> Option<std::borrow::Cow<'_, Arc<RecordType>>> {
        match self {
            RecordRef::Strong(record) => Some(std::borrow::Cow::Borrowed(record)),
            RecordRef::Weak(record) => record.upgrade().map(std::borrow::Cow::Owned),
        }
    }

    #[inline]
    fn address(&self) -> *const RecordType {
        match self {
            RecordRef::Strong(record) => Arc::as_ptr(record),
            RecordRef::Weak(record) => record.as_ptr(),
        }
    }
}

impl PartialEq for RecordRef {
    fn eq(&self, other: &Self) -> bool {
        self.address() == other.address()
    }
}

/// One record type can refer to the next in a chain of any length, and dropping that recursively could overflow the
/// stack.
impl Drop for RecordDefinition {
    fn drop(&mut self) {
        crate::drop_nested(std::mem::take(&mut self.fields));
    }
}

impl RecordType {
    pub fn fields(&self) -> &[Field] {
        self.definition.get().map_or(&[], |definition| &definition.fields)
    }

    pub fn is_extensible(&self) -> bool {
        self.definition.get().is_some_and(|definition| definition.is_extensible)
    }

    fn is_recursive(&self) -> bool {
        self.definition.get().is_none_or(|definition| definition.is_recursive)
    }

    fn field(&self, name: &str) -> Option<&Field> {
        self.fields().iter().find(|field| *field.name == *name)
    }
}

impl SequenceType {
    /// `item()*`
    pub const ANY: SequenceType = SequenceType { item: ItemType::Item, occurrence: Occurrence::ANY };
    pub const EMPTY: SequenceType = SequenceType { item: ItemType::Item, occurrence: Occurrence::ZERO };

    pub const fn new(item: ItemType, occurrence: Occurrence) -> Self {
        SequenceType { item, occurrence }
    }

    pub const fn atomic(ty: AtomicType, occurrence: Occurrence) -> Self {
        SequenceType::new(ItemType::Atomic(ty), occurrence)
    }

    #[inline]
    pub fn is_any(&self) -> bool {
        matches!(self, SequenceType { item: ItemType::Item, occurrence: Occurrence::ANY })
    }
}

impl ItemType {
    /// Whether every instance is an atomic item.
    pub fn is_atomic(&self) -> bool {
        match self {
            ItemType::Atomic(_) | ItemType::Defined(_) | ItemType::Enum(_) => true,
            ItemType::Choice(alternatives) => alternatives.iter().all(ItemType::is_atomic),
            _ => false,
        }
    }

    /// Whether coercion may change even an item that already matches this type. It wraps a function in the checks of
    /// the required signature, and rebuilds a map as a record, also inside maps and arrays.
    #[inline]
    pub fn rebuilds_matching_items(&self) -> bool {
        match self {
            ItemType::Function(Some(_)) | ItemType::Record(Some(_)) => true,
            ItemType::Choice(_) | ItemType::Map(Some(_)) | ItemType::Array(Some(_)) => self.has_rebuilt_part(),
            _ => false,
        }
    }

    fn has_rebuilt_part(&self) -> bool {
        match self {
            ItemType::Choice(alternatives) => alternatives.iter().any(ItemType::rebuilds_matching_items),
            ItemType::Map(Some(map)) => map.value.item.rebuilds_matching_items(),
            ItemType::Array(Some(member)) => member.item.rebuilds_matching_items(),
            _ => false,
        }
    }
}

impl FunctionType {
    /// The signature that a map, a record or an array has as a function.
    pub fn of_container(container: &Value) -> Option<FunctionType> {
        let key = match container {
            Value::Array(_) => ItemType::Atomic(AtomicType::Integer),
            Value::Map(map) => match map.record_type().filter(|record| !record.is_extensible()) {
                Some(record) => ItemType::Enum(record.fields().iter().map(|field| field.name.clone()).collect()),
                None => ItemType::Atomic(AtomicType::AnyAtomic),
            },
            _ => return None,
        };
        Some(FunctionType { parameters: vec![SequenceType::new(key, Occurrence::ONE)], result: SequenceType::ANY })
    }
}

impl NameTest {
    #[inline]
    pub fn matches(&self, name: Name) -> bool {
        match self {
            NameTest::Any => true,
            NameTest::Exact(exact) => exact.name() == name,
            NameTest::Uri(uri) => **uri == *name.uri,
            NameTest::Local(local) => **local == *name.local,
        }
    }
}

impl Literal {
    pub fn of(atom: &Value) -> Option<Literal> {
        Some(match atom {
            Value::Integer(n) => Literal::Integer(*n),
            Value::Double(x) => Literal::Double(x.to_bits()),
            Value::QName(name) => Literal::QName((**name).clone()),
            _ => Literal::Lexical(atom.atomic_type()?, crate::atomic::canonical(atom).as_str().into()),
        })
    }

    pub fn value(&self) -> Value {
        match self {
            Literal::Integer(n) => Value::Integer(*n),
            Literal::Double(bits) => Value::Double(f64::from_bits(*bits)),
            Literal::QName(name) => name.clone().into(),
            Literal::Lexical(AtomicType::String, text) => Value::from(&**text),
            Literal::Lexical(ty, text) => {
                crate::atomic::cast_text(&(&**text).into(), *ty, crate::Namespaces::PREDECLARED).unwrap_or_default()
            }
        }
    }
}
