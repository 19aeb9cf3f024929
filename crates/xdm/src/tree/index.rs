//! Indexes of a tree, built on first use.

use std::sync::OnceLock;

use foldhash::HashMap;

use super::child_index::ByParent;
use super::path_index::ByPath;
use super::steps::BySteps;
use super::value_index::ByValue;
use super::{Mark, NodeKind, Tree};
use crate::{chars, ns};

#[derive(Default)]
pub(super) struct Indexes {
    by_name: OnceLock<ByName>,
    pub by_path: ByPath,
    pub by_steps: BySteps,
    /// One index for each name id.
    pub by_parent: OnceLock<Box<[ByParent]>>,
    /// One index for each name id.
    pub by_value: OnceLock<Box<[ByValue]>>,
    by_id: OnceLock<HashMap<Box<str>, u32>>,
}

/// The rows of all elements, grouped by name, each group in document order.
pub(super) struct ByName {
    /// Where each name's group starts in `rows`, and where the last ends.
    pub starts: Vec<u32>,
    pub rows: Vec<u32>,
}

impl ByName {
    #[inline]
    pub fn named(&self, name: u32) -> &[u32] {
        &self.rows[self.starts[name as usize] as usize..self.starts[name as usize + 1] as usize]
    }
}

impl Tree {
    #[inline]
    pub(super) fn indexes(&self) -> &Indexes {
        self.indexes.get_or_init(Box::default)
    }

    #[inline]
    pub(super) fn by_name(&self) -> &ByName {
        self.indexes().by_name.get_or_init(|| {
            let elements = || (0..).zip(&self.shapes).filter(|(_, shape)| shape.tag.kind() == NodeKind::Element);
            let mut starts = vec![0; self.names.len() + 1];
            for (_, shape) in elements() {
                starts[shape.tag.name() as usize + 1] += 1;
            }
            for name in 1..starts.len() {
                starts[name] += starts[name - 1];
            }
            let (mut rows, mut next) = (vec![0; starts[self.names.len()] as usize], starts.clone());
            for (row, shape) in elements() {
                let slot = &mut next[shape.tag.name() as usize];
                rows[*slot as usize] = row;
                *slot += 1;
            }
            ByName { starts, rows }
        })
    }

    /// Whether the row is an `xml:id` attribute, or a node that the DTD or a schema declares as an ID.
    pub fn is_id(&self, row: u32) -> bool {
        self.kind(row) == NodeKind::Attribute && self.name(row).is(ns::XML, "id")
            || self.marks(row).any(|mark| *mark == Mark::IsId)
    }

    /// The rows of the nodes that the DTD or a schema declares as IDREF or IDREFS.
    pub fn id_references(&self) -> impl Iterator<Item = u32> {
        self.marks.iter().filter(|(_, mark)| *mark == Mark::IsIdRefs).map(|(row, _)| *row)
    }

    /// The first element with an ID, as `fn:id` sees it: one that has it in an attribute, or as its own text.
    pub fn element_with_id(&self, id: &str) -> Option<u32> {
        self.id_node(id).and_then(|row| if self.kind(row) == NodeKind::Element { Some(row) } else { self.parent(row) })
    }

    /// The first attribute or element whose value is an ID.
    pub fn id_node(&self, id: &str) -> Option<u32> {
        let by_id = self.indexes().by_id.get_or_init(|| {
            let ids = (0..self.shapes.len() as u32).rev().filter(|&row| self.is_id(row));
            ids.map(|row| (chars::trim(self.text(row)).into(), row)).collect()
        });
        by_id.get(id).copied()
    }
}
