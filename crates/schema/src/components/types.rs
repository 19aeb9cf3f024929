//! Simple and complex type definitions.

use std::sync::Arc;

use xq4_xdm::AtomicType;

use super::{AttributeId, Facets, Methods, OpenContent, Particle, Predicate, Schema, Symbol, TypeId, Wildcard};
use crate::content::Model;

pub struct Type {
    pub name: Option<Symbol>,
    /// `xs:anyType` is its own base.
    pub base: TypeId,
    /// Extension or restriction. Lists and unions count as restrictions of `xs:anySimpleType`.
    pub method: Methods,
    /// The ways in which no type may derive from this one.
    pub finals: Methods,
    pub definition: Definition,
}

pub enum Definition {
    Simple(Box<SimpleType>),
    Complex(Box<ComplexType>),
}

#[derive(Clone)]
pub struct SimpleType {
    pub variety: Variety,
    /// Its own and those that it inherits.
    pub facets: Facets,
}

#[derive(Clone)]
pub enum Variety {
    /// With the nearest built-in type. That is `xs:anyAtomicType` for `xs:anySimpleType` too.
    Atomic(AtomicType),
    List(TypeId),
    Union(Arc<[TypeId]>),
}

#[derive(Default)]
pub struct ComplexType {
    pub is_abstract: bool,
    /// Types derived in these ways may not stand in for this one.
    pub blocks: Methods,
    pub content: Content,
    /// Sorted by name.
    pub attributes: Vec<(Symbol, AttributeId)>,
    /// The attributes whose absence matters: those that are required or have a default.
    pub expected: Vec<AttributeId>,
    pub wildcard: Option<Wildcard>,
    pub assertions: Vec<Arc<Predicate>>,
}

#[derive(Default)]
pub enum Content {
    #[default]
    Empty,
    Simple(TypeId),
    Children(Children),
}

/// Element-only or mixed content.
pub struct Children {
    pub is_mixed: bool,
    pub particle: Particle,
    pub open: Option<OpenContent>,
    /// Made last, when the substitution groups are known.
    pub(crate) model: Box<Model>,
}

impl Children {
    pub(crate) fn new(is_mixed: bool, particle: Particle, open: Option<OpenContent>) -> Children {
        Children { is_mixed, particle, open, model: Box::default() }
    }
}

impl Type {
    #[inline]
    pub fn simple(&self) -> Option<&SimpleType> {
        match &self.definition {
            Definition::Simple(simple) => Some(simple),
            Definition::Complex(_) => None,
        }
    }

    #[inline]
    pub fn complex(&self) -> Option<&ComplexType> {
        match &self.definition {
            Definition::Simple(_) => None,
            Definition::Complex(complex) => Some(complex),
        }
    }

    #[inline]
    pub fn children(&self) -> Option<&Children> {
        match &self.complex()?.content {
            Content::Children(children) => Some(children),
            _ => None,
        }
    }

    /// Whether it is mixed and needs no children, so that text alone will do.
    pub fn may_be_only_text(&self) -> bool {
        self.children().is_some_and(|children| children.is_mixed && children.particle.is_emptiable())
    }
}

impl ComplexType {
    #[inline]
    pub fn attribute(&self, name: Symbol) -> Option<AttributeId> {
        self.attributes.binary_search_by_key(&name, |&(name, _)| name).ok().map(|at| self.attributes[at].1)
    }
}

impl Schema {
    /// The type itself if it is simple, or the type of its simple content.
    #[inline]
    pub fn text_type(&self, ty: TypeId) -> Option<TypeId> {
        match self[ty].complex().map(|complex| &complex.content) {
            None => Some(ty),
            Some(Content::Simple(content)) => Some(*content),
            Some(_) => None,
        }
    }

    /// A type and its bases, without `xs:anyType`.
    pub fn ancestry(&self, ty: TypeId) -> impl Iterator<Item = TypeId> {
        std::iter::successors(Some(ty), |&ty| Some(self[ty].base)).take_while(|&ty| ty != TypeId::ANY)
    }
}
