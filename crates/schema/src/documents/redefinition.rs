//! `xs:redefine`: a new definition takes over a name, and alone may still refer to the original.

use std::rc::Rc;

use foldhash::{HashMap, HashSet};
use xq4_xdm::Result;

use super::{Document, Documents, Named, Source, Space, Tag};
use crate::simple::Numeral;

/// A child of an `xs:redefine`.
pub struct Redefinition {
    pub tag: Rc<Tag>,
    pub document: Rc<Document>,
    /// The file that is redefined.
    pub file: Rc<Tag>,
}

impl Documents {
    pub(super) fn redefine(&mut self, redefinitions: Vec<Redefinition>) -> Result<()> {
        let mut applied = HashSet::default();
        // For each redefinition that is applied, the file that it redefines.
        let mut files = HashMap::default();
        for Redefinition { tag, document, file } in redefinitions {
            let is_new = applied.insert((Rc::as_ptr(&tag), document.namespace.clone()));
            let Some(mut named) = Named::new(tag, document).filter(|_| is_new) else { continue };
            let (source, key) = (named.source(), (named.space, named.name.clone()));
            let is_elsewhere =
                |&index: &usize| !Rc::ptr_eq(&self.definitions[index].document.root, &source.document.root);
            let Some(original) = self.by_name.get(&key).copied().filter(is_elsewhere) else {
                let (noun, name) = (named.space.noun(), named.name.local());
                return Err(
                    source.error(format!("the redefined document has no {noun} `{name}` that is left to redefine"))
                );
            };
            source.forbid(files.get(&original) == Some(&Rc::as_ptr(&file)), "this is redefined twice")?;
            match self_reference(&named)? {
                Some(identity) => _ = self.originals.insert(identity, original),
                None => named.restricted = Some(original),
            }
            files.insert(self.definitions.len(), Rc::as_ptr(&file));
            self.by_name.insert(key, self.definitions.len());
            self.definitions.push(named);
        }
        Ok(())
    }
}

/// The [identity](Source::identity) of the tag by which a redefinition refers to its own name.
fn self_reference(named: &Named) -> Result<Option<(usize, usize)>> {
    let source = named.source();
    let attribute = if named.space == Space::Type { "base" } else { "ref" };
    let mut references = Vec::new();
    source.tag.walk(&mut |tag| {
        let inner = Source { tag, ..source };
        let is_own_kind = named.space == Space::Type || tag.name == source.tag.name;
        if is_own_kind
            && inner.token(attribute).is_some_and(|name| inner.expand(name).is_ok_and(|name| name == named.name))
        {
            references.push(inner);
        }
        matches!(tag.name, "simpleContent" | "complexContent" | "sequence" | "choice" | "all")
    });
    match references[..] {
        [] if named.space == Space::Type => Err(source.error("a redefined type must have its own name as its base")),
        [] => Ok(None),
        [reference] => {
            let is_once = |attribute| reference.token(attribute).is_none_or(|count| Numeral::count(count) == Some(1));
            let problem = "the reference of a redefined group to itself must occur exactly once";
            reference.forbid(!is_once("minOccurs") || !is_once("maxOccurs"), problem)?;
            Ok(Some(reference.identity()))
        }
        [_, second, ..] => Err(second.error("a redefined group may refer to itself only once")),
    }
}
