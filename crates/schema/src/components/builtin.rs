//! The components that every schema has.

use std::sync::{Arc, LazyLock};

use xq4_xdm::{AtomicType, Name, ns};

use super::{
    Attribute, Children, ComplexType, Compositor, Content, Definition, Facets, Group, Methods, Particle, Processing,
    Schema, SimpleType, Term, Type, TypeId, UNBOUNDED, Variety, Wildcard,
};

impl TypeId {
    pub const ANY: TypeId = TypeId(0);
    pub const ANY_SIMPLE: TypeId = TypeId(1);

    /// Each [`AtomicType`] has a number, although `xs:untypedAtomic` and `xs:numeric` cannot be found by name.
    pub const fn of(atomic: AtomicType) -> TypeId {
        TypeId(2 + atomic as u32)
    }

    /// `xs:anySimpleType` and `xs:anyAtomicType`, from which no simple type of a schema may be made.
    pub fn is_special(self) -> bool {
        self == TypeId::ANY_SIMPLE || self == TypeId::of(AtomicType::AnyAtomic)
    }
}

impl Schema {
    pub fn with_builtins() -> Schema {
        let mut schema = Schema::default();
        schema.add_builtin(Some("anyType"), TypeId::ANY, any_type());
        schema.add_builtin(Some("anySimpleType"), TypeId::ANY, atomic(AtomicType::AnyAtomic));
        for &ty in AtomicType::ALL {
            let name = Some(ty.local_name()).filter(|_| !matches!(ty, AtomicType::UntypedAtomic | AtomicType::Numeric));
            let (base, definition) = match (ty, ty.parent()) {
                (AtomicType::AnyAtomic, _) => (TypeId::ANY_SIMPLE, atomic(ty)),
                (AtomicType::Error, _) => (TypeId::ANY_SIMPLE, simple(Variety::Union([].into()), Facets::default())),
                (_, AtomicType::Numeric) => (TypeId::of(AtomicType::AnyAtomic), atomic(ty)),
                (_, parent) => (TypeId::of(parent), atomic(ty)),
            };
            schema.add_builtin(name, base, definition);
        }
        let list = |item, min_length| simple(Variety::List(TypeId::of(item)), Facets::of_list(min_length));
        for (name, item) in
            [("NMTOKENS", AtomicType::NmToken), ("IDREFS", AtomicType::IdRef), ("ENTITIES", AtomicType::Entity)]
        {
            schema.add_builtin(Some(name), TypeId::ANY_SIMPLE, list(item, Some(1)));
        }
        let locations = schema.add_builtin(None, TypeId::ANY_SIMPLE, list(AtomicType::AnyUri, None));
        for (local, ty) in [
            ("type", TypeId::of(AtomicType::QName)),
            ("nil", TypeId::of(AtomicType::Boolean)),
            ("schemaLocation", locations),
            ("noNamespaceSchemaLocation", TypeId::of(AtomicType::AnyUri)),
        ] {
            let name = schema.names.intern(ns::XSI, local);
            let attribute = Attribute { name, ty, value: None, is_required: false, is_inheritable: false };
            schema.globals_mut(name).attribute = Some(schema.add_attribute(attribute));
        }
        schema
    }

    /// Whether there is a built-in type with this local name.
    pub(crate) fn is_builtin_type(local: &str) -> bool {
        static BUILTINS: LazyLock<Schema> = LazyLock::new(Schema::with_builtins);
        BUILTINS.find(Name::new("", ns::XS, local)).ty.is_some()
    }

    fn add_builtin(&mut self, local: Option<&str>, base: TypeId, definition: Definition) -> TypeId {
        let name = local.map(|local| self.names.intern(ns::XS, local));
        let id = self.add_type(Type { name, base, method: Methods::RESTRICTION, finals: Methods::NONE, definition });
        if let Some(name) = name {
            self.globals_mut(name).ty = Some(id);
        }
        id
    }
}

fn any_type() -> Definition {
    let wildcard = Wildcard::any(Processing::Lax);
    let anything = Particle { min: 0, max: UNBOUNDED, term: Term::Wildcard(Arc::new(wildcard.clone())) };
    let particle = Particle::once(Group::new(Compositor::Sequence, vec![anything]));
    let content = Content::Children(Children::new(true, particle, None));
    Definition::Complex(Box::new(ComplexType { content, wildcard: Some(wildcard), ..ComplexType::default() }))
}

fn atomic(ty: AtomicType) -> Definition {
    simple(Variety::Atomic(ty), Facets::of_builtin(ty))
}

fn simple(variety: Variety, facets: Facets) -> Definition {
    Definition::Simple(Box::new(SimpleType { variety, facets }))
}
