//! Atomic items of the types that a schema defines.
//!
//! Such an item is a *plain* item of the nearest built-in type, wrapped with its own type as a *label*. Only type tests
//! and the functions that report types look at the label. Atomizing removes it, so all else sees built-in types alone.

use std::borrow::Cow;
use std::cell::Cell;
use std::rc::Rc;

use super::{DefinedType, ItemType, SchemaType, Variety};
use crate::atomic::{canonical, cast, relabel};
use crate::{AtomicType, Namespaces, Result, Value, bail, deep, err, limits};

pub struct Labelled {
    pub ty: DefinedType,
    /// The nearest built-in type. An `xs:NOTATION` is held as a plain `xs:QName`.
    pub built_in: AtomicType,
    pub plain: Value,
}

thread_local! {
    static ALIVE: Cell<usize> = const { Cell::new(0) };
}

impl Labelled {
    pub fn value(ty: DefinedType, plain: Value) -> Value {
        ALIVE.set(ALIVE.get() + 1);
        Value::Labelled(Rc::new(Labelled { built_in: ty.built_in(), ty, plain }))
    }

    /// Whether this thread has any. If not, a sequence of atomic items need not be searched for labels.
    #[inline]
    pub(crate) fn exist() -> bool {
        ALIVE.get() > 0
    }
}

impl Drop for Labelled {
    fn drop(&mut self) {
        ALIVE.set(ALIVE.get() - 1);
    }
}

impl Value {
    /// An item without its label, if it has one.
    #[inline]
    pub fn plain(&self) -> &Value {
        if let Value::Labelled(item) = self { &item.plain } else { self }
    }

    /// The result of `fn:data`. Unlike [`Value::atomize`], it keeps the labels.
    pub fn data(&self) -> Result<Value> {
        match self {
            Value::Node(node) => node.labelled_value(),
            Value::Labelled(_) => Ok(self.clone()),
            Value::Sequence(items) if items.has_only(&ItemType::Atomic(AtomicType::AnyAtomic)) => Ok(self.clone()),
            Value::Sequence(_) => self.flat_map(|item| item.data()),
            Value::Array(array) => {
                limits::spend(array.len())?;
                deep(|| Value::concat(array.iter().map(Value::data).collect::<Result<Vec<_>>>()?))
            }
            Value::JNode(node) => deep(|| node.value().data()),
            _ => self.atomize(),
        }
    }

    /// The value with no labels in it, even inside maps and arrays.
    #[inline]
    pub fn unlabelled(&self) -> Cow<'_, Value> {
        if Labelled::exist() { Cow::Owned(self.without_labels()) } else { Cow::Borrowed(self) }
    }

    fn without_labels(&self) -> Value {
        deep(|| match self {
            Value::Sequence(items) => items.iter().map(Value::without_labels).collect(),
            Value::Array(array) => Value::Array(array.iter().map(Value::without_labels).collect()),
            Value::Map(map) => {
                Value::Map(map.iter().map(|(key, value)| (key.plain().clone(), value.without_labels())).collect())
            }
            item => item.plain().clone(),
        })
    }

    /// Whether one of its items has a label, or is a node of a validated tree.
    pub fn is_typed(&self) -> bool {
        match self {
            Value::Sequence(items) => items.iter().any(Value::is_typed),
            Value::Node(node) => node.tree().is_typed(),
            item => matches!(item, Value::Labelled(_)),
        }
    }

    /// The type of a single atomic item.
    pub fn annotation(&self) -> Option<SchemaType> {
        match self {
            Value::Labelled(item) => Some(SchemaType::Defined(item.ty.clone())),
            _ => self.atomic_type().map(SchemaType::Atomic),
        }
    }
}

impl SchemaType {
    /// The item type for an atomic type or a pure union.
    pub fn item_type(&self) -> Option<ItemType> {
        match (self, self.variety()?) {
            (SchemaType::Atomic(ty), _) => Some(ItemType::Atomic(*ty)),
            (SchemaType::Defined(ty), Variety::Atomic(_)) => Some(ItemType::Defined(ty.clone())),
            (_, Variety::Union { members, is_pure: true }) => {
                members.iter().map(SchemaType::item_type).collect::<Option<_>>().map(ItemType::Choice)
            }
            _ => None,
        }
    }
}

impl DefinedType {
    /// Casts a plain item to this simple type.
    pub(super) fn cast(&self, atom: &Value, namespaces: &Namespaces) -> Result<Value> {
        if let Value::String(ty, text) = atom
            && *ty != AtomicType::AnyUri
        {
            return self.schema.read(self.number, text, &|prefix| namespaces.resolve(prefix).map(str::to_owned));
        }
        match self.variety() {
            Variety::Atomic(AtomicType::Notation) if let Value::QName(_) = atom => self.read_back(atom),
            Variety::Atomic(built_in) => self.read_back(&cast(atom, built_in, namespaces)?),
            Variety::Union { members, .. } => {
                let atomic = || members.iter().flat_map(atomic_members);
                let own = atomic().find(|member| member.matches(atom)).map(|_| atom.clone());
                let member = own.or_else(|| atomic().find_map(|member| member.cast(atom, namespaces).ok()));
                let member = member.ok_or_else(|| err!(FORG0001, "{} is not a valid {self}", atom.describe()))?;
                self.read_back(member.plain()).map(|_| member)
            }
            _ => bail!(XPTY0004, "{} cannot be cast to {self}", atom.describe()),
        }
    }

    /// A plain item as an instance of this atomic type, if it is in its value space.
    pub(super) fn relabel(&self, atom: &Value) -> Option<Value> {
        self.read_back(&relabel(atom, self.built_in())?).ok()
    }

    /// Checks a plain item against the facets, by way of its text.
    fn read_back(&self, atom: &Value) -> Result<Value> {
        let uri = |_: &str| if let Value::QName(name) = atom { Some(name.uri().to_owned()) } else { None };
        let read = |text: &str| self.schema.read(self.number, text, &uri);
        // A pattern is meant for the canonical form of XML Schema, which for some numbers is not that of XPath.
        read(&canonical(atom)).or_else(|error| schema_form(atom).and_then(|text| read(&text).ok()).ok_or(error))
    }
}

/// The atomic types among the members of a union, at any depth.
fn atomic_members(member: &SchemaType) -> Vec<ItemType> {
    match member.variety() {
        Some(Variety::Union { members, .. }) => members.iter().flat_map(atomic_members).collect(),
        _ => member.item_type().into_iter().collect(),
    }
}

fn schema_form(atom: &Value) -> Option<String> {
    let scientific = match atom {
        Value::Double(x) => format!("{x:E}"),
        Value::Float(x) => format!("{x:E}"),
        Value::Decimal(_) => return Some(format!("{}.0", canonical(atom))),
        _ => return None,
    };
    Some(if scientific.contains('.') { scientific } else { scientific.replace('E', ".0E") })
}
