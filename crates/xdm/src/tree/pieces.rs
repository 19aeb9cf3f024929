//! Cutting a tree that is only going to be serialized into *pieces*, so that it is never whole in memory.
//!
//! A piece is a tree of its own. It starts with the nodes that were open when the piece before it was cut, which have
//! lost their start tags, and it may end with nodes that are open still.

use std::sync::Arc;

use super::{NO_ROW, NameId, NodeKind, Tree, TreeBuilder};
use crate::{Name, Result};

/// A piece of about this many bytes is still in the processor's cache when it is serialized.
const PIECE_SIZE: usize = 1 << 17;

#[derive(Clone, Copy)]
pub struct Piece {
    /// How many of the first rows are nodes that an earlier piece has started.
    pub started: u32,
    /// The innermost node that a later piece goes on with, if this is not the last.
    pub unfinished: Option<u32>,
}

impl Tree {
    /// Whether a row of a piece is a node that a later piece goes on with.
    #[inline]
    pub fn is_unfinished(&self, row: u32) -> bool {
        self.piece
            .and_then(|piece| piece.unfinished)
            .is_some_and(|innermost| row <= innermost && innermost < self.end(row))
    }
}

impl TreeBuilder {
    #[inline]
    pub(super) fn has_a_piece(&self) -> bool {
        self.size() >= PIECE_SIZE
    }

    /// The name of the first element.
    pub(super) fn first_name(&self) -> Option<Name<'_>> {
        (0..self.rows() as u32).find(|&row| self.tree.kind(row) == NodeKind::Element).map(|row| self.tree.name(row))
    }

    /// Gives all that has been added, and goes on with just the open nodes. The ids of names stay valid.
    pub(super) fn cut(&mut self) -> Result<Tree> {
        let ancestors = std::iter::successors(Some(self.open), |&row| self.tree.parent(row));
        let open: Vec<(NodeKind, NameId)> =
            ancestors.map(|row| (self.tree.kind(row), self.tree.name_id(row))).collect();
        let started = self.tree.piece.map_or(0, |piece| piece.started);
        self.tree.piece = Some(Piece { started, unfinished: Some(self.open) });
        let mut next = Tree::with_names(Arc::clone(&self.tree.names));
        next.shapes.reserve(self.rows() + self.rows() / 4);
        next.places.reserve(self.rows() + self.rows() / 4);
        next.text.reserve(PIECE_SIZE);
        next.piece = Some(Piece { started: open.len() as u32, unfinished: None });
        let piece = self.finish();
        (self.tree, self.open) = (next, NO_ROW);
        for &(kind, name) in open.iter().rev() {
            if kind == NodeKind::Document { self.open_document() } else { self.open_element(name) }
        }
        piece
    }
}
