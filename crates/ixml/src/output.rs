//! Turns a parse into a document, as its marks direct.

use std::str::Chars;
use std::sync::Arc;

use xq4_xdm::chars::{is_ncname, is_xml_char};
use xq4_xdm::tree::TreeBuilder;
use xq4_xdm::{Name, Node};

use crate::charset::spell;
use crate::earley::{Chart, MAX_ITEMS, NONE};
use crate::failure::Failure;
use crate::grammar::{Grammar, Mark, StringId, Symbol};

const NAMESPACE: &str = "http://invisiblexml.org/NS";

enum Step {
    /// A symbol, and for a nonterminal its finished item.
    Visit(Symbol, u32),
    EndElement,
    EndAttribute,
}

/// A start tag, or with no name an end tag.
struct Tag {
    /// Where it stands in the text.
    at: usize,
    name: Option<StringId>,
    attributes: Vec<(StringId, String)>,
}

/// The document in a form that can still take attributes, which may come after an element's content.
struct Draft<'a> {
    grammar: &'a Grammar,
    input: Chars<'a>,
    tags: Vec<Tag>,
    text: String,
    /// The start tags of the open elements.
    open: Vec<usize>,
    /// The attribute that is being read.
    attribute: Option<(StringId, String)>,
    is_ambiguous: bool,
}

pub fn document(grammar: &Grammar, chart: &Chart, input: &str) -> Result<Node, Failure> {
    let (tags, text, open) = Default::default();
    let mut draft = Draft { grammar, input: input.chars(), tags, text, open, attribute: None, is_ambiguous: false };
    draft.walk(chart)?;
    draft.build()
}

/// Puts attributes in the ixml namespace on the element just opened.
pub fn annotate<'a>(builder: &mut TreeBuilder, attributes: impl IntoIterator<Item = (&'a str, &'a str)>) {
    builder.namespace("ixml", NAMESPACE);
    for (local, value) in attributes {
        let name = builder.intern(Name::new("ixml", NAMESPACE, local));
        builder.attribute(name, value);
    }
}

impl Draft<'_> {
    fn walk(&mut self, chart: &Chart) -> Result<(), Failure> {
        let mut steps = vec![Step::Visit(Symbol::Nonterminal { rule: 0, mark: None, alias: None }, chart.root)];
        // Empty matches share their items, so a small chart can stand for a huge tree.
        for _ in 0..2 * MAX_ITEMS {
            match steps.pop() {
                None => return Ok(()),
                Some(Step::Visit(Symbol::Nonterminal { rule, mark, alias }, finished)) => {
                    let rule = &self.grammar.rules[rule as usize];
                    steps.extend(self.start(mark.unwrap_or(rule.mark), alias.unwrap_or(rule.name))?);
                    let mut item = chart.items[finished as usize];
                    while item.previous != NONE {
                        self.is_ambiguous |= item.is_ambiguous;
                        steps.push(Step::Visit(self.grammar.symbols[item.slot as usize - 1], item.child));
                        item = chart.items[item.previous as usize];
                    }
                    self.is_ambiguous |= item.is_ambiguous;
                }
                Some(Step::Visit(Symbol::Terminal { is_hidden, .. }, _)) => {
                    if let Some(c) = self.input.next().filter(|_| !is_hidden) {
                        self.write(c)?;
                    }
                }
                Some(Step::Visit(Symbol::Insertion(text), _)) => {
                    self.grammar.string(text).chars().try_for_each(|c| self.write(c))?;
                }
                Some(Step::Visit(Symbol::End, _)) => {}
                Some(Step::EndElement) => {
                    self.open.pop();
                    self.tags.push(Tag { at: self.text.len(), name: None, attributes: Vec::new() });
                }
                Some(Step::EndAttribute) => self.end_attribute()?,
            }
        }
        Err(Failure::TooLarge)
    }

    /// Starts a nonterminal, and returns the step that will end it.
    fn start(&mut self, mark: Mark, name: StringId) -> Result<Option<Step>, Failure> {
        if mark == Mark::Hidden || self.attribute.is_some() {
            return Ok(None);
        }
        if !is_ncname(self.grammar.string(name)) {
            return Err(Failure::NotXml("D03", format!("{} is not an XML name", self.grammar.string(name))));
        }
        if mark == Mark::Attribute {
            self.attribute = Some((name, String::new()));
            return Ok(Some(Step::EndAttribute));
        }
        if self.open.is_empty() && !self.tags.is_empty() {
            return Err(Failure::NotXml("D06", "there is more than one top-level element".into()));
        }
        if self.tags.len() > MAX_ITEMS / 2 {
            return Err(Failure::TooLarge);
        }
        self.open.push(self.tags.len());
        self.tags.push(Tag { at: self.text.len(), name: Some(name), attributes: Vec::new() });
        Ok(Some(Step::EndElement))
    }

    fn write(&mut self, c: char) -> Result<(), Failure> {
        match &mut self.attribute {
            _ if !is_xml_char(c) => {
                return Err(Failure::NotXml("D04", format!("{} is not an XML character", spell(c))));
            }
            Some((_, value)) => value.push(c),
            None if self.open.is_empty() => return Err(Failure::NotXml("D06", "there is top-level text".into())),
            None => self.text.push(c),
        }
        Ok(())
    }

    fn end_attribute(&mut self) -> Result<(), Failure> {
        let Some((id, value)) = self.attribute.take() else { return Ok(()) };
        let name = self.grammar.string(id);
        let Some(&element) = self.open.last() else {
            return Err(Failure::NotXml("D05", format!("the attribute {name} has no element")));
        };
        let attributes = &mut self.tags[element].attributes;
        if name == "xmlns" {
            return Err(Failure::NotXml("D07", "an attribute is named xmlns".into()));
        } else if attributes.iter().any(|(other, _)| *other == id) {
            return Err(Failure::NotXml("D02", format!("an element has two attributes named {name}")));
        }
        attributes.push((id, value));
        Ok(())
    }

    fn build(self) -> Result<Node, Failure> {
        if self.tags.is_empty() {
            return Err(Failure::NotXml("D06", "there is no top-level element".into()));
        }
        let mut builder = TreeBuilder::default();
        let mut names = vec![None; self.grammar.strings.len()];
        let mut intern = |builder: &mut TreeBuilder, id: StringId| {
            *names[id as usize].get_or_insert_with(|| builder.intern(Name::local(self.grammar.string(id))))
        };
        builder.open_document();
        let mut written = 0;
        for (index, tag) in self.tags.iter().enumerate() {
            builder.text(&self.text[std::mem::replace(&mut written, tag.at)..tag.at]);
            let Some(name) = tag.name else {
                builder.close();
                continue;
            };
            let name = intern(&mut builder, name);
            builder.open_element(name);
            if index == 0 {
                self.annotate_root(&mut builder);
            }
            for (name, value) in &tag.attributes {
                let name = intern(&mut builder, *name);
                builder.attribute(name, value);
            }
        }
        Ok(Node::new(Arc::new(builder.finish().map_err(|_| Failure::TooLarge)?)))
    }

    fn annotate_root(&self, builder: &mut TreeBuilder) {
        match (self.is_ambiguous, self.grammar.has_unknown_version) {
            (false, false) => {}
            (true, false) => annotate(builder, [("state", "ambiguous")]),
            (false, true) => annotate(builder, [("state", "version-mismatch"), ("version", "1.0")]),
            (true, true) => annotate(builder, [("state", "ambiguous version-mismatch"), ("version", "1.0")]),
        }
    }
}
