//! A compiled schema. Components refer to each other by number, and the schema is indexed by those numbers.

mod builtin;
mod declarations;
mod derivation;
mod names;
mod particles;
mod types;
mod wildcard;

use std::ops::{Index, IndexMut};

use xq4_xdm::{Name, ns};

pub use crate::simple::{Facets, Pattern};
pub use declarations::{
    Alternative, Attribute, Category, Constraint, Element, NameTest, Path, Predicate, ValueConstraint,
};
pub use derivation::Methods;
pub use names::{Names, Symbol};
pub use particles::{Compositor, Group, OpenContent, Particle, Term, UNBOUNDED};
pub use types::{Children, ComplexType, Content, Definition, SimpleType, Type, Variety};
pub use wildcard::{Processing, Wildcard};

/// Immutable once compiled, and shared between threads.
#[derive(Default)]
pub struct Schema {
    pub names: Names,
    /// The target namespaces of its documents, sorted. The empty string stands for no namespace.
    pub namespaces: Vec<String>,
    pub(crate) types: Vec<Type>,
    pub(crate) elements: Vec<Element>,
    attributes: Vec<Attribute>,
    constraints: Vec<Constraint>,
    patterns: Vec<Pattern>,
    /// By symbol.
    globals: Vec<Globals>,
    /// The documents that could not be had: the namespace of each, and what went wrong.
    pub(crate) unread: Vec<(String, String)>,
    pub(crate) sharing: Option<crate::typing::Sharing>,
}

/// The top-level components that share one name.
#[derive(Clone, Copy, Default)]
pub struct Globals {
    pub ty: Option<TypeId>,
    pub element: Option<ElementId>,
    pub attribute: Option<AttributeId>,
    pub is_notation: bool,
}

macro_rules! numbered {
    ($($id:ident: $component:ident in $field:ident by $add:ident,)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $id(pub(crate) u32);

        impl $id {
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl Index<$id> for Schema {
            type Output = $component;

            #[inline]
            fn index(&self, id: $id) -> &$component {
                &self.$field[id.index()]
            }
        }

        impl IndexMut<$id> for Schema {
            fn index_mut(&mut self, id: $id) -> &mut $component {
                &mut self.$field[id.index()]
            }
        }

        impl Schema {
            pub(crate) fn $add(&mut self, component: $component) -> $id {
                self.$field.push(component);
                $id(self.$field.len() as u32 - 1)
            }
        }
    )*};
}

numbered! {
    TypeId: Type in types by add_type,
    ElementId: Element in elements by add_element,
    AttributeId: Attribute in attributes by add_attribute,
    ConstraintId: Constraint in constraints by add_constraint,
    PatternId: Pattern in patterns by add_pattern,
}

impl Schema {
    /// The top-level type, element and attribute with a name.
    pub fn find(&self, name: Name) -> Globals {
        self.globals(self.names.find(name))
    }

    #[inline]
    pub fn globals(&self, name: Symbol) -> Globals {
        self.globals.get(name.index()).copied().unwrap_or_default()
    }

    /// Every name that a top-level component may have, with those components.
    pub fn all_globals(&self) -> impl Iterator<Item = (Name<'_>, Globals)> {
        self.names.all().zip(self.globals.iter().copied())
    }

    pub(crate) fn globals_mut(&mut self, name: Symbol) -> &mut Globals {
        self.globals.resize(self.globals.len().max(name.index() + 1), Globals::default());
        &mut self.globals[name.index()]
    }

    /// The end of a message about a name that is missing, if a document for its namespace could not be had.
    pub(crate) fn excuse(&self, namespace: &str) -> String {
        let unread = self.unread.iter().find(|(wanted, _)| wanted == namespace);
        unread.map(|(_, reason)| format!(" ({reason})")).unwrap_or_default()
    }

    /// How a message refers to a type.
    pub fn describe(&self, ty: TypeId) -> String {
        match self[ty].name.map(|name| self.names.get(name)) {
            Some(name) if name.uri == ns::XS => format!("xs:{}", name.local),
            Some(name) => format!("`{}`", name.local),
            None => "an anonymous type".into(),
        }
    }
}
