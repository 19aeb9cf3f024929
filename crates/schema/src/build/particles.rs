//! Particles, groups and wildcards.

use std::sync::Arc;

use xq4_xdm::{Result, chars, deep};

use super::{Builder, Built, too_deep};
use crate::components::{Compositor, Group, Particle, Processing, Term, UNBOUNDED, Wildcard};
use crate::documents::{Named, Source, Space};
use crate::limits::DEPTH;
use crate::simple::Numeral;

impl<'a> Builder<'a> {
    /// `None` for one that may not occur at all.
    pub fn particle(&mut self, source: Source<'a>) -> Result<Option<Particle>> {
        let count = |attribute| source.token(attribute).map_or(1, |text| Numeral::count(text).unwrap_or(UNBOUNDED));
        let (min, max) = (count("minOccurs"), count("maxOccurs"));
        source.forbid(min > max, "`minOccurs` is greater than `maxOccurs`")?;
        let term = match source.tag.name {
            "element" => Term::Element(self.local_element(source)?),
            "any" => Term::Wildcard(Arc::new(self.wildcard(source)?)),
            "group" => {
                let index = self.find(source, Space::Group, source.token("ref").unwrap_or_default())?;
                Term::Group(self.built_group(index, source)?)
            }
            _ => Term::Group(deep(|| self.group(source))?),
        };
        let particle = Particle { min, max, term };
        source.forbid(particle.all().is_some() && max > 1, "an xs:all cannot be repeated")?;
        Ok(Some(particle).filter(|_| max > 0))
    }

    fn built_group(&mut self, index: usize, user: Source) -> Result<Arc<Group>> {
        match self.built(index, user)? {
            Built::Group(group) => Ok(group),
            _ => Err(user.error("expected a group")),
        }
    }

    pub fn group_definition(&mut self, named: &'a Named) -> Result<Arc<Group>> {
        let source = named.source();
        let group = self.group(source.children().next().unwrap_or(source))?;
        if let Some(original) = named.restricted {
            let original = self.built_group(original, source)?;
            self.origins.redefined_groups.push(([group.clone(), original], source.tag.node.clone()));
        }
        Ok(group)
    }

    /// An `xs:all` within another is merged into it.
    fn group(&mut self, source: Source<'a>) -> Result<Arc<Group>> {
        let compositor = match source.tag.name {
            "sequence" => Compositor::Sequence,
            "choice" => Compositor::Choice,
            _ => Compositor::All,
        };
        let mut particles = Vec::with_capacity(source.tag.children.len());
        for child in source.children() {
            let particle = self.particle(child)?;
            let inner = particle.as_ref().and_then(Particle::all);
            if compositor == Compositor::All && child.tag.name == "group" {
                let inner = inner.filter(|_| particle.as_ref().is_some_and(|particle| particle.min == 1));
                let inner =
                    inner.ok_or_else(|| child.error("a group in an xs:all must be an xs:all that occurs once"))?;
                self.size.spend(inner.len())?;
                particles.extend_from_slice(inner);
            } else {
                child.forbid(inner.is_some(), "an xs:all cannot be part of a sequence or a choice")?;
                particles.extend(particle);
            }
        }
        self.checked_group(source, compositor, particles)
    }

    pub fn checked_group(
        &self,
        source: Source,
        compositor: Compositor,
        particles: Vec<Particle>,
    ) -> Result<Arc<Group>> {
        Some(Group::new(compositor, particles)).filter(|group| group.height <= DEPTH).ok_or_else(|| too_deep(source))
    }

    pub fn wildcard(&mut self, source: Source) -> Result<Wildcard> {
        source.exclude("namespace", "notNamespace")?;
        let mut wildcard = Wildcard::any(match source.token("processContents") {
            Some("skip") => Processing::Skip,
            Some("lax") => Processing::Lax,
            _ => Processing::Strict,
        });
        let listed;
        (wildcard.is_negated, listed) = match source.token("namespace") {
            None | Some("##any") => (true, source.token("notNamespace").unwrap_or_default()),
            Some("##other") => (true, "##local ##targetNamespace"),
            Some(listed) => (false, listed),
        };
        wildcard.namespaces.extend(chars::tokens(listed).map(|uri| match uri {
            "##local" => "".into(),
            "##targetNamespace" => source.document.namespace.as_str().into(),
            _ => uri.into(),
        }));
        for word in chars::tokens(source.token("notQName").unwrap_or_default()) {
            match word {
                "##defined" => wildcard.refuses_defined = true,
                "##definedSibling" if source.tag.name == "any" => wildcard.refuses_siblings = true,
                _ => {
                    let name = source.expand(word)?;
                    if !wildcard.allows_namespace(name.uri()) {
                        return Err(
                            source.error(format!("`{word}` is in a namespace that the wildcard excludes anyway"))
                        );
                    }
                    wildcard.refused_names.insert(self.symbol(&name));
                }
            }
        }
        Ok(wildcard)
    }
}
