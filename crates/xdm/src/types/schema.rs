//! The types of XML Schema, as the annotations of nodes and atomic items.
//!
//! The built-in ones are known here. The others belong to a compiled schema, which is seen only as [`Components`].

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use super::{Invalidity, NamedNodeType, Start};
use crate::{AtomicType, Name, Namespaces, Node, NodeKind, QName, Result, Value, ns};

#[derive(Clone, Debug, PartialEq)]
pub enum SchemaType {
    AnyType,
    Untyped,
    AnySimpleType,
    Atomic(AtomicType),
    /// `xs:NMTOKENS`, `xs:IDREFS` or `xs:ENTITIES`, by the type of its items.
    List(AtomicType),
    Defined(DefinedType),
}

/// A type that a schema defines, by its number there.
#[derive(Clone)]
pub struct DefinedType {
    pub schema: Arc<dyn Components>,
    pub number: u32,
}

/// What the values or the content of a type are like.
pub enum Variety {
    /// With the nearest built-in type.
    Atomic(AtomicType),
    List(SchemaType),
    /// It is *pure* if it has no facets and its members are atomic or pure, so that it is just a choice of them.
    Union {
        members: Vec<SchemaType>,
        is_pure: bool,
    },
    Empty,
    /// Attributes, and text of this type.
    Simple(SchemaType),
    ElementOnly,
    Mixed,
}

/// What the elements of a type can have, in brief.
#[derive(Default)]
pub struct Outline {
    pub has_attributes: bool,
    /// Whether the facets of its text allow only the empty string.
    pub has_no_text: bool,
    /// The name of each child, and whether it can repeat. `None` if a wildcard admits others.
    pub children: Option<Vec<(QName, bool)>>,
}

/// Gives the URI of a prefix, for text that may be a QName.
pub type Prefixes<'a> = &'a dyn Fn(&str) -> Option<String>;

/// A compiled schema. Its types are known by their numbers.
pub trait Components: Any + Send + Sync {
    fn has_namespace(&self, uri: &str) -> bool;

    fn type_named(&self, name: Name) -> Option<SchemaType>;

    fn type_names(&self) -> Vec<QName>;

    /// The nodes that match the top-level declaration of an element or an attribute: one test for itself, unless it is
    /// abstract, and one for each element that may stand in for it.
    fn declared(&self, kind: NodeKind, name: Name) -> Option<Vec<NamedNodeType>>;

    fn name(&self, ty: u32) -> Option<Name<'_>>;

    /// The top-level element or attribute whose declaration holds an anonymous type.
    fn owner(&self, ty: u32) -> Option<(NodeKind, Name<'_>)>;

    fn base(&self, ty: u32) -> SchemaType;

    fn variety(&self, ty: u32) -> Variety;

    fn outline(&self, ty: u32) -> Outline;

    /// Checks text against a simple type, and gives its items with their labels. The error is `FORG0001`.
    fn read(&self, ty: u32, text: &str, prefixes: Prefixes) -> Result<Value>;

    /// The items of text that is known to be valid, without labels, if they can be had with no checks.
    fn read_valid(&self, ty: u32, text: &crate::Str) -> Option<Value>;

    /// A copy of a document, an element or an attribute with types and defaults. It is of use only if `report` has
    /// not been called.
    fn validate(&self, node: &Node, start: &Start, report: &mut dyn FnMut(Invalidity) -> Result<()>) -> Result<Node>;
}

impl fmt::Debug for dyn Components {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a schema")
    }
}

/// The documents to make a schema of.
#[derive(Clone, Default)]
pub struct SchemaRequest {
    /// A schema whose documents the new one has too.
    pub base: Option<Arc<dyn Components>>,
    /// Documents or `xs:schema` elements.
    pub documents: Vec<Node>,
    /// The URIs of documents for any namespace.
    pub locations: Vec<String>,
    /// Namespaces that must be found, each with the URIs where it may be.
    pub imports: Vec<(String, Vec<String>)>,
    /// Namespaces and URIs from `xsi:schemaLocation`, which are passed over if they lead nowhere.
    pub hints: Vec<(String, String)>,
    /// Whether the documents may not include or import others.
    pub is_confined: bool,
}

impl DefinedType {
    pub fn name(&self) -> Option<Name<'_>> {
        self.schema.name(self.number)
    }

    pub fn base(&self) -> SchemaType {
        self.schema.base(self.number)
    }

    pub fn variety(&self) -> Variety {
        self.schema.variety(self.number)
    }

    /// The nearest built-in type of an atomic one.
    pub fn built_in(&self) -> AtomicType {
        if let Variety::Atomic(ty) = self.variety() { ty } else { AtomicType::AnyAtomic }
    }

    /// Whether it is `other`, or is made from that by restrictions and extensions.
    pub fn descends_from(&self, other: &DefinedType) -> bool {
        let base = |ty: &DefinedType| if let SchemaType::Defined(base) = ty.base() { Some(base) } else { None };
        self == other || std::iter::successors(base(self), base).any(|ancestor| ancestor == *other)
    }
}

/// An input may have been validated by another compilation of the schema than the program has, so across schemas types
/// go by their names.
impl PartialEq for DefinedType {
    fn eq(&self, other: &DefinedType) -> bool {
        if Arc::ptr_eq(&self.schema, &other.schema) {
            return self.number == other.number;
        }
        match (self.name(), other.name()) {
            (None, None) => {
                self.schema.owner(self.number).is_some_and(|own| other.schema.owner(other.number) == Some(own))
            }
            (own, other) => own == other,
        }
    }
}

impl fmt::Display for DefinedType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.name() {
            Some(name) => write!(f, "Q{{{}}}{}", name.uri, name.local),
            None => f.write_str("an anonymous type"),
        }
    }
}

impl fmt::Debug for DefinedType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl SchemaType {
    /// The type with this local name in the `xs` namespace.
    pub fn named(local: &str) -> Option<SchemaType> {
        Some(match local {
            "anyType" => SchemaType::AnyType,
            "untyped" => SchemaType::Untyped,
            "anySimpleType" => SchemaType::AnySimpleType,
            "NMTOKENS" => SchemaType::List(AtomicType::NmToken),
            "IDREFS" => SchemaType::List(AtomicType::IdRef),
            "ENTITIES" => SchemaType::List(AtomicType::Entity),
            _ => SchemaType::Atomic(AtomicType::named(local)?),
        })
    }

    /// The built-in type with a name, or else the one that a schema defines.
    pub fn find(name: Name, schema: Option<&Arc<dyn Components>>) -> Option<SchemaType> {
        SchemaType::named(name.local).filter(|_| name.uri == ns::XS).or_else(|| schema?.type_named(name))
    }

    pub fn name(&self) -> Option<QName> {
        let local = match self {
            SchemaType::AnyType => "anyType",
            SchemaType::Untyped => "untyped",
            SchemaType::AnySimpleType => "anySimpleType",
            SchemaType::List(AtomicType::NmToken) => "NMTOKENS",
            SchemaType::List(AtomicType::IdRef) => "IDREFS",
            SchemaType::List(_) => "ENTITIES",
            SchemaType::Atomic(ty) => ty.local_name(),
            SchemaType::Defined(ty) => return ty.name().map(QName::from),
        };
        Some(QName::new("xs", ns::XS, local))
    }

    /// `None` for `xs:anyType`.
    pub fn base(&self) -> Option<SchemaType> {
        use AtomicType::{AnyAtomic, Error, Numeric};
        Some(match self {
            SchemaType::AnyType => return None,
            SchemaType::Untyped | SchemaType::AnySimpleType => SchemaType::AnyType,
            SchemaType::List(_) | SchemaType::Atomic(AnyAtomic | Numeric | Error) => SchemaType::AnySimpleType,
            SchemaType::Atomic(ty) if ty.parent() == Numeric => SchemaType::Atomic(AnyAtomic),
            SchemaType::Atomic(ty) => SchemaType::Atomic(ty.parent()),
            SchemaType::Defined(ty) => ty.base(),
        })
    }

    /// `None` for `xs:anySimpleType`.
    pub fn variety(&self) -> Option<Variety> {
        use AtomicType::{Decimal, Double, Error, Float, Numeric};
        let union = |members: &[AtomicType]| Variety::Union {
            members: members.iter().copied().map(SchemaType::Atomic).collect(),
            is_pure: true,
        };
        Some(match self {
            SchemaType::AnyType | SchemaType::Untyped => Variety::Mixed,
            SchemaType::AnySimpleType => return None,
            SchemaType::List(item) => Variety::List(SchemaType::Atomic(*item)),
            SchemaType::Atomic(Numeric) => union(&[Double, Float, Decimal]),
            SchemaType::Atomic(Error) => union(&[]),
            SchemaType::Atomic(ty) => Variety::Atomic(*ty),
            SchemaType::Defined(ty) => ty.variety(),
        })
    }

    pub fn is_simple(&self) -> bool {
        matches!(self.variety(), None | Some(Variety::Atomic(_) | Variety::List(_) | Variety::Union { .. }))
    }

    /// Whether its values may be QNames, and so depend on the prefixes in scope.
    pub fn is_namespace_sensitive(&self) -> bool {
        match self.variety() {
            Some(Variety::Atomic(ty)) => matches!(ty, AtomicType::QName | AtomicType::Notation),
            Some(Variety::List(part) | Variety::Simple(part)) => part.is_namespace_sensitive(),
            Some(Variety::Union { members, .. }) => members.iter().any(SchemaType::is_namespace_sensitive),
            _ => false,
        }
    }

    pub fn derives_from(&self, other: &SchemaType) -> bool {
        use SchemaType::{AnySimpleType, AnyType, Atomic, Defined, List};
        match (self, other) {
            (_, AnyType) | (Atomic(_) | List(_), AnySimpleType) => true,
            (Atomic(a), Atomic(b)) => a.derives_from(*b),
            (Defined(own), Defined(other)) if own.descends_from(other) => true,
            (_, Defined(union)) => match union.variety() {
                Variety::Union { members, is_pure: true } => members.iter().any(|member| self.derives_from(member)),
                _ => false,
            },
            (Defined(_), _) => {
                let mut ancestors = std::iter::successors(self.base(), SchemaType::base);
                ancestors.find(|ty| !matches!(ty, Defined(_))).is_some_and(|ty| ty.derives_from(other))
            }
            _ => self == other,
        }
    }

    /// The items, with their labels, that some text stands for as a simple type.
    pub fn read(&self, text: &crate::Str, prefixes: Prefixes) -> Result<Value> {
        use crate::atomic::cast_text;
        match self {
            SchemaType::Defined(ty) => ty.schema.read(ty.number, text, prefixes),
            SchemaType::Atomic(AtomicType::QName | AtomicType::Notation) => {
                let (mut namespaces, prefix) =
                    (Namespaces::default(), text.split_once(':').map_or("", |(prefix, _)| prefix.trim()));
                prefixes(prefix).into_iter().for_each(|uri| namespaces.bind(prefix, &uri));
                cast_text(text, AtomicType::QName, &namespaces)
            }
            SchemaType::Atomic(ty) if *ty != AtomicType::AnyAtomic => cast_text(text, *ty, Namespaces::PREDECLARED),
            SchemaType::List(item) => crate::chars::tokens(text)
                .map(|token| cast_text(&token.into(), *item, Namespaces::PREDECLARED))
                .collect(),
            _ => Ok(Value::untyped(text.clone())),
        }
    }
}

impl fmt::Display for SchemaType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (self, self.name()) {
            (SchemaType::Defined(ty), _) => ty.fmt(f),
            (_, name) => write!(f, "xs:{}", name.as_ref().map_or("", QName::local)),
        }
    }
}
