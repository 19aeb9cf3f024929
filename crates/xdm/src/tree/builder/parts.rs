//! What a reader needs in order to build a tree in *parts*: runs of rows that begin and end anywhere in the nesting,
//! so that several threads can each build one.

use super::super::{Mark, NO_ROW, NameId, Place, Position, Shape, Tag, Tree};
use super::TreeBuilder;
use crate::{Result, bail, limits};

impl TreeBuilder {
    /// Whether an element or a document is open.
    #[inline]
    pub fn has_open_node(&self) -> bool {
        self.open != NO_ROW
    }

    /// Removes the innermost open element, with all that is in it.
    #[inline]
    pub fn take_back_open(&mut self) {
        let (tree, row) = (&mut self.tree, self.open);
        let Some(&Place { parent, text, value }) = tree.places.get(row as usize) else { return };
        tree.shapes.truncate(row as usize);
        tree.places.truncate(row as usize);
        tree.text.truncate(text as usize);
        tree.values.truncate(value as usize);
        while tree.marks.pop_if(|(marked, _)| *marked >= row).is_some() {}
        while tree.positions.pop_if(|(located, _)| *located >= row).is_some() {}
        (self.open, self.in_text) = (parent, false);
    }

    /// Makes room for what a source of this many bytes typically holds, if the system has it. Memory that is reserved
    /// and never written costs nothing, but a column is copied if it grows, or if it is later shrunk to under a half.
    pub fn try_reserve_for(&mut self, len: usize) {
        let (tree, len) = (&mut self.tree, len.min(NO_ROW as usize));
        let _ = tree.shapes.try_reserve(len / 16);
        let _ = tree.places.try_reserve(len / 16);
        let _ = tree.text.try_reserve(len);
        let _ = tree.values.try_reserve(len / 8);
    }

    /// Makes sure of room for more rows and text, and checks the limits. Growing without this would end the process
    /// once the system has no more memory.
    pub fn make_room(&mut self, rows: usize, bytes: usize) -> Result<()> {
        let tree = &mut self.tree;
        if tree.text.len().max(tree.values.len()).max(tree.shapes.len()) >= NO_ROW as usize {
            bail!(XPDY0130, "the input is too large to load: a tree is limited to 4 GiB of text and 4 billion nodes");
        }
        let room = (tree.shapes.try_reserve(rows).and(tree.places.try_reserve(rows)))
            .and(tree.text.try_reserve(bytes))
            .and(tree.values.try_reserve(bytes));
        if room.is_err() {
            bail!(XPDY0130, "the input is too large to load: the system has no more memory");
        }
        super::check_nodes(self.rows())?;
        limits::check(0)
    }

    /// Goes on with the rows of a part. `closings` has, for each element that the part closes but did not open, how many
    /// rows the part had by then. What the part leaves open is then open here. `origin` is where its source starts.
    pub fn append(&mut self, part: &TreeBuilder, closings: &[u32], origin: Position) -> Result<()> {
        let source = &part.tree;
        self.make_room(part.rows(), source.text.len().max(source.values.len()))?;
        let intern = |id| self.tree.names.intern(source.names.get(NameId(id)), source.names.digest(NameId(id)));
        let names: Vec<NameId> = (0..source.names.len() as u32).map(intern).collect();
        let tags: Vec<u32> = names.iter().map(|&name| self.tree.names.expanded(name)).collect();
        let first = self.rows() as u32;
        self.append_marks(source, &names, &tags, first);
        self.tree.positions.extend(source.positions.iter().map(|&(row, own)| (first + row, own.after(origin))));
        let (text, value) = (self.tree.text.len() as u32, self.tree.values.len() as u32);
        let mut start = 0;
        for (index, end) in closings.iter().map(|&end| end as usize).chain([part.rows()]).enumerate() {
            let outer = self.open;
            self.tree.shapes.extend(source.shapes[start..end].iter().map(|&Shape { tag, size }| Shape {
                tag: Tag(tag.0 & !Tag::NAME_MASK | tags[tag.name() as usize]),
                size,
            }));
            // A sum that wraps belongs to a tree that is too large, and that will be refused.
            self.tree.places.extend(source.places[start..end].iter().map(|place| Place {
                parent: if place.parent == NO_ROW { outer } else { place.parent.wrapping_add(first) },
                text: place.text.wrapping_add(text),
                value: place.value.wrapping_add(value),
            }));
            if index < closings.len() {
                self.close();
            }
            start = end;
        }
        self.tree.text.push_str(&source.text);
        self.tree.values.push_str(&source.values);
        self.tree.has_namespaces |= source.has_namespaces;
        if part.has_open_node() {
            self.open = part.open + first;
        }
        self.in_text = part.in_text;
        Ok(())
    }

    /// The prefix that a name was first seen with may differ between a part and the whole, so which rows need
    /// [`Mark::Prefixed`] is decided anew. Other marks stay as they are.
    fn append_marks(&mut self, source: &Tree, names: &[NameId], tags: &[u32], first: u32) {
        if source.marks.is_empty() && names.iter().zip(tags).all(|(name, tag)| name.0 == *tag) {
            return;
        }
        let mut marks = source.marks.iter().peekable();
        for (row, shape) in (0..).zip(&source.shapes) {
            let own = match marks.next_if(|(marked, mark)| *marked == row && matches!(mark, Mark::Prefixed(_))) {
                Some((_, Mark::Prefixed(name))) => name.index(),
                _ => shape.tag.name() as usize,
            };
            if names[own].0 != tags[own] {
                self.tree.marks.push((first + row, Mark::Prefixed(names[own])));
            }
            while let Some((_, mark)) = marks.next_if(|(marked, _)| *marked == row) {
                self.tree.marks.push((first + row, mark.clone()));
            }
        }
    }
}

impl Position {
    pub const START: Position = Position { line: 1, column: 1 };

    /// This position within a text, as a position in a longer one that has that text at `origin`.
    pub fn after(self, origin: Position) -> Position {
        let column = if self.line == 1 { self.column.saturating_add(origin.column - 1) } else { self.column };
        Position { line: self.line.saturating_add(origin.line - 1), column }
    }
}

impl Tree {
    /// Gives the trees of a streamed input their places in document order: after all trees made so far, and before any
    /// that this thread makes later, just where the whole input would be.
    pub fn reserve_serials() -> std::ops::Range<u64> {
        const COUNT: u64 = 1 << 32;
        let first = super::NEXT_BLOCK.fetch_add(COUNT, super::Ordering::Relaxed);
        super::NEXT.set(0);
        first..first + COUNT
    }

    /// The tree with one of the numbers from [`Tree::reserve_serials`].
    pub fn with_serial(self, serial: u64) -> Tree {
        Tree { serial, family: serial, ..self }
    }
}
