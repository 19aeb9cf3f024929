//! A persistent vector. It is flat until it is first copied, and from then on a trie, which changes in place where it
//! has one owner and copies one path where it has more.

use std::cell::OnceCell;
use std::rc::Rc;

const BITS: u32 = 5;
const WIDTH: usize = 1 << BITS;

pub(crate) enum Vector<T> {
    /// The elements and, if there are more than [`WIDTH`], the deep form that all copies share.
    Flat(Vec<T>, OnceCell<Box<Vector<T>>>),
    /// `shift` is how far an index is shifted to pick a child of the root.
    Deep { root: Trie<T>, len: u32, shift: u32 },
}

/// Nodes are padded with defaults to their full width, so that each level costs one load and no bounds check.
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

    /// The elements from `index` to the end of the leaf that holds it, which in a deep vector may be padded.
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

    /// A flat vector that has been copied takes the deep form before it changes, so that form is made only once.
    #[inline(always)]
    fn settle(&mut self) {
        if let Vector::Flat(_, deep) = self
            && let Some(deep) = deep.take()
        {
            std::hint::cold_path();
            *self = *deep;
        }
    }

    #[inline]
    pub fn get_mut(&mut self, index: usize) -> &mut T {
        self.settle();
        match self {
            Vector::Flat(elements, _) => &mut elements[index],
            Vector::Deep { root, shift, .. } => root.get_mut(index, *shift),
        }
    }

    #[inline]
    pub fn push(&mut self, element: T) {
        self.settle();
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
    /// Unshares the path to `index`, and makes the part of it that is absent.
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
                // A copy changes the form of the original too.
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
