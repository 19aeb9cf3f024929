//! Sends the events of a tree to the validator.

use xq4_xdm::{Node, NodeKind, Result};

use super::Validator;

impl Validator<'_> {
    /// Validates an element, or the elements of a document. Faults have positions if the tree kept them.
    pub fn validate(&mut self, node: &Node) -> Result<()> {
        let tree = node.tree();
        self.base_uri = node.base_uri();
        let mut keys = vec![None; tree.name_count()];
        let mut key = |validator: &mut Self, row| {
            *keys[tree.name_id(row).index()].get_or_insert_with(|| validator.key(tree.name(row)))
        };
        // Where each open element ends.
        let mut ends = Vec::new();
        for row in node.row()..tree.end(node.row()) {
            match tree.kind(row) {
                NodeKind::Element => {
                    let name = key(self, row);
                    self.open(name, tree.position(row).unwrap_or_default());
                    if ends.is_empty() {
                        tree.in_scope_namespaces(row).for_each(|(prefix, uri)| self.namespace(prefix, uri));
                    } else {
                        tree.declarations(row).for_each(|(prefix, uri)| self.namespace(prefix, uri));
                    }
                    for row in tree.start_tag(row).filter(|&row| tree.kind(row) == NodeKind::Attribute) {
                        let name = key(self, row);
                        self.attribute(name, tree.text(row));
                    }
                    self.enter()?;
                    ends.push(tree.end(row));
                }
                NodeKind::Text => self.text(tree.text(row))?,
                _ => {}
            }
            while ends.pop_if(|end| *end == row + 1).is_some() {
                self.close()?;
            }
        }
        Ok(())
    }
}
