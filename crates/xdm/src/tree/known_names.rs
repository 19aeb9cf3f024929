//! Remembers the id that a name has in the tree under construction, so that a loop looks each name up once.

use std::rc::Rc;

use super::NameId;
use super::bindings::BindingSet;
use crate::QName;

const SLOTS: usize = 128;

#[derive(Clone, Copy)]
pub(super) struct Known {
    pub id: NameId,
    /// How it was last opened as an element, if that declared nothing.
    pub opening: Option<Opening>,
}

#[derive(Clone, Copy)]
pub(super) struct Opening {
    /// The address of the declarations in its start tag, and the version of the bindings that had them all already.
    pub key: (usize, u64),
    pub adopted: BindingSet,
    pub is_prefix_declared: bool,
}

/// A small cache from names to ids. Names are compared by address, which is safe because the cache holds a reference to
/// each: no other name can be allocated at that address.
#[derive(Default)]
pub(super) struct KnownNames(Vec<Option<(Rc<QName>, Known)>>);

impl KnownNames {
    #[inline(always)]
    pub fn get(&self, name: &Rc<QName>) -> Option<&Known> {
        let (own, known) = self.0.get(name.digest() as usize % SLOTS)?.as_ref()?;
        Rc::ptr_eq(own, name).then_some(known)
    }

    pub fn insert(&mut self, name: &Rc<QName>, known: Known) {
        self.0.resize(SLOTS, None);
        self.0[name.digest() as usize % SLOTS] = Some((name.clone(), known));
    }
}
