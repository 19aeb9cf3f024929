//! The storage of maps: a vector that is cheap to copy and to change afterwards.
//!
//! It starts *flat*, as a plain `Vec`, because most vectors are never copied. Copying a long one makes its *deep* form:
//! a tree with 32 children to a node and the elements in its leaves. Copies share that tree. A change copies only the
//! shared nodes between the root and one leaf.

use std::cell::OnceCell;
use std::rc::Rc;

const BITS: u32 = 5;
const WIDTH: usize = 1 << BITS;

pub(crate) enum Vector<T> {
    /// The elements, and the deep form if the vector has been copied. That form is kept so that further copies can
    /// share it. A vector of up to [`WIDTH`] elements is simply copied, and never has one.
    Flat(Vec<T>, OnceCell<Box<Vector<T>>>),
    /// `shift` is how far an index is shifted to pick a child of the root.
    Deep { root: Trie<T>, len: u32, shift: u32 },
}

/// A node of the deep form. Each is padded with defaults to its full width, so that going down a level needs no bounds
/// check.
#[derive(Clone, Default)]
pub(crate) enum Trie<T> {
    #[default]
    Absent,
    Leaf(Rc<[T; WIDTH]>),
    Branch(Rc<[Trie<T>; WIDTH]>),
}

impl<T> Default for Vector<T> {
    fn default() -> Self {
        Vec::new().into()
    }
}

impl<T: Clone + Default> Clone for Vector<T> {
    fn clone(&self) -> Self {
        match self {
            Vector::Flat(elements, _) if elements.len() <= WIDTH => elements.clone().into(),
            Vector::Flat(elements, deep) => Vector::clone(deep.get_or_init(|| Box::new(Vector::deep(elements)))),
            Vector::Deep { root, len, shift } => Vector::Deep { root: root.clone(), len: *len, shift: *shift },
        }
    }
}

impl<T: Clone + Default> Vector<T> {
    #[inline]
    pub fn len(&self) -> usize {
        match self {
            Vector::Flat(elements, _) => elements.len(),
            Vector::Deep { len, .. } => *len as usize,
        }
    }

    /// The elements from `index` on that lie next to each other in memory. In a deep vector that is the rest of one
    /// leaf, which may end in padding.
    #[inline]
    pub fn run_at(&self, index: usize) -> &[T] {
        let (mut trie, mut shift) = match self {
            Vector::Flat(elements, _) => return &elements[index..],
            Vector::Deep { root, shift, .. } => (root, *shift),
        };
        loop {
            match trie {
                Trie::Branch(children) => trie = &children[(index >> shift) % WIDTH],
                Trie::Leaf(elements) => return &elements[index % WIDTH..],
                Trie::Absent => return &[],
            }
            shift -= BITS;
        }
    }

    #[inline]
    pub fn get(&self, index: usize) -> &T {
        if let Vector::Flat(elements, _) = self { &elements[index] } else { &self.run_at(index)[0] }
    }

    /// Called before every change. If a copy has made the deep form, the vector switches to it. Changing the flat form
    /// would outdate the deep one, and the next copy would have to build it again.
    #[inline(always)]
    fn adopt_deep_form(&mut self) {
        if let Vector::Flat(_, deep) = self
            && let Some(deep) = deep.take()
        {
            std::hint::cold_path();
            *self = *deep;
        }
    }

    #[inline]
    pub fn get_mut(&mut self, index: usize) -> &mut T {
        self.adopt_deep_form();
        match self {
            Vector::Flat(elements, _) => &mut elements[index],
            Vector::Deep { root, shift, .. } => root.get_mut(index, *shift),
        }
    }

    #[inline]
    pub fn push(&mut self, element: T) {
        self.adopt_deep_form();
        match self {
            Vector::Flat(elements, _) => elements.push(element),
            Vector::Deep { root, len, shift } => {
                let index = *len as usize;
                if index == WIDTH << *shift {
                    (*root, *shift) = (std::mem::take(root).under_branch(), *shift + BITS);
                }
                *len += 1;
                *root.get_mut(index, *shift) = element;
            }
        }
    }

    pub fn iter(&self, range: std::ops::Range<usize>) -> Iter<'_, T> {
        Iter { vector: self, run: [].iter(), rest: range }
    }

    #[inline(never)]
    fn deep(elements: &[T]) -> Self {
        let len = elements.len() as u32;
        let (mut level, mut shift) = (pack(elements.iter().cloned(), Trie::Leaf), BITS);
        while level.len() > WIDTH {
            (level, shift) = (pack(level.into_iter(), Trie::Branch), shift + BITS);
        }
        Vector::Deep { root: Trie::Branch(padded(&mut level.into_iter())), len, shift }
    }
}

impl<T: Clone + Default> Trie<T> {
    /// The element at `index`, to be changed. Shared nodes on the way to it are copied, and missing ones are made.
    #[inline(never)]
    fn get_mut(&mut self, index: usize, mut shift: u32) -> &mut T {
        let mut trie = self;
        loop {
            match trie {
                Trie::Branch(children) => {
                    trie = &mut Rc::make_mut(children)[(index >> shift) % WIDTH];
                    shift -= BITS;
                }
                Trie::Leaf(elements) => return &mut Rc::make_mut(elements)[index % WIDTH],
                Trie::Absent => *trie = Trie::blank(shift),
            }
        }
    }

    #[cold]
    fn blank(shift: u32) -> Self {
        if shift == 0 { Trie::Leaf(Rc::default()) } else { Trie::Branch(Rc::default()) }
    }

    fn under_branch(self) -> Self {
        Trie::Branch(padded(&mut std::iter::once(self)))
    }
}

impl<T> From<Vec<T>> for Vector<T> {
    #[inline]
    fn from(elements: Vec<T>) -> Self {
        Vector::Flat(elements, OnceCell::new())
    }
}

#[inline(never)]
fn padded<E: Default>(elements: &mut impl Iterator<Item = E>) -> Rc<[E; WIDTH]> {
    Rc::new(std::array::from_fn(|_| elements.next().unwrap_or_default()))
}

/// Builds one level of the tree: groups the elements by [`WIDTH`], and makes a node of each group.
fn pack<E: Default, T>(
    mut elements: impl ExactSizeIterator<Item = E>,
    node: impl Fn(Rc<[E; WIDTH]>) -> Trie<T>,
) -> Vec<Trie<T>> {
    let count = elements.len().div_ceil(WIDTH);
    (0..count).map(|_| node(padded(&mut elements))).collect()
}

#[derive(Clone)]
pub(crate) struct Iter<'a, T> {
    vector: &'a Vector<T>,
    run: std::slice::Iter<'a, T>,
    rest: std::ops::Range<usize>,
}

impl<'a, T: Clone + Default> Iterator for Iter<'a, T> {
    type Item = &'a T;

    #[inline]
    fn next(&mut self) -> Option<&'a T> {
        if self.run.len() == 0 && !self.rest.is_empty() {
            let run = self.vector.run_at(self.rest.start);
            self.run = run[..run.len().min(self.rest.len())].iter();
            self.rest.start += self.run.len();
        }
        self.run.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.run.len() + self.rest.len();
        (len, Some(len))
    }
}

impl<T: Clone + Default> ExactSizeIterator for Iter<'_, T> {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn versions_keep_their_elements_at_every_depth() {
        for len in [0, 1, 32, 33, 1024, 1025, 32 * 1024 + 1] {
            let whole = Vector::from((0..len).collect::<Vec<usize>>());
            let (mut pushed, mut changed) = (Vector::default(), whole.clone());
            for n in 0..len {
                pushed.push(n);
                // Copying makes the original switch to the deep form at its next push.
                if n == len / 2 {
                    assert!(pushed.clone().iter(0..n + 1).copied().eq(0..=n));
                }
            }
            changed.push(len);
            *changed.get_mut(len / 2) += 1;
            assert!(whole.iter(0..whole.len()).copied().eq(0..len));
            assert!(pushed.iter(0..pushed.len()).copied().eq(0..len));
            assert!(changed.iter(0..changed.len()).copied().eq((0..=len).map(|n| n + usize::from(n == len / 2))));
        }
    }
}
