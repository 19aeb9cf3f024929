//! Copies of a tree that lack some of its nodes, and keep all else that is known about the others.

use super::{Mark, NO_ROW, Node, NodeKind, TreeBuilder};
use crate::Result;

impl Node {
    /// This node in a copy of its tree without the rows that `is_dropped`, or anything inside them. `None` if it is one
    /// of those.
    pub fn pruned(&self, keeps_types: bool, mut is_dropped: impl FnMut(u32) -> bool) -> Result<Option<Node>> {
        let (tree, mut copy, mut open_ends) = (self.tree(), TreeBuilder::default(), Vec::new());
        let (mut row, mut own_row) = (0, NO_ROW);
        while row < tree.end(0) {
            while open_ends.pop_if(|end| *end <= row).is_some() {
                copy.close();
            }
            if row > 0 && is_dropped(row) {
                row = tree.end(row);
                continue;
            }
            if row == self.row() {
                own_row = copy.rows() as u32;
            }
            let (kind, name) = (tree.kind(row), copy.translate(tree, tree.name_id(row)));
            match kind {
                NodeKind::Document => copy.open_document(),
                NodeKind::Element => copy.open_element(name),
                NodeKind::Namespace => copy.namespace(tree.name(row).local, tree.text(row)),
                _ => copy.leaf(kind, name, tree.text(row)),
            }
            open_ends.extend((kind <= NodeKind::Element).then(|| tree.end(row)));
            tree.marks(row).filter(|mark| !matches!(mark, Mark::Prefixed(_))).for_each(|mark| copy.mark(mark.clone()));
            if keeps_types {
                copy.annotate_like(tree, row);
            }
            tree.position(row).into_iter().for_each(|position| copy.locate(position));
            row += 1;
        }
        let root = Node::from(copy.finish_source(tree.base_uri.as_deref(), tree.document_uri.as_deref())?);
        let found = (own_row != NO_ROW).then(|| root.at(own_row));
        Ok(match self.namespace() {
            0 => found,
            _ => found.and_then(|owner| owner.axis(super::Axis::Namespace).find(|own| own.name() == self.name())),
        })
    }
}
