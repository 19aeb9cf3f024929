//! The schema as queries and stylesheets see it: types by number, the values of text, and validated copies of nodes.

mod annotate;
mod outline;

use std::any::Any;
use std::sync::{Arc, Weak};

use xq4_xdm::atomic::cast_text;
use xq4_xdm::types::{self as xdm, Components, DefinedType, Invalidity, NameTest, NamedNodeType, Prefixes, SchemaType};
use xq4_xdm::{AtomicType, Error, Name, Namespaces, Node, NodeKind, QName, Result, Str, Value, chars};

use crate::components::{Content, Definition, Element, Schema, TypeId, Variety};
use crate::simple::{Checker, Flaw};

/// The built-in list types follow the atomic ones, in this order.
const LISTS: [AtomicType; 3] = [AtomicType::NmToken, AtomicType::IdRef, AtomicType::Entity];
const FIRST_LIST: u32 = 2 + AtomicType::ALL.len() as u32;

/// What a schema has once it is shared.
pub(crate) struct Sharing {
    own: Weak<Schema>,
    origin: Box<dyn Any + Send + Sync>,
}

impl Schema {
    /// Makes it ready for use. `origin` is whatever its maker needs in order to add documents to it later.
    pub fn shared(mut self, origin: Box<dyn Any + Send + Sync>) -> Arc<Schema> {
        Arc::new_cyclic(|own| {
            self.sharing = Some(Sharing { own: own.clone(), origin });
            self
        })
    }

    pub fn origin(&self) -> Option<&(dyn Any + Send + Sync)> {
        self.sharing.as_ref().map(|sharing| &*sharing.origin)
    }

    /// A type as an annotation. While the schema is still being compiled, its own types have none but `xs:anyType`.
    pub(crate) fn annotation(&self, ty: TypeId) -> SchemaType {
        match ty {
            TypeId::ANY => SchemaType::AnyType,
            TypeId::ANY_SIMPLE => SchemaType::AnySimpleType,
            TypeId(number) if number < FIRST_LIST => SchemaType::Atomic(AtomicType::ALL[number as usize - 2]),
            TypeId(number) if let Some(item) = LISTS.get((number - FIRST_LIST) as usize) => SchemaType::List(*item),
            TypeId(number) => match self.sharing.as_ref().and_then(|sharing| sharing.own.upgrade()) {
                Some(schema) => SchemaType::Defined(DefinedType { schema, number }),
                None => SchemaType::AnyType,
            },
        }
    }

    fn id_of(&self, ty: &SchemaType) -> Option<TypeId> {
        match ty {
            SchemaType::Defined(ty) if std::ptr::addr_eq(Arc::as_ptr(&ty.schema), self) => Some(TypeId(ty.number)),
            SchemaType::Atomic(ty) => Some(TypeId::of(*ty)),
            _ => self.find(ty.name()?.name()).ty,
        }
    }

    fn is_pure(&self, ty: TypeId) -> bool {
        self[ty].simple().is_some_and(|simple| match &simple.variety {
            Variety::Atomic(_) => ty != TypeId::ANY_SIMPLE,
            Variety::Union(members) => simple.facets.is_empty() && members.iter().all(|&member| self.is_pure(member)),
            Variety::List(_) => false,
        })
    }

    fn test_for(
        &self,
        kind: NodeKind,
        name: crate::components::Symbol,
        ty: TypeId,
        is_nillable: bool,
    ) -> NamedNodeType {
        let names = vec![NameTest::Exact(self.names.get(name).into())];
        NamedNodeType { kind, names, annotation: Some(self.annotation(ty)), is_nillable }
    }

    fn refusal(&self, flaw: Flaw, text: &str) -> Error {
        let code = if matches!(flaw, Flaw::UndeclaredPrefix) { "FONS0004" } else { "FORG0001" };
        flaw.explain(self, text).map_or_else(|limit| limit, |message| Error::standard(code, message))
    }
}

/// The bindings of the prefixes that some text may use.
fn bindings(text: &str, prefixes: Prefixes) -> Vec<(String, String)> {
    let used = chars::tokens(text).filter_map(|token| Some(token.split_once(':')?.0)).chain([""]);
    used.filter_map(|prefix| Some((prefix.to_owned(), prefixes(prefix)?))).collect()
}

impl Components for Schema {
    fn has_namespace(&self, uri: &str) -> bool {
        self.namespaces.iter().any(|own| own == uri)
    }

    fn type_named(&self, name: Name) -> Option<SchemaType> {
        self.find(name).ty.map(|ty| self.annotation(ty))
    }

    fn type_names(&self) -> Vec<QName> {
        self.all_globals().filter(|(_, globals)| globals.ty.is_some()).map(|(name, _)| name.into()).collect()
    }

    fn declared(&self, kind: NodeKind, name: Name) -> Option<Vec<NamedNodeType>> {
        if kind == NodeKind::Attribute {
            let attribute = &self[self.find(name).attribute?];
            return Some(vec![self.test_for(kind, attribute.name, attribute.ty, false)]);
        }
        let head = &self[self.find(name).element?];
        let members = std::iter::once(head).chain(head.substitutes.iter().map(|&member| &self[member]));
        let test = |member: &Element| self.test_for(kind, member.name, member.ty, member.is_nillable);
        Some(members.filter(|member| !member.is_abstract).map(test).collect())
    }

    fn name(&self, ty: u32) -> Option<Name<'_>> {
        self[TypeId(ty)].name.map(|name| self.names.get(name))
    }

    fn owner(&self, ty: u32) -> Option<(NodeKind, Name<'_>)> {
        let owners = self.all_globals().filter_map(|(name, globals)| {
            let of_element = globals.element.filter(|&id| self[id].ty == TypeId(ty)).map(|_| NodeKind::Element);
            let of_attribute = globals.attribute.filter(|&id| self[id].ty == TypeId(ty)).map(|_| NodeKind::Attribute);
            Some((of_element.or(of_attribute)?, name))
        });
        owners.min_by_key(|(_, name)| (name.uri, name.local))
    }

    fn base(&self, ty: u32) -> SchemaType {
        self.annotation(self[TypeId(ty)].base)
    }

    fn variety(&self, ty: u32) -> xdm::Variety {
        match &self[TypeId(ty)].definition {
            Definition::Simple(simple) => match &simple.variety {
                Variety::Atomic(built_in) => xdm::Variety::Atomic(*built_in),
                Variety::List(item) => xdm::Variety::List(self.annotation(*item)),
                Variety::Union(members) => xdm::Variety::Union {
                    members: members.iter().map(|&member| self.annotation(member)).collect(),
                    is_pure: self.is_pure(TypeId(ty)),
                },
            },
            Definition::Complex(complex) => match &complex.content {
                Content::Empty => xdm::Variety::Empty,
                Content::Simple(content) => xdm::Variety::Simple(self.annotation(*content)),
                Content::Children(children) if children.is_mixed => xdm::Variety::Mixed,
                Content::Children(_) => xdm::Variety::ElementOnly,
            },
        }
    }

    fn outline(&self, ty: u32) -> xdm::Outline {
        outline::of(self, TypeId(ty))
    }

    fn read(&self, ty: u32, text: &str, prefixes: Prefixes) -> Result<Value> {
        let mut checker = Checker::labelling();
        let is_atomic = matches!(self.variety(ty), xdm::Variety::Atomic(own) if !matches!(own, AtomicType::QName | AtomicType::Notation));
        let bindings = if is_atomic { Vec::new() } else { bindings(text, prefixes) };
        checker.check(self, TypeId(ty), text, &bindings).map_err(|flaw| self.refusal(flaw, text))?;
        Ok(checker.value())
    }

    fn read_valid(&self, ty: u32, text: &Str) -> Option<Value> {
        let simple = self[self.text_type(TypeId(ty))?].simple()?;
        match simple.variety {
            Variety::Atomic(AtomicType::AnyAtomic | AtomicType::QName | AtomicType::Notation) => None,
            Variety::Atomic(built_in) => {
                cast_text(&text.share(&simple.facets.whitespace.apply(text)), built_in, Namespaces::PREDECLARED).ok()
            }
            _ => None,
        }
    }

    fn validate(
        &self,
        node: &Node,
        start: &xdm::Start,
        report: &mut dyn FnMut(Invalidity) -> Result<()>,
    ) -> Result<Node> {
        annotate::typed_copy(self, node, start, report)
    }
}
