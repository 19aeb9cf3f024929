//! `xs:element` and its type alternatives.

use xq4_xdm::{AtomicType, Result, chars};

use super::Builder;
use crate::components::{Alternative, Element, ElementId, TypeId};
use crate::documents::{Source, Space};

impl<'a> Builder<'a> {
    /// The element that a particle refers to or declares. It may have no type yet.
    pub fn local_element(&mut self, source: Source<'a>) -> Result<ElementId> {
        if source.is_reference(&["minOccurs", "maxOccurs"])? {
            return self.top_element(source, source.token("ref").unwrap_or_default());
        }
        let namespace = source.local_namespace("elementFormDefault")?;
        let name = self.schema.names.intern(namespace, source.token("name").unwrap_or_default());
        let id = self.schema.add_element(Element::named(name));
        self.unfinished.push((id, source));
        Ok(id)
    }

    fn top_element(&self, source: Source, text: &str) -> Result<ElementId> {
        let name = source.reference(text)?;
        self.schema.find(name.name()).element.ok_or_else(|| self.missing(source, Space::Element, &name))
    }

    pub fn finish_element(&mut self, id: ElementId, source: Source<'a>) -> Result<()> {
        let mut heads = Vec::new();
        for name in chars::tokens(source.token("substitutionGroup").unwrap_or_default()) {
            self.resolve(source, Space::Element, name)?;
            heads.push(self.top_element(source, name)?);
        }
        let ty = self.given_type(source, "type")?.or(heads.first().map(|&head| self.schema[head].ty));
        let ty = ty.unwrap_or(TypeId::ANY);
        for head in heads.iter().map(|&head| &self.schema[head]) {
            if !self.schema.derives(ty, head.ty, head.finals) {
                let head = self.schema.names.get(head.name).local;
                return Err(
                    source.error(format!("its type does not derive from that of `{head}` in a way that this allows"))
                );
            }
        }
        let constraints = source.children_named(&["unique", "key", "keyref"]);
        let mut constraints = constraints.map(|child| self.constraint(child)).collect::<Result<Vec<_>>>()?;
        constraints.sort_unstable();
        constraints.dedup();
        self.schema[id] = Element {
            ty,
            alternatives: self.alternatives(source, ty)?,
            value: self.value_constraint(source, ty)?.map(Box::new),
            is_nillable: source.is_set("nillable"),
            is_abstract: source.is_set("abstract"),
            blocks: source.blocks(),
            finals: source.finals(),
            heads,
            constraints,
            ..Element::named(self.schema[id].name)
        };
        Ok(())
    }

    fn alternatives(&mut self, element: Source<'a>, declared: TypeId) -> Result<Vec<Alternative>> {
        let mut alternatives: Vec<Alternative> = Vec::new();
        for source in element.children_named(&["alternative"]) {
            let follows_default = alternatives.last().is_some_and(|last| last.test.is_none());
            source.forbid(follows_default, "only the last xs:alternative may go without `test`")?;
            let ty = self.given_type(source, "type")?.ok_or_else(|| source.error("xs:alternative needs a type"))?;
            let is_allowed =
                ty == TypeId::of(AtomicType::Error) || self.schema.is_substitutable(ty, declared, element.blocks());
            source
                .forbid(!is_allowed, "the type of an alternative must be able to stand in for that of its element")?;
            let test = source.has("test").then(|| self.predicate(source, false)).transpose()?;
            alternatives.push(Alternative { test, ty });
        }
        Ok(alternatives)
    }
}
