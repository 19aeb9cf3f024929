//! The value that a register holds: one item, or a sequence of them.

use std::any::Any;
use std::fmt;
use std::rc::Rc;

use crate::atomic::BigDecimal;
use crate::tree::Cursor;
use crate::types::{ItemType, Labelled};
use crate::{
    Array, AtomicType, DateTime, Decimal, Duration, Function, IBig, JNode, List, Map, Node, NodeKind, QName, Result,
    Str, bail, deep,
};

/// Any XDM value, which is always a sequence. A sequence of one item is stored as that item's variant, so
/// [`Value::Range`] and [`Value::Sequence`] always hold at least two.
///
/// The variants that own no heap memory come first, so that one comparison tells whether a value needs dropping.
#[derive(Clone, Default)]
#[repr(u8)]
pub enum Value {
    #[default]
    Empty,
    Boolean(bool),
    Integer(i64),
    Double(f64),
    Float(f32),
    /// An instance of a subtype of `xs:integer`.
    DerivedInteger(AtomicType, i64),
    Decimal(rust_decimal::Decimal),
    DateTime(AtomicType, DateTime),
    Duration(AtomicType, Duration),
    /// Consecutive integers: the first, and how many.
    Range(i64, usize),
    /// Not an XDM value: how far a loop over an axis has come. Only the registers that the VM keeps for a loop hold
    /// one.
    Cursor(Cursor),

    Node(Node),
    /// An `xs:string` or a subtype, an `xs:untypedAtomic` or an `xs:anyURI`.
    String(AtomicType, Str),
    Sequence(List),
    Map(Map),
    Array(Array),
    Function(Rc<Function>),
    JNode(JNode),
    /// An integer outside the range of `i64`.
    BigInteger(AtomicType, Rc<IBig>),
    BigDecimal(Rc<BigDecimal>),
    QName(Rc<QName>),
    Binary(AtomicType, Rc<Vec<u8>>),
    /// An atomic item of a type that a schema defines. Like a node, it must be atomized to be used as an operand.
    Labelled(Rc<Labelled>),
    /// Not an XDM value: the working state of a generator, a sort or a grouping. Only the registers that the VM keeps
    /// for a loop hold one.
    State(Rc<dyn Any>),
}

const _: () = assert!(size_of::<Value>() <= 24 && size_of::<Result<Value>>() <= 24);

impl Value {
    pub const TRUE: Value = Value::Boolean(true);
    pub const FALSE: Value = Value::Boolean(false);

    pub fn untyped(text: impl Into<Str>) -> Value {
        Value::String(AtomicType::UntypedAtomic, text.into())
    }

    pub fn uri(text: impl Into<Str>) -> Value {
        Value::String(AtomicType::AnyUri, text.into())
    }

    pub fn base64(bytes: Vec<u8>) -> Value {
        Value::Binary(AtomicType::Base64Binary, Rc::new(bytes))
    }

    pub fn hex(bytes: Vec<u8>) -> Value {
        Value::Binary(AtomicType::HexBinary, Rc::new(bytes))
    }

    /// Whether the value owns no heap memory, and so can be overwritten without being dropped.
    #[inline(always)]
    pub fn owns_nothing(&self) -> bool {
        use Value::*;
        matches!(
            self,
            Empty
                | Boolean(_)
                | Integer(_)
                | Double(_)
                | Float(_)
                | DerivedInteger(..)
                | Decimal(_)
                | DateTime(..)
                | Duration(..)
                | Range(..)
                | Cursor(_)
        )
    }

    /// The type of a single atomic item that has no label.
    #[inline]
    pub fn atomic_type(&self) -> Option<AtomicType> {
        Some(match self {
            Value::Boolean(_) => AtomicType::Boolean,
            Value::Integer(_) => AtomicType::Integer,
            Value::Double(_) => AtomicType::Double,
            Value::Float(_) => AtomicType::Float,
            Value::Decimal(_) | Value::BigDecimal(_) => AtomicType::Decimal,
            Value::QName(_) => AtomicType::QName,
            Value::DerivedInteger(ty, _)
            | Value::DateTime(ty, _)
            | Value::Duration(ty, _)
            | Value::String(ty, _)
            | Value::BigInteger(ty, _)
            | Value::Binary(ty, _) => *ty,
            _ => return None,
        })
    }

    #[inline]
    pub fn is_atomic(&self) -> bool {
        self.atomic_type().is_some()
    }

    #[inline]
    pub fn is_integer(&self) -> bool {
        matches!(self, Value::Integer(_) | Value::DerivedInteger(..) | Value::BigInteger(..))
    }

    #[inline]
    pub fn is_numeric(&self) -> bool {
        self.is_integer()
            || matches!(self, Value::Double(_) | Value::Float(_) | Value::Decimal(_) | Value::BigDecimal(_))
    }

    #[inline]
    pub fn is_untyped(&self) -> bool {
        matches!(self, Value::String(AtomicType::UntypedAtomic, _))
    }

    #[inline]
    pub fn is_nan(&self) -> bool {
        matches!(self, Value::Double(x) if x.is_nan()) || matches!(self, Value::Float(x) if x.is_nan())
    }

    /// Whether this is a single XML or JSON node.
    #[inline]
    pub fn is_gnode(&self) -> bool {
        matches!(self, Value::Node(_) | Value::JNode(_))
    }

    /// Whether this is a single function item, which maps and arrays are too.
    #[inline]
    pub fn is_function(&self) -> bool {
        matches!(self, Value::Function(_) | Value::Map(_) | Value::Array(_))
    }

    /// The text of a string, untyped value or URI.
    #[inline]
    pub fn as_str(&self) -> Option<&str> {
        if let Value::String(_, text) = self.plain() { Some(text) } else { None }
    }

    /// The value of an integer. One outside the range of `i64` gives `i64::MIN` or `i64::MAX`.
    #[inline]
    pub fn as_integer(&self) -> Option<i64> {
        match self {
            Value::Integer(n) | Value::DerivedInteger(_, n) => Some(*n),
            Value::BigInteger(_, n) => Some(if **n < IBig::from(0u8) { i64::MIN } else { i64::MAX }),
            Value::Labelled(item) => item.plain.as_integer(),
            _ => None,
        }
    }

    pub fn as_big_integer(&self) -> Option<IBig> {
        match self.plain() {
            Value::BigInteger(_, n) => Some((**n).clone()),
            _ => self.as_integer().map(IBig::from),
        }
    }

    /// An integer or a decimal.
    #[inline]
    pub fn as_decimal(&self) -> Option<Decimal> {
        Some(match self {
            Value::Integer(n) | Value::DerivedInteger(_, n) => (*n).into(),
            Value::Decimal(d) => Decimal::Small(*d),
            Value::BigDecimal(d) => Decimal::Big(d.clone()),
            Value::BigInteger(_, n) => (**n).clone().into(),
            _ => return None,
        })
    }

    /// Any number, as the nearest double.
    #[inline]
    pub fn as_double(&self) -> Option<f64> {
        match self {
            Value::Double(x) => Some(*x),
            Value::Integer(n) | Value::DerivedInteger(_, n) => Some(*n as f64),
            Value::Float(x) => Some(f64::from(*x)),
            Value::Decimal(d) => Some(Decimal::Small(*d).to_f64()),
            _ => self.as_decimal().map(|d| d.to_f64()),
        }
    }

    /// The effective boolean value.
    #[inline]
    pub fn truth(&self) -> Result<bool> {
        match self {
            Value::Boolean(b) => Ok(*b),
            Value::Empty => Ok(false),
            Value::Node(_) => Ok(true),
            _ => self.truth_of_other(),
        }
    }

    fn truth_of_other(&self) -> Result<bool> {
        Ok(match self {
            Value::String(_, text) => !text.is_empty(),
            Value::Integer(n) | Value::DerivedInteger(_, n) => *n != 0,
            Value::Double(x) => *x != 0.0 && !x.is_nan(),
            Value::Float(x) => *x != 0.0 && !x.is_nan(),
            Value::Decimal(d) => !d.is_zero(),
            Value::BigInteger(..) | Value::BigDecimal(_) | Value::JNode(_) => true,
            Value::Labelled(item) => return item.plain.truth(),
            Value::Sequence(items) if items.at(0).is_some_and(Value::is_gnode) => true,
            _ => bail!(FORG0006, "{} has no effective boolean value", self.describe()),
        })
    }

    /// The atomic items that an operator or a function works on. It is [`Value::data`] without the labels.
    #[inline]
    pub fn atomize(&self) -> Result<Value> {
        match self {
            Value::Node(node) => node.typed_value(),
            Value::Sequence(_) | Value::Array(_) | Value::JNode(_) | Value::Map(_) | Value::Function(_) => {
                self.atomize_container()
            }
            _ => Ok(self.plain().clone()),
        }
    }

    fn atomize_container(&self) -> Result<Value> {
        fn atomize_all<'a>(values: impl Iterator<Item = &'a Value>) -> Result<Value> {
            let mut atoms = Value::Empty;
            for value in values {
                atoms.append(value.atomize()?)?;
            }
            Ok(atoms)
        }
        match self {
            Value::Sequence(items)
                if !Labelled::exist() && items.has_only(&ItemType::Atomic(AtomicType::AnyAtomic)) =>
            {
                Ok(self.clone())
            }
            Value::Sequence(items) => atomize_all(items.iter()),
            Value::Array(array) => crate::limits::spend(array.len()).and_then(|()| deep(|| atomize_all(array.iter()))),
            Value::JNode(node) => deep(|| node.value().atomize()),
            _ => bail!(FOTY0013, "{} cannot be atomized", self.describe()),
        }
    }

    /// The atomized value, which must be empty or one item. `role` names the operand in the error.
    #[inline]
    pub fn atomize_optional(&self, role: &str) -> Result<Value> {
        let atom = self.atomize()?;
        if atom.len() > 1 {
            bail!(XPTY0004, "{role} must be a single value, but is {}", atom.describe());
        }
        Ok(atom)
    }

    /// The result of `fn:string`.
    #[inline]
    pub fn string_value(&self) -> Result<Str> {
        match self {
            Value::String(_, text) => Ok(text.clone()),
            Value::Node(node) => Ok(node.string_value()),
            Value::Integer(n) => Ok(itoa::Buffer::new().format(*n).into()),
            _ => self.string_value_of_other(),
        }
    }

    fn string_value_of_other(&self) -> Result<Str> {
        match self {
            Value::Empty => Ok(Str::EMPTY),
            Value::Labelled(item) => item.plain.string_value(),
            Value::JNode(node) => deep(|| node.value().string_value()),
            _ if self.is_function() => bail!(FOTY0014, "{} has no string value", self.describe()),
            _ if self.len() > 1 => bail!(XPTY0004, "expected one item, found {}", self.describe()),
            _ => {
                let text = crate::atomic::canonical(self);
                // Formatting a long number or binary value is slow, so it counts towards the next check of the run's
                // limits.
                if text.len() > 64 { crate::limits::spend(text.len()).map(|()| text) } else { Ok(text) }
            }
        }
    }

    /// The string values of the atomized items, separated by `separator`.
    pub fn join(&self, separator: &str) -> Result<Str> {
        let atoms = match self {
            Value::String(_, text) => return Ok(text.clone()),
            Value::Node(node) if node.atomizes_to_text() => return Ok(node.string_value()),
            _ => self.atomize()?,
        };
        if atoms.len() <= 1 {
            return atoms.string_value();
        }
        crate::limits::allocate(atoms.len())?;
        let mut joined = String::new();
        for (index, atom) in atoms.iter().enumerate() {
            joined.push_str(if index > 0 { separator } else { "" });
            let text = atom.string_value()?;
            crate::limits::grow(joined.len() + text.len(), text.len())?;
            joined.push_str(&text);
        }
        Ok(joined.into())
    }

    /// A phrase for error messages, such as `the xs:integer 3` or `a sequence of 2 items`.
    pub fn describe(&self) -> String {
        match self {
            Value::Empty => "the empty sequence".into(),
            Value::Range(..) | Value::Sequence(_) => format!("a sequence of {} items", self.len()),
            Value::Node(node) => match (node.kind(), node.name()) {
                (NodeKind::Element, Some(name)) => format!("the element <{name}>"),
                (NodeKind::Attribute, Some(name)) => format!("the attribute @{name}"),
                (kind, _) => format!("a {}() node", kind.keyword()),
            },
            Value::Labelled(item) => format!("{} of {}", item.plain.describe(), item.ty),
            Value::JNode(_) => "a JSON node".into(),
            Value::Map(_) => "a map".into(),
            Value::Array(_) => "an array".into(),
            Value::Function(function) => format!("the function {}", function.info),
            Value::Cursor(_) | Value::State(_) => "the state of a loop".into(),
            _ => {
                let (ty, text) = (self.atomic_type().unwrap_or(AtomicType::AnyAtomic), crate::atomic::canonical(self));
                let shown = &text[..text.byte_offset(60)];
                let more = if shown.len() < text.len() { "…" } else { "" };
                if self.is_numeric() {
                    format!("the {ty} {shown}{more}")
                } else {
                    format!("the {ty} \"{shown}{more}\"")
                }
            }
        }
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.describe())
    }
}

macro_rules! value_from {
    ($($from:ty => |$x:ident| $value:expr;)*) => {$(
        impl From<$from> for Value {
            #[inline]
            fn from($x: $from) -> Value {
                $value
            }
        }
    )*};
}

value_from! {
    () => |_unit| Value::Empty;
    bool => |b| Value::Boolean(b);
    i64 => |n| Value::Integer(n);
    i32 => |n| Value::Integer(n.into());
    u32 => |n| Value::Integer(n.into());
    u8 => |n| Value::Integer(n.into());
    usize => |n| (n as i128).into();
    i128 => |n| i64::try_from(n).map_or_else(|_| IBig::from(n).into(), Value::Integer);
    IBig => |n| i64::try_from(&n).map_or_else(|_| Value::BigInteger(AtomicType::Integer, Rc::new(n)), Value::Integer);
    f64 => |x| Value::Double(x);
    f32 => |x| Value::Float(x);
    Decimal => |d| match d {
        Decimal::Small(small) => Value::Decimal(small),
        Decimal::Big(big) => Value::BigDecimal(big),
    };
    Str => |text| Value::String(AtomicType::String, text);
    &str => |text| Str::from(text).into();
    String => |text| Str::from(text).into();
    std::borrow::Cow<'_, str> => |text| Str::from(text).into();
    char => |c| Str::from(c).into();
    QName => |name| Value::QName(Rc::new(name));
    Rc<QName> => |name| Value::QName(name);
    Node => |node| Value::Node(node);
    JNode => |node| Value::JNode(node);
    Map => |map| Value::Map(map);
    Array => |array| Value::Array(array);
    Function => |function| Value::Function(Rc::new(function));
}

impl<T: Into<Value>> From<Option<T>> for Value {
    #[inline]
    fn from(value: Option<T>) -> Value {
        value.map_or(Value::Empty, Into::into)
    }
}
