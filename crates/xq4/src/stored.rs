//! Trees as bytes, for the pickles of the Python package. Unlike XML, the bytes keep all that a node has.
//!
//! Version 1 is `MAGIC`, the base URI, the document URI, and a record for each node and each namespace declaration, in
//! document order. A record is the node's kind, how many nodes end before it, its name, its value, its flags, its line
//! and column, and any base URI of its own. A number is LEB128, and a text is its length and its UTF-8. A name is an
//! index among the names so far, and a new one is followed by its prefix, URI and local part.

use std::collections::HashMap;

use xq4_xdm::tree::{Axis, Mark, Position, TreeBuilder};
use xq4_xdm::{self as xdm, Name, NodeKind};

use crate::{Error, Node, Result};

const MAGIC: &[u8] = b"xq4 tree 1\n";

const KINDS: [NodeKind; 7] = {
    use NodeKind::*;
    [Document, Element, Text, Comment, ProcessingInstruction, Attribute, Namespace]
};

/// The marks that the flags stand for, from the lowest bit.
const FLAGS: [Mark; 3] = [Mark::IsId, Mark::IsIdRefs, Mark::AnyType];

/// Where a node is in its tree: the index of its record, or for a namespace node that of its element and its prefix.
pub type Address = (u32, Option<String>);

/// The address by which [`find`] finds the node in a copy of its tree.
pub fn address(node: &Node) -> Address {
    let node = node.local();
    match node.parent().filter(|_| node.kind() == NodeKind::Namespace) {
        Some(element) => (element.row(), Some(node.name().unwrap_or_default().local.to_owned())),
        None => (node.row(), None),
    }
}

/// The node at an address in the tree of `root`.
pub fn find(root: &Node, (row, prefix): &Address) -> Result<Node> {
    let root = root.local();
    let node = Some(*row).filter(|&row| row < root.tree().end(0)).map(|row| root.at(row));
    let node = match prefix {
        Some(prefix) => node.and_then(|element| {
            element.axis(Axis::Namespace).find(|binding| binding.name().unwrap_or_default().local == prefix)
        }),
        None => node,
    };
    node.as_ref().map(Node::of).ok_or_else(damaged)
}

fn damaged() -> Error {
    Error::new("FODC0002", "the stored tree is damaged, or comes from a later release of xq4")
}

/// The whole tree that a node is in.
pub fn save(node: &Node) -> Vec<u8> {
    let node = node.local();
    let (tree, mut out) = (node.tree(), Writer(MAGIC.to_vec()));
    out.text(tree.base_uri.as_deref().unwrap_or_default());
    out.text(tree.document_uri.as_deref().unwrap_or_default());
    let (mut names, mut open) = (HashMap::new(), Vec::new());
    for row in 0..tree.end(0) {
        let (kind, name, depth) = (tree.kind(row), tree.name(row), open.len());
        while open.pop_if(|end| *end == row).is_some() {}
        out.number(KINDS.iter().position(|known| *known == kind).unwrap_or_default());
        out.number(depth - open.len());
        let count = names.len();
        out.number(*names.entry(tree.name_id(row).index()).or_insert(count));
        if names.len() > count {
            [name.prefix, name.uri, name.local].into_iter().for_each(|part| out.text(part));
        }
        let is_container = matches!(kind, NodeKind::Document | NodeKind::Element);
        open.extend(is_container.then(|| tree.end(row)));
        out.text(if is_container { "" } else { tree.text(row) });
        let flags = FLAGS.iter().enumerate().filter(|(_, flag)| tree.marks(row).any(|mark| mark == *flag));
        out.number(flags.map(|(bit, _)| 1 << bit).sum());
        let Position { line, column } = tree.position(row).unwrap_or_default();
        [line, column].into_iter().for_each(|number| out.number(number as usize));
        let base_uri = tree.marks(row).find_map(|mark| if let Mark::BaseUri(uri) = mark { Some(&**uri) } else { None });
        out.text(base_uri.unwrap_or_default());
    }
    out.0
}

/// The root of a new tree from the bytes that [`save`] gave.
pub fn restore(bytes: &[u8]) -> Result<Node> {
    let tree = bytes.strip_prefix(MAGIC).and_then(|bytes| read_tree(&mut Cursor(bytes))).ok_or_else(damaged)?;
    Ok(Node::of(&tree.into()))
}

fn read_tree(input: &mut Cursor) -> Option<xdm::Tree> {
    let [base_uri, document_uri] = [input.text()?, input.text()?].map(|uri| Some(uri).filter(|uri| !uri.is_empty()));
    let (mut builder, mut names, mut depth) = (TreeBuilder::for_source(input.0.len()), Vec::new(), 0usize);
    while !input.0.is_empty() {
        let (kind, ended, index) = (*KINDS.get(input.number()?)?, input.number()?, input.number()?);
        depth = depth.checked_sub(ended).filter(|&depth| (depth == 0) == (builder.rows() == 0))?;
        (0..ended).for_each(|_| builder.close());
        if index == names.len() {
            let name = Name::new(input.text()?, input.text()?, input.text()?);
            names.push((builder.intern(name), name.local));
        }
        let ((name, local), value) = (*names.get(index)?, input.text()?);
        match kind {
            NodeKind::Document => builder.open_document(),
            NodeKind::Element => builder.open_element(name),
            NodeKind::Namespace if depth > 0 => builder.namespace(local, value),
            _ => builder.leaf(kind, name, value),
        }
        depth += usize::from(matches!(kind, NodeKind::Document | NodeKind::Element));
        let flags = input.number()?;
        FLAGS.into_iter().enumerate().filter(|(bit, _)| flags >> bit & 1 == 1).for_each(|(_, flag)| builder.mark(flag));
        let (line, column) = (input.number()?.try_into().ok()?, input.number()?.try_into().ok()?);
        if line > 0 {
            builder.locate(Position { line, column });
        }
        if let Some(uri) = Some(input.text()?).filter(|uri| !uri.is_empty()) {
            builder.mark(Mark::BaseUri(uri.into()));
        }
    }
    (builder.rows() > 0).then(|| builder.finish_source(base_uri, document_uri).ok())?
}

struct Writer(Vec<u8>);

impl Writer {
    fn number(&mut self, mut number: usize) {
        while number > 0x7F {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }

    fn text(&mut self, text: &str) {
        self.number(text.len());
        self.0.extend_from_slice(text.as_bytes());
    }
}

struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn number(&mut self) -> Option<usize> {
        let digits = self.0.split_off(..=self.0.iter().position(|&byte| byte <= 0x7F)?)?;
        digits.iter().rev().try_fold(0usize, |number, byte| Some(number.checked_mul(0x80)? | usize::from(byte & 0x7F)))
    }

    fn text(&mut self) -> Option<&'a str> {
        let len = self.number()?;
        str::from_utf8(self.0.split_off(..len)?).ok()
    }
}
