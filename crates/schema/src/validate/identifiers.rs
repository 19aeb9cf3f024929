//! Values of the types `xs:ID`, `xs:IDREF` and `xs:ENTITY`.

use foldhash::HashSet;
use xq4_xdm::{AtomicType, Result};

use super::tables::{Forward, Owner, Table};
use super::{Fault, NameKey, Validator};
use crate::wording::quoted;

#[derive(Default)]
pub struct Identifiers {
    ids: Table,
    forward: Forward,
    /// The unparsed entities. If they are not known, any name passes as one.
    entities: Option<HashSet<String>>,
}

impl Validator<'_> {
    /// Says which unparsed entities the document declares.
    pub fn unparsed_entities<'n>(&mut self, names: impl IntoIterator<Item = &'n str>) {
        self.identifiers.entities = Some(names.into_iter().map(str::to_owned).collect());
    }

    /// Takes the identifiers in the value that the checker holds.
    pub(super) fn note_identifiers(&mut self, attribute: Option<NameKey>) -> Result<()> {
        let Identifiers { ids, forward, entities } = &mut self.identifiers;
        for (kind, range) in &self.checker.identifiers {
            let (key, trail) = (&self.checker.key[range.clone()], &mut self.out.trail);
            let text = || str::from_utf8(key).unwrap_or_default();
            match kind {
                AtomicType::IdRef if ids.resolves(key) => {}
                AtomicType::IdRef => forward.push(key, [text()], trail.place(attribute)),
                AtomicType::Id => {
                    // An ID in the content of an element identifies its parent.
                    let Some(serial) = attribute.map(|_| trail.serial()).or(trail.parent_serial()) else {
                        self.out.fault(
                            "cvc-id",
                            None,
                            "the outermost element has no parent for its ID to identify".into(),
                        )?;
                        continue;
                    };
                    let owner = Owner { serial, line: trail.position().line, is_contested: false };
                    if let Some(first) = ids.claim(key, owner).filter(|first| first.serial != serial) {
                        let message = format!("the ID {} is already used{}", quoted(text()), first.whereabouts());
                        self.out.fault("cvc-id", attribute, message)?;
                    }
                }
                _ if entities.as_ref().is_none_or(|entities| entities.contains(text())) => {}
                _ => {
                    let message = format!("the DTD declares no unparsed entity {}", quoted(text()));
                    self.out.fault("cvc-simple-type", attribute, message)?;
                }
            }
        }
        Ok(())
    }

    /// At the end of the outermost element, reports the references that found no ID.
    pub(super) fn check_references(&mut self) -> Result<()> {
        let Identifiers { ids, forward, .. } = &mut self.identifiers;
        for (texts, place) in forward.unresolved(|key| ids.resolves(key)) {
            let (message, path) =
                (format!("no element has the ID {}", quoted(texts[0])), self.out.trail.path_of(place));
            self.out.send(Fault { rule: "cvc-id", message, position: place.position, path })?;
        }
        ids.clear();
        forward.clear();
        Ok(())
    }
}
