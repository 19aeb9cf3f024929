//! Remembers the id that a name has in the tree under construction, so that a loop looks each name up once.

use std::rc::Rc;

use super::NameId;
use crate::QName;

const SLOTS: usize = 128;

/// A small cache from names to ids. Names are compared by address, which is safe because the cache holds a reference to
/// each: no other name can be allocated at that address.
#[derive(Default)]
pub(super) struct KnownNames(Vec<Option<(Rc<QName>, NameId)>>);

impl KnownNames {
    #[inline(always)]
    pub fn get(&self, name: &Rc<QName>) -> Option<NameId> {
        let (known, id) = self.0.get(name.digest() as usize % SLOTS)?.as_ref()?;
        Rc::ptr_eq(known, name).then_some(*id)
    }

    pub fn insert(&mut self, name: &Rc<QName>, id: NameId) {
        self.0.resize(SLOTS, None);
        self.0[name.digest() as usize % SLOTS] = Some((name.clone(), id));
    }
}
