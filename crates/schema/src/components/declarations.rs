//! Declarations of elements and attributes, and the constraints that they carry.

use std::sync::Arc;

use super::{ConstraintId, ElementId, Methods, Symbol, TypeId};
use crate::{Expression, Test};

pub struct Element {
    pub name: Symbol,
    pub ty: TypeId,
    /// The first whose test holds gives the type, in place of `ty`.
    pub alternatives: Vec<Alternative>,
    pub value: Option<Box<ValueConstraint>>,
    pub is_nillable: bool,
    pub is_abstract: bool,
    /// The ways in which nothing may stand in for this element or its type.
    pub blocks: Methods,
    /// The ways in which the type of a member of its substitution group may not derive from its own.
    pub finals: Methods,
    /// The elements that its `substitutionGroup` names.
    pub heads: Vec<ElementId>,
    /// The other elements that may stand in for it.
    pub substitutes: Vec<ElementId>,
    pub constraints: Vec<ConstraintId>,
}

impl Element {
    pub(crate) fn named(name: Symbol) -> Element {
        Element {
            name,
            ty: TypeId::ANY,
            alternatives: Vec::new(),
            value: None,
            is_nillable: false,
            is_abstract: false,
            blocks: Methods::NONE,
            finals: Methods::NONE,
            heads: Vec::new(),
            substitutes: Vec::new(),
            constraints: Vec::new(),
        }
    }

    pub fn fixed(&self) -> Option<&ValueConstraint> {
        self.value.as_deref().filter(|value| value.is_fixed)
    }
}

/// A top-level attribute declaration, or the use of an attribute in a type together with its declaration.
#[derive(Clone)]
pub struct Attribute {
    pub name: Symbol,
    pub ty: TypeId,
    pub value: Option<Arc<ValueConstraint>>,
    pub is_required: bool,
    pub is_inheritable: bool,
}

impl Attribute {
    pub fn fixed(&self) -> Option<&ValueConstraint> {
        self.value.as_deref().filter(|value| value.is_fixed)
    }
}

/// A `default` or `fixed` value.
pub struct ValueConstraint {
    pub is_fixed: bool,
    pub text: Box<str>,
    /// The bindings of the prefixes that the text may use.
    pub namespaces: Vec<(String, String)>,
    /// The value as bytes that are the same for equal values.
    pub(crate) key: Box<[u8]>,
}

#[derive(PartialEq)]
pub struct Alternative {
    pub test: Option<Predicate>,
    pub ty: TypeId,
}

/// An XPath test with its compiled form.
pub struct Predicate {
    pub expression: Expression,
    pub test: Box<dyn Test>,
}

impl PartialEq for Predicate {
    fn eq(&self, other: &Predicate) -> bool {
        self.expression == other.expression
    }
}

/// An `xs:unique`, `xs:key` or `xs:keyref`.
pub struct Constraint {
    pub name: Symbol,
    pub category: Category,
    /// Any of the paths selects an element.
    pub selector: Vec<Path>,
    /// The [bits](Symbol::bit) of the names that the selector can select, which rule most elements out at once.
    pub(crate) selected_names: u64,
    /// Each field as it is written, and its paths.
    pub fields: Vec<(Box<str>, Vec<Path>)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Category {
    Unique,
    Key,
    Reference(ConstraintId),
}

/// A path of child steps, which may start with `.//` and end with an attribute.
#[derive(Default)]
pub struct Path {
    pub is_at_any_depth: bool,
    pub steps: Vec<NameTest>,
    pub attribute: Option<NameTest>,
}

pub enum NameTest {
    Any,
    Namespace(Box<str>),
    Name(Symbol),
}
