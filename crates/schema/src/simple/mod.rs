//! Checks text against a simple type.

mod atom;
mod facets;
mod flaw;
mod numeral;
mod pattern;

use std::ops::Range;

use xq4_regex::Cache;
use xq4_xdm::types::{Labelled, SchemaType};
use xq4_xdm::{AtomicType, Namespaces, Value, chars};

pub use atom::Atom;
pub use facets::{Bound, Enumeration, Facet, Facets, Timezone, Whitespace};
pub use flaw::Flaw;
pub use numeral::Numeral;
pub use pattern::Pattern;

use crate::Subject;
use crate::components::{Schema, TypeId, Variety};
use crate::limits::is_limit;

/// The prefixes in scope with their URIs, innermost last. An empty URI undeclares its prefix.
pub type Bindings = [(String, String)];

/// The working memory for checking values, which also holds what was learnt of the last one.
#[derive(Default)]
pub struct Checker {
    /// The value as bytes that are the same exactly for values that are equal or identical. That of a list is the keys
    /// of its items end to end, so a list of one item equals that item.
    pub key: Vec<u8>,
    /// The items of type `xs:ID`, `xs:IDREF` or `xs:ENTITY`, each with where its text is in `key`.
    pub identifiers: Vec<(AtomicType, Range<usize>)>,
    /// Whether to keep the items as XPath sees them.
    pub keeps_items: bool,
    /// Whether those items get their types as labels.
    labels_items: bool,
    items: Vec<Value>,
    /// By pattern.
    caches: Vec<Option<Cache>>,
}

impl Checker {
    pub fn labelling() -> Checker {
        Checker { keeps_items: true, labels_items: true, ..Checker::default() }
    }

    #[inline]
    pub fn check(&mut self, schema: &Schema, ty: TypeId, text: &str, bindings: &Bindings) -> Result<(), Flaw> {
        self.key.clear();
        self.identifiers.clear();
        self.items.clear();
        self.append(schema, ty, text, bindings).map(drop)
    }

    /// The typed value, if items are kept.
    pub fn value(&self) -> Value {
        self.items.iter().cloned().collect()
    }

    /// Adds a value to what has been learnt, and says how its whitespace was treated.
    fn append(&mut self, schema: &Schema, ty: TypeId, text: &str, bindings: &Bindings) -> Result<Whitespace, Flaw> {
        let Some(simple) = schema[ty].simple() else { return Err(Flaw::NoMember(ty)) };
        let facets = &simple.facets;
        if facets.assertions.is_empty() {
            return self.append_unasserted(schema, ty, &simple.variety, facets, text, bindings);
        }
        let (first_item, kept_items) = (self.items.len(), std::mem::replace(&mut self.keeps_items, true));
        let outcome = self.append_unasserted(schema, ty, &simple.variety, facets, text, bindings);
        self.keeps_items = kept_items;
        let whitespace = outcome?;
        let subject = Subject { value: self.items[first_item..].iter().cloned().collect(), ..Subject::default() };
        for assertion in &facets.assertions {
            match assertion.test.holds(&subject) {
                Ok(true) => {}
                Err(error) if is_limit(&error) => return Err(Flaw::Stopped(error)),
                outcome => return Err(Flaw::Assertion(assertion.clone(), outcome.err())),
            }
        }
        Ok(whitespace)
    }

    #[inline]
    fn append_unasserted(
        &mut self,
        schema: &Schema,
        ty: TypeId,
        variety: &Variety,
        facets: &Facets,
        text: &str,
        bindings: &Bindings,
    ) -> Result<Whitespace, Flaw> {
        let (start, mut whitespace) = (self.key.len(), facets.whitespace);
        match variety {
            Variety::Atomic(builtin) => {
                let text = whitespace.apply(text);
                let atom = Atom::parse(*builtin, &text, bindings)?;
                if matches!(&atom, Atom::Name(AtomicType::Notation, name) if !schema.find(name.name()).is_notation) {
                    return Err(Flaw::UndeclaredNotation);
                }
                facets.check_atom(&atom).map_err(|facet| Flaw::Facet(ty, facet))?;
                self.keep(*builtin, &atom, &text)?;
                if self.labels_items
                    && let (SchemaType::Defined(ty), Some(item)) = (schema.annotation(ty), self.items.last_mut())
                {
                    *item = Labelled::value(ty, item.take());
                }
            }
            Variety::List(item_type) => {
                let mut length = 0;
                for item in chars::tokens(text) {
                    self.append(schema, *item_type, item, bindings).map_err(|flaw| flaw.in_item(item))?;
                    length += 1;
                }
                facets.check_length(length).map_err(|facet| Flaw::Facet(ty, facet))?;
            }
            Variety::Union(members) => {
                whitespace = self.append_member(schema, members, text, bindings)?.ok_or(Flaw::NoMember(ty))?;
            }
        }
        if facets.enumeration.as_ref().is_some_and(|allowed| !allowed.keys.contains(&self.key[start..])) {
            return Err(Flaw::Facet(ty, Facet::Enumeration));
        }
        for &id in &facets.patterns {
            if self.caches.len() <= id.index() {
                self.caches.resize_with(id.index() + 1, || None);
            }
            if !schema[id].matches(&whitespace.apply(text), &mut self.caches[id.index()]).map_err(Flaw::Stopped)? {
                return Err(Flaw::Pattern(id));
            }
        }
        Ok(whitespace)
    }

    /// Tries the members of a union in turn.
    fn append_member(
        &mut self,
        schema: &Schema,
        members: &[TypeId],
        text: &str,
        bindings: &Bindings,
    ) -> Result<Option<Whitespace>, Flaw> {
        let lengths = (self.key.len(), self.identifiers.len(), self.items.len());
        for &member in members {
            match self.append(schema, member, text, bindings) {
                Ok(whitespace) => return Ok(Some(whitespace)),
                Err(flaw @ Flaw::Stopped(_)) => return Err(flaw),
                Err(_) => {
                    self.key.truncate(lengths.0);
                    self.identifiers.truncate(lengths.1);
                    self.items.truncate(lengths.2);
                }
            }
        }
        Ok(None)
    }

    #[inline]
    fn keep(&mut self, builtin: AtomicType, atom: &Atom, text: &str) -> Result<(), Flaw> {
        atom.write_key(&mut self.key);
        if matches!(builtin, AtomicType::Id | AtomicType::IdRef | AtomicType::Entity) {
            let end = self.key.len() - 1;
            self.identifiers.push((builtin, end - text.len()..end));
        }
        if self.keeps_items {
            self.items.push(match atom {
                Atom::Name(_, name) => name.clone().into(),
                _ if matches!(builtin, AtomicType::AnyAtomic | AtomicType::UntypedAtomic) => Value::untyped(text),
                _ => xq4_xdm::atomic::cast_text(&text.into(), builtin, Namespaces::PREDECLARED)
                    .map_err(|_| Flaw::TooLarge(builtin))?,
            });
        }
        Ok(())
    }
}
