//! Sends the events of a tree to the validator.

use xq4_xdm::{Node, NodeKind, Result};

use super::{Assessment, Validator};

/// Is told what the validator finds out about the rows of a tree.
pub(crate) trait TreeObserver {
    fn open(&mut self, _row: u32, _assessment: Assessment, _validator: &Validator) -> Result<()> {
        Ok(())
    }

    /// Text, a comment or a processing instruction.
    fn leaf(&mut self, _row: u32) -> Result<()> {
        Ok(())
    }

    /// `default` is the text that an empty element takes.
    fn close(&mut self, _default: Option<&str>) {}
}

impl TreeObserver for () {}

impl Validator<'_> {
    /// Validates an element, or the elements of a document. Faults have positions if the tree kept them.
    pub fn validate(&mut self, node: &Node) -> Result<()> {
        self.validate_observed(node, &mut ())
    }

    pub(crate) fn validate_observed(&mut self, node: &Node, observer: &mut impl TreeObserver) -> Result<()> {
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
                    observer.open(row, self.enter()?, self)?;
                    ends.push(tree.end(row));
                }
                NodeKind::Text => self.text(tree.text(row)).and_then(|()| observer.leaf(row))?,
                NodeKind::Comment | NodeKind::ProcessingInstruction => observer.leaf(row)?,
                _ => {}
            }
            while ends.pop_if(|end| *end == row + 1).is_some() {
                observer.close(self.close()?.map(|default| &*default.text));
            }
        }
        Ok(())
    }
}
