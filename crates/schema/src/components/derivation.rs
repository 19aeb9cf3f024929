//! Which types and elements may stand in for which.

use std::ops::BitOr;

use super::{ElementId, Schema, SimpleType, TypeId, Variety};

/// A set of ways to derive or substitute, as `block` and `final` list them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Methods(u8);

impl Methods {
    pub const NONE: Methods = Methods(0);
    pub const EXTENSION: Methods = Methods(1);
    pub const RESTRICTION: Methods = Methods(2);
    pub const LIST: Methods = Methods(4);
    pub const UNION: Methods = Methods(8);
    pub const SUBSTITUTION: Methods = Methods(16);

    pub(crate) fn named(word: &str) -> Methods {
        match word {
            "extension" => Methods::EXTENSION,
            "restriction" => Methods::RESTRICTION,
            "list" => Methods::LIST,
            "union" => Methods::UNION,
            "substitution" => Methods::SUBSTITUTION,
            _ => Methods::NONE,
        }
    }

    pub fn contains(self, other: Methods) -> bool {
        self.0 & other.0 == other.0
    }
}

impl BitOr for Methods {
    type Output = Methods;

    fn bitor(self, other: Methods) -> Methods {
        Methods(self.0 | other.0)
    }
}

impl Schema {
    /// Whether `ty` is `base`, derives from it by none of the `blocked` methods, or does so from one of its members.
    pub fn derives(&self, ty: TypeId, base: TypeId, blocked: Methods) -> bool {
        let is_open = |&step: &TypeId| !blocked.contains(self[step].method);
        if ty == base || self.ancestry(ty).take_while(is_open).any(|step| self[step].base == base) {
            return true;
        }
        match self[base].simple() {
            Some(SimpleType { variety: Variety::Union(members), facets }) if facets.is_empty() => {
                !blocked.contains(Methods::RESTRICTION)
                    && members.iter().any(|&member| self.derives(ty, member, blocked))
            }
            _ => false,
        }
    }

    /// As [`Schema::derives`], but what `base` itself blocks is blocked too.
    pub fn is_substitutable(&self, ty: TypeId, base: TypeId, blocked: Methods) -> bool {
        self.derives(ty, base, blocked | self.blocks(base))
    }

    fn blocks(&self, ty: TypeId) -> Methods {
        self[ty].complex().map_or(Methods::NONE, |complex| complex.blocks)
    }

    /// Whether nothing blocks an element from standing in for one that heads its substitution group.
    pub(crate) fn may_substitute(&self, member: ElementId, head: ElementId) -> bool {
        let (ty, head) = (self[member].ty, &self[head]);
        let between = self.ancestry(ty).take_while(|&step| step != head.ty).skip(1);
        let blocked = between.fold(head.blocks, |blocked, step| blocked | self.blocks(step));
        !head.blocks.contains(Methods::SUBSTITUTION) && self.is_substitutable(ty, head.ty, blocked)
    }

    /// The type that a complex type, or else the nearest of its bases, declares for children with a name.
    pub(crate) fn locally_declared_type(&self, parent: TypeId, name: super::Symbol) -> Option<TypeId> {
        let declared = self.ancestry(parent).find_map(|ty| self[ty].children()?.model.declaration(name));
        declared.map(|element| self[element].ty)
    }
}
