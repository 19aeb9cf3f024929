//! `xs:complexType`. Whether a restriction really restricts its base is left to `check/`.

use std::sync::Arc;

use xq4_xdm::Result;

use super::Builder;
use crate::components::{
    Children, ComplexType, Compositor, Content, Definition, Methods, OpenContent, Particle, Symbol, Term, Type, TypeId,
};
use crate::documents::Source;

impl<'a> Builder<'a> {
    pub fn complex_type(&mut self, source: Source<'a>, name: Option<Symbol>) -> Result<TypeId> {
        let wrapper = source.child(&["simpleContent", "complexContent"]);
        let body = wrapper.and_then(|wrapper| wrapper.children().next()).unwrap_or(source);
        let base = body.token("base").map_or(Ok(TypeId::ANY), |name| self.named_type(body, name))?;
        let method = if body.tag.name == "extension" { Methods::EXTENSION } else { Methods::RESTRICTION };
        let content = if wrapper.is_some_and(|wrapper| wrapper.tag.name == "simpleContent") {
            source.forbid(source.is_set("mixed"), "a type with simple content cannot be mixed")?;
            Content::Simple(self.simple_content(body, base, method)?)
        } else {
            let (outer, inner) = (source.boolean("mixed"), wrapper.and_then(|wrapper| wrapper.boolean("mixed")));
            source
                .forbid(outer.zip(inner).is_some_and(|(outer, inner)| outer != inner), "`mixed` is given both ways")?;
            body.forbid(self.schema[base].simple().is_some(), "the base is a simple type, so use xs:simpleContent")?;
            self.complex_content(body, base, method, inner.or(outer) == Some(true))?
        };
        let mut assertions = self.schema[base].complex().map(|base| base.assertions.clone()).unwrap_or_default();
        assertions.extend(self.assertions(body, "assert")?);
        self.size.spend(assertions.len())?;
        let definition = Definition::Complex(Box::new(ComplexType {
            is_abstract: source.is_set("abstract"),
            blocks: source.blocks(),
            content,
            assertions,
            ..self.type_attributes(source, body, base, method)?
        }));
        let id = self.add_type(body, Type { name, base, method, finals: source.finals(), definition })?;
        self.origins.types.push((id, body.tag.node.clone()));
        Ok(id)
    }

    fn simple_content(&mut self, body: Source<'a>, base: TypeId, method: Methods) -> Result<TypeId> {
        let inherited = self.schema.text_type(base);
        let unfit =
            |builder: &Self| body.error(format!("{} does not have simple content", builder.schema.describe(base)));
        if method == Methods::EXTENSION {
            return inherited.ok_or_else(|| unfit(self));
        }
        body.forbid(
            self.schema[base].simple().is_some(),
            "a complex type can extend a simple type, but not restrict it",
        )?;
        let own = body.child(&["simpleType"]).map(|child| self.simple_type(child, None)).transpose()?;
        match (own, inherited) {
            (Some(own), Some(inherited)) if !self.schema.derives(own, inherited, Methods::NONE) => {
                Err(body.error("the xs:simpleType does not derive from the content of the base"))
            }
            (_, None) if !self.schema[base].may_be_only_text() => Err(unfit(self)),
            (None, None) => Err(body.error("restricting mixed content to simple content needs an xs:simpleType")),
            (Some(ty), _) | (None, Some(ty)) => {
                let has_facets = body.children().any(|child| crate::simple::Facet::named(child.tag.name).is_some());
                if has_facets || ty.is_special() { self.restriction(body, ty) } else { Ok(ty) }
            }
        }
    }

    fn complex_content(&mut self, body: Source<'a>, base: TypeId, method: Methods, is_mixed: bool) -> Result<Content> {
        let written = body.child(&["group", "all", "choice", "sequence"]);
        let particle = written.map(|written| self.particle(written)).transpose()?.flatten();
        let is_vacuous = |particle: &Particle| {
            written.is_some_and(|written| written.tag.name != "group" && written.tag.children.is_empty())
                && particle.is_emptiable()
        };
        let particle = particle.filter(|particle| !is_vacuous(particle));
        let inherited = self.schema[base].complex().filter(|_| method == Methods::EXTENSION).map(|base| &base.content);
        let children = match (inherited, particle) {
            (Some(Content::Simple(_)), _) => {
                return Err(body.error("the base has simple content, so extend it with xs:simpleContent"));
            }
            (Some(Content::Children(inherited)), particle) => {
                let has_own = particle.is_some() || is_mixed;
                let problem = "an extension must be mixed if its base is, and not otherwise";
                body.forbid(has_own && is_mixed != inherited.is_mixed, problem)?;
                let particle = self.extended(body, &inherited.particle, particle)?;
                Some(Children::new(inherited.is_mixed, particle, inherited.open.clone()))
            }
            (_, particle) => {
                particle.or(is_mixed.then(Particle::nothing)).map(|own| Children::new(is_mixed, own, None))
            }
        };
        Ok(self.opened(body, children)?.map_or(Content::Empty, Content::Children))
    }

    /// The particle of a base followed by that of its extension.
    fn extended(&self, body: Source, inherited: &Particle, own: Option<Particle>) -> Result<Particle> {
        let Some(own) = own else { return Ok(inherited.clone()) };
        match (inherited.all(), own.all()) {
            (Some(first), Some(second)) => {
                body.forbid(
                    own.min != inherited.min,
                    "an xs:all must have the `minOccurs` of the one that it extends",
                )?;
                let group = self.checked_group(body, Compositor::All, [first, second].concat())?;
                Ok(Particle { term: Term::Group(group), ..own })
            }
            (None, None) => {
                self.checked_group(body, Compositor::Sequence, vec![inherited.clone(), own]).map(Particle::once)
            }
            _ => Err(body.error("an xs:all can extend, and be extended by, only another xs:all")),
        }
    }

    /// Adds the open content that a type has, or that its document gives it. `None` is empty content.
    fn opened(&mut self, body: Source<'a>, children: Option<Children>) -> Result<Option<Children>> {
        let default = body.root().child(&["defaultOpenContent"]);
        let default = default.filter(|default| children.is_some() || default.is_set("appliesToEmpty"));
        let Some(source) = body.child(&["openContent"]).or(default) else { return Ok(children) };
        let (mode, any) = (source.token("mode"), source.child(&["any"]));
        source
            .forbid(any.is_some() == (mode == Some("none")), "open content has an xs:any unless its mode is `none`")?;
        let Some(any) = any else { return Ok(children) };
        let (mut wildcard, is_interleaved) = (self.wildcard(any)?, mode != Some("suffix"));
        let mut children = children.unwrap_or_else(|| Children::new(false, Particle::nothing(), None));
        if let Some(inherited) = &children.open {
            let problem = "the open content of the base is interleaved, so that of its extension must be";
            body.forbid(inherited.is_interleaved && !is_interleaved, problem)?;
            wildcard = wildcard.union(&inherited.wildcard, &self.schema.names);
        }
        self.size.spend(wildcard.size())?;
        children.open = Some(OpenContent { is_interleaved, wildcard: Arc::new(wildcard) });
        Ok(Some(children))
    }
}
