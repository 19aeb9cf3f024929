//! `xs:simpleType`: restrictions, lists and unions.

use xq4_xdm::{Result, chars, deep, err};

use super::{Builder, too_deep};
use crate::components::{Definition, Facets, Methods, SimpleType, Symbol, Type, TypeId, Variety};
use crate::documents::Source;
use crate::limits::{DEPTH, UNION_MEMBERS};

/// What a list or a union amounts to, with the types within it opened up.
#[derive(Clone, Copy, Default)]
pub struct Extent {
    members: usize,
    height: usize,
    has_list: bool,
}

impl<'a> Builder<'a> {
    pub fn simple_type(&mut self, source: Source<'a>, name: Option<Symbol>) -> Result<TypeId> {
        let body = source.children().next().unwrap_or(source);
        let id = match body.tag.name {
            "restriction" => {
                let base = self.required_simple_type(body, "base")?;
                self.restriction(body, base)?
            }
            "list" => self.list(body)?,
            _ => self.union(body)?,
        };
        (self.schema[id].name, self.schema[id].finals) = (name, name.map_or(Methods::NONE, |_| source.finals()));
        Ok(id)
    }

    /// The simple type that a tag names in an attribute or has as a child, if it does either.
    pub fn given_simple_type(&mut self, source: Source<'a>, attribute: &str) -> Result<Option<TypeId>> {
        self.given_type(source, attribute)?.map(|ty| self.expect_simple(source, ty)).transpose()
    }

    fn required_simple_type(&mut self, source: Source<'a>, attribute: &str) -> Result<TypeId> {
        let missing = || source.error(format!("xs:{} needs `{attribute}` or an xs:simpleType", source.tag.name));
        self.given_simple_type(source, attribute)?.ok_or_else(missing)
    }

    fn expect_simple(&self, source: Source, ty: TypeId) -> Result<TypeId> {
        let complex = || source.error(format!("expected a simple type, but {} is complex", self.schema.describe(ty)));
        self.schema[ty].simple().map(|_| ty).ok_or_else(complex)
    }

    /// Restricts a simple type by the facets among the children of `source`.
    pub fn restriction(&mut self, source: Source<'a>, base: TypeId) -> Result<TypeId> {
        let Some(inherited) = self.schema[base].simple().filter(|_| !base.is_special()).cloned() else {
            return Err(source.error(format!("{} cannot be restricted", self.schema.describe(base))));
        };
        let facets = self.facets(source, base, &inherited)?;
        let id = self.add_simple_type(source, base, inherited.variety, facets)?;
        if let Some(&extent) = self.extents.get(&base) {
            self.extents.insert(id, extent);
        }
        Ok(id)
    }

    fn list(&mut self, source: Source<'a>) -> Result<TypeId> {
        let item = self.required_simple_type(source, "itemType")?;
        let extent = self.extent(source, &[item], Methods::LIST)?;
        source.forbid(extent.has_list, "the items of a list cannot be lists")?;
        let id = self.add_simple_type(source, TypeId::ANY_SIMPLE, Variety::List(item), Facets::of_list(None))?;
        self.extents.insert(id, Extent { has_list: true, ..extent });
        Ok(id)
    }

    fn union(&mut self, source: Source<'a>) -> Result<TypeId> {
        let mut members = Vec::new();
        for name in chars::tokens(source.token("memberTypes").unwrap_or_default()) {
            let member = self.named_type(source, name)?;
            members.push(self.expect_simple(source, member)?);
        }
        for child in source.children() {
            members.push(deep(|| self.simple_type(child, None))?);
        }
        source.forbid(members.is_empty(), "xs:union needs `memberTypes` or an xs:simpleType")?;
        let extent = self.extent(source, &members, Methods::UNION)?;
        let id = self.add_simple_type(source, TypeId::ANY_SIMPLE, Variety::Union(members.into()), Facets::default())?;
        self.extents.insert(id, extent);
        Ok(id)
    }

    /// Checks that a list or a union may be made of some types, and measures it.
    fn extent(&self, source: Source, parts: &[TypeId], method: Methods) -> Result<Extent> {
        let mut extent = Extent::default();
        for &part in parts {
            if part.is_special() || self.schema[part].finals.contains(method) {
                return Err(source.error(format!(
                    "an xs:{} cannot be made of {}",
                    source.tag.name,
                    self.schema.describe(part)
                )));
            }
            let inner = self.extents.get(&part).copied().unwrap_or_default();
            let is_list = matches!(self.schema[part].simple(), Some(SimpleType { variety: Variety::List(_), .. }));
            extent.members += inner.members + 1;
            extent.height = extent.height.max(inner.height + 1);
            extent.has_list |= inner.has_list || is_list;
        }
        if extent.members > UNION_MEMBERS {
            return Err(source.locate(err!(XPDY0130, "a union has more than {UNION_MEMBERS} members")));
        }
        if extent.height > DEPTH { Err(too_deep(source)) } else { Ok(extent) }
    }

    fn add_simple_type(&mut self, source: Source, base: TypeId, variety: Variety, facets: Facets) -> Result<TypeId> {
        let definition = Definition::Simple(Box::new(SimpleType { variety, facets }));
        self.add_type(
            source,
            Type { name: None, base, method: Methods::RESTRICTION, finals: Methods::NONE, definition },
        )
    }
}
