//! Reads the facets of a restriction, and lays them over those of its base.

use std::sync::Arc;

use xq4_xdm::Result;

use super::{Builder, facet_rules};
use crate::components::{Facets, Pattern, SimpleType, TypeId, Variety};
use crate::documents::Source;
use crate::simple::{Atom, Bound, Enumeration, Facet, Numeral, Timezone, Whitespace};
use crate::wording::quoted;

impl<'a> Builder<'a> {
    pub fn facets(&mut self, source: Source<'a>, base: TypeId, inherited: &SimpleType) -> Result<Facets> {
        let mut facets = inherited.facets.clone();
        let (mut pattern, mut enumeration, mut given) = (Pattern::new(), Enumeration::default(), 0);
        for (child, facet) in source.children().filter_map(|child| Some((child, Facet::named(child.tag.name)?))) {
            let (name, text) = (facet.name(), child.tag.text("value").unwrap_or_default());
            if !facet_rules::applies(facet, &inherited.variety) {
                return Err(child.error(format!("xs:{name} does not apply to {}", self.schema.describe(base))));
            }
            match facet {
                Facet::Pattern => pattern.add(text).map_err(|error| child.locate(error))?,
                Facet::Enumeration => self.enumerate(child, base, &mut enumeration)?,
                Facet::Assertion => facets.assertions.push(Arc::new(self.predicate(child, true)?)),
                _ if given & facet.bit() != 0 => return Err(child.error(format!("xs:{name} is given twice"))),
                _ => {
                    self.set_facet(child, facet, base, inherited, &mut facets)?;
                    facet_rules::check_change(facet, &facets, &inherited.facets)
                        .map_err(|problem| child.error(problem))?;
                    facets.fixed |= if child.is_set("fixed") { facet.bit() } else { 0 };
                }
            }
            given |= facet.bit();
        }
        facet_rules::check_together(&facets, given, &inherited.facets).map_err(|problem| source.error(problem))?;
        if !pattern.sources.is_empty() {
            facets.patterns.push(self.schema.add_pattern(pattern));
        }
        if !enumeration.texts.is_empty() {
            facets.enumeration = Some(Arc::new(enumeration));
        }
        self.size.spend(facets.assertions.len())?;
        Ok(facets)
    }

    fn enumerate(&mut self, source: Source, base: TypeId, all: &mut Enumeration) -> Result<()> {
        let text = source.tag.text("value").unwrap_or_default();
        self.check_value(source, "value", base, text, &source.tag.prefixes.used_by(text))?;
        if all.keys.insert(self.checker.key[..].into()) {
            all.texts.push(text.into());
        }
        Ok(())
    }

    /// Sets one of the facets that have a single value.
    fn set_facet(
        &mut self,
        source: Source,
        facet: Facet,
        base: TypeId,
        inherited: &SimpleType,
        facets: &mut Facets,
    ) -> Result<()> {
        let text = source.token("value").unwrap_or_default();
        let invalid = || source.error(format!("{} is not a valid value for xs:{}", quoted(text), facet.name()));
        match (facet, text, &inherited.variety) {
            (Facet::Whitespace, "preserve", _) => facets.whitespace = Whitespace::Preserve,
            (Facet::Whitespace, "replace", _) => facets.whitespace = Whitespace::Replace,
            (Facet::Whitespace, "collapse", _) => facets.whitespace = Whitespace::Collapse,
            (Facet::Timezone, "optional", _) => facets.timezone = Timezone::Optional,
            (Facet::Timezone, "required", _) => facets.timezone = Timezone::Required,
            (Facet::Timezone, "prohibited", _) => facets.timezone = Timezone::Prohibited,
            (Facet::Whitespace | Facet::Timezone, ..) => return Err(invalid()),
            _ if (facet as usize) < facets.counts.len() => {
                let count = Numeral::count(text).filter(|&count| count > 0 || facet != Facet::TotalDigits);
                facets.counts[facet as usize] = Some(count.ok_or_else(invalid)?);
            }
            (_, _, Variety::Atomic(builtin)) => {
                let value = Atom::parse(*builtin, text, &[]).ok().and_then(Atom::into_bound).ok_or_else(invalid)?;
                // An exclusive bound may be repeated, although it is not a value of the base.
                if !inherited.facets.bound(facet).is_some_and(|bound| bound.is_at(&value)) {
                    self.check_value(source, "bound", base, text, &[])?;
                }
                facets.bounds.retain(|bound| bound.facet != facet);
                facets.bounds.push(Arc::new(Bound { facet, value, text: text.into() }));
            }
            _ => return Err(invalid()),
        }
        Ok(())
    }
}
