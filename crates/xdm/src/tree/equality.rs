//! Compares subtrees row by row.

use super::{NameId, NodeKind, Tree};

impl Tree {
    /// The fast path of `fn:deep-equal`, for default options and the code point collation. `None` if the answer depends
    /// on comments, processing instructions, namespace declarations or the order of attributes, and the full comparison
    /// has to decide.
    pub fn is_plainly_equal(&self, root: u32, other: &Tree, other_root: u32) -> Option<bool> {
        let (mut rows, mut other_rows) = (root..self.end(root), other_root..other.end(other_root));
        let is_note = |tree: &Tree, row: u32| {
            matches!(tree.kind(row), NodeKind::Comment | NodeKind::ProcessingInstruction | NodeKind::Namespace)
        };
        // A difference proves nothing if this row or the next is one that `deep-equal` ignores, such as a comment.
        let is_conclusive = |tree: &Tree, rows: std::ops::Range<u32>| !rows.take(2).any(|row| is_note(tree, row));
        while rows.start < rows.end && other_rows.start < other_rows.end {
            let (a, b, kind) = (rows.start, other_rows.start, self.kind(rows.start));
            let is_root = a == root;
            let parent_of = |tree: &Tree, row, root: u32| tree.parent(row).map(|parent| parent.wrapping_sub(root));
            if kind != other.kind(b) || !is_root && parent_of(self, a, root) != parent_of(other, b, other_root) {
                break;
            }
            let name_of = |tree: &Tree, row| NameId(tree.shape(row).tag.name());
            let (name, other_name) = (name_of(self, a), name_of(other, b));
            let is_same_name = match self.family == other.family {
                true => name == other_name,
                false => self.names.get(name) == other.names.get(other_name),
            };
            if !is_same_name && kind == NodeKind::Attribute {
                return None;
            }
            if !is_same_name || kind > NodeKind::Element && self.text(a) != other.text(b) {
                break;
            }
            (rows.start, other_rows.start) = (a + 1, b + 1);
        }
        if rows.is_empty() && other_rows.is_empty() {
            return Some(true);
        }
        (is_conclusive(self, rows) && is_conclusive(other, other_rows)).then_some(false)
    }
}
