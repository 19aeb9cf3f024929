//! Rules out, by kind and name alone, most of the nodes that some patterns cannot match.

use xq4_xdm::{NodeKind, Tree, Value};

pub struct Candidates<'v> {
    tree: &'v Tree,
    shapes: &'v Value,
    /// A bit for each kind whose nodes are all candidates.
    kinds: u32,
    by_name: Vec<Option<bool>>,
}

impl<'v> Candidates<'v> {
    /// `shapes` has the names of elements, and the numbers of kinds.
    pub fn new(tree: &'v Tree, shapes: &'v Value) -> Self {
        let kinds = shapes.iter().filter_map(|shape| shape.as_integer()).fold(0, |all, kind| all | 1 << kind);
        Candidates { tree, shapes, kinds, by_name: vec![None; tree.name_count()] }
    }

    /// Attributes and namespace declarations are never candidates.
    #[inline]
    pub fn has(&mut self, row: u32) -> bool {
        let tree = self.tree;
        let is_named = |shape| matches!(shape, Value::QName(name) if name.name() == tree.name(row));
        match tree.kind(row) {
            NodeKind::Attribute | NodeKind::Namespace => false,
            kind if self.kinds >> kind as u32 & 1 == 1 => true,
            NodeKind::Element => {
                *self.by_name[tree.expanded_name(row)].get_or_insert_with(|| self.shapes.iter().any(is_named))
            }
            _ => false,
        }
    }
}
