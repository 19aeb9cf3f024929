//! A persistent vector: a trie that changes in place where it has one owner, and copies one path where it has more.

use std::rc::Rc;

const BITS: u32 = 5;
const WIDTH: usize = 1 << BITS;

#[derive(Clone)]
pub(crate) struct Vector<T> {
    /// Held inline, so a vector of up to 32 elements is a plain `Vec`.
    root: Trie<T>,
    len: u32,
    /// How far an index is shifted to pick a child of the root.
    shift: u32,
}

#[derive(Clone)]
enum Trie<T> {
    Leaf(Vec<T>),
    Branch(Vec<Rc<Trie<T>>>),
}

impl<T> Default for Vector<T> {
    fn default() -> Self {
        Vector { root: Trie::Leaf(Vec::new()), len: 0, shift: 0 }
    }
}

impl<T: Clone> Vector<T> {
    #[inline]
    pub fn len(&self) -> usize {
        self.len as usize
    }

    /// The elements from `index` to the end of the leaf that holds it.
    #[inline]
    pub fn run_at(&self, index: usize) -> &[T] {
        let (mut trie, mut shift) = (&self.root, self.shift);
        loop {
            match trie {
                Trie::Leaf(elements) => return &elements[index % WIDTH..],
                Trie::Branch(children) => trie = &children[(index >> shift) % WIDTH],
            }
            shift -= BITS;
        }
    }

    #[inline]
    pub fn get(&self, index: usize) -> &T {
        &self.run_at(index)[0]
    }

    #[inline]
    pub fn get_mut(&mut self, index: usize) -> &mut T {
        &mut self.leaf_mut(index)[index % WIDTH]
    }

    /// The leaf for `index`, unshared, and made if `index` is the first past the end.
    #[inline]
    fn leaf_mut(&mut self, index: usize) -> &mut Vec<T> {
        let (mut trie, mut shift) = (&mut self.root, self.shift);
        loop {
            let children = match trie {
                Trie::Leaf(elements) => return elements,
                Trie::Branch(children) => children,
            };
            let slot = (index >> shift) % WIDTH;
            shift -= BITS;
            if slot == children.len() {
                let child = if shift == 0 { Trie::Leaf(Vec::with_capacity(WIDTH)) } else { Trie::Branch(Vec::new()) };
                children.push(Rc::new(child));
            }
            trie = Rc::make_mut(&mut children[slot]);
        }
    }

    #[inline]
    pub fn push(&mut self, element: T) {
        if self.len() == WIDTH << self.shift {
            let full = std::mem::replace(&mut self.root, Trie::Leaf(Vec::new()));
            self.root = Trie::Branch(vec![Rc::new(full)]);
            self.shift += BITS;
        }
        self.leaf_mut(self.len()).push(element);
        self.len += 1;
    }

    pub fn iter(&self, range: std::ops::Range<usize>) -> Iter<'_, T> {
        Iter { vector: self, run: [].iter(), rest: range }
    }
}

impl<T: Clone> From<Vec<T>> for Vector<T> {
    #[inline]
    fn from(elements: Vec<T>) -> Self {
        let len = elements.len() as u32;
        if elements.len() <= WIDTH {
            return Vector { root: Trie::Leaf(elements), len, shift: 0 };
        }
        let (mut level, mut shift) = (pack(elements, Trie::Leaf), BITS);
        while level.len() > WIDTH {
            (level, shift) = (pack(level, Trie::Branch), shift + BITS);
        }
        Vector { root: Trie::Branch(level), len, shift }
    }
}

fn pack<E, T>(elements: Vec<E>, node: impl Fn(Vec<E>) -> Trie<T>) -> Vec<Rc<Trie<T>>> {
    let count = elements.len().div_ceil(WIDTH);
    let mut elements = elements.into_iter();
    (0..count).map(|_| Rc::new(node(elements.by_ref().take(WIDTH).collect()))).collect()
}

#[derive(Clone)]
pub(crate) struct Iter<'a, T> {
    vector: &'a Vector<T>,
    run: std::slice::Iter<'a, T>,
    rest: std::ops::Range<usize>,
}

impl<'a, T: Clone> Iterator for Iter<'a, T> {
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

impl<T: Clone> ExactSizeIterator for Iter<'_, T> {}
