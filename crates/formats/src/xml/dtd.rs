//! The declarations of a DTD.

use std::rc::Rc;

use foldhash::HashMap;
use xq4_xdm::{Result, bail, deep, uri};

use super::dtd_input::Input;
use super::entities::{Entities, Entity, collapse_spaces};
use super::syntax::{self, Declaration, Note};
use super::validate::Automaton;
use super::{Options, xhtml};

const MAX_GROUP_NESTING: usize = 1000;

pub struct Dtd<'a> {
    pub root: String,
    pub entities: Entities<'a>,
    pub elements: HashMap<String, Element>,
}

#[derive(Default)]
pub struct Element {
    pub content: Option<Content>,
    pub attributes: HashMap<String, Attribute>,
    /// The names of the attributes that have a default, in the order declared.
    pub defaulted: Vec<String>,
}

pub enum Content {
    Empty,
    Any,
    Mixed(Vec<String>),
    Children(Automaton),
}

pub struct Attribute {
    pub kind: AttributeKind,
    pub default: Option<String>,
    pub is_required: bool,
    pub is_fixed: bool,
}

#[derive(PartialEq)]
pub enum AttributeKind {
    Text,
    Id,
    IdRef { is_list: bool },
    Entity { is_list: bool },
    Token { is_list: bool },
    OneOf(Vec<String>),
}

impl<'a> Dtd<'a> {
    pub fn new(options: &'a Options<'a>, declaration: &Declaration, document_len: usize) -> Self {
        let entities = Entities::new(options, declaration, document_len);
        Dtd { root: String::new(), entities, elements: HashMap::default() }
    }

    pub fn with_options<'b>(self, options: &'b Options<'b>) -> Dtd<'b> {
        Dtd { root: self.root, entities: self.entities.with_options(options), elements: self.elements }
    }

    /// Reads the document type declaration that starts at `at`, and returns where it ends.
    pub fn read(&mut self, document: &str, at: usize) -> Result<usize> {
        let mut reader = Reader { input: Input::new(&mut self.entities, document, at), elements: &mut self.elements };
        self.root = reader.document_type().map_err(|error| reader.input.locate(error))?;
        Ok(reader.input.at)
    }
}

struct Reader<'a, 'o> {
    input: Input<'a, 'o>,
    elements: &'a mut HashMap<String, Element>,
}

type Token<'a, 'o> = fn(&mut Input<'a, 'o>) -> Result<String>;

impl<'a, 'o> Reader<'a, 'o> {
    fn document_type(&mut self) -> Result<String> {
        self.input.expect("<!DOCTYPE")?;
        self.input.required_space()?;
        let root = self.input.name()?;
        let base = self.input.base_uri().map(str::to_owned);
        let has_subset = self.input.space()? && !self.input.rest().starts_with(['[', '>']);
        let subset = if has_subset { self.external_id(base.as_deref(), false)? } else { None };
        self.input.entities.has_outside_declarations = has_subset;
        self.input.space()?;
        if self.input.eat("[") {
            self.input.space_between_declarations()?;
            while self.input.is_in_entity() || !self.input.eat("]") {
                self.declaration()?;
            }
        }
        self.end()?;
        let subset = subset.map(|uri| Entity { name: uri.clone(), uri: Some(uri), ..Entity::default() });
        if let Some(subset) = subset.filter(|subset| !self.input.skips(subset)) {
            // Back onto the `>`, so that skipping space at the end of the subset stops there.
            self.input.at -= 1;
            self.input.enter(Rc::new(subset), true)?;
            self.input.space_between_declarations()?;
            while self.input.is_in_entity() {
                self.declaration()?;
            }
            self.input.at += 1;
        }
        Ok(root)
    }

    fn end(&mut self) -> Result<()> {
        self.input.space()?;
        self.input.expect(">")
    }

    /// Reads one declaration and the space after it.
    fn declaration(&mut self) -> Result<()> {
        if let Some((_, len)) = Note::read(self.input.rest())? {
            self.input.advance(len);
        } else if self.input.eat("<!ELEMENT") {
            self.element()?;
        } else if self.input.eat("<!ATTLIST") {
            self.attribute_list()?;
        } else if self.input.eat("<!ENTITY") {
            self.entity()?;
        } else if self.input.eat("<!NOTATION") {
            self.input.required_space()?;
            self.input.name_without_colon()?;
            self.input.required_space()?;
            self.external_id(None, true)?;
            self.end()?;
        } else if self.input.is_external() && self.input.eat("<![") {
            self.conditional_section()?;
        } else if self.input.sections > 0 && self.input.eat("]]>") {
            self.input.sections -= 1;
        } else {
            return Err(self.input.expected("a declaration"));
        }
        self.input.space_between_declarations()
    }

    /// Whether declarations are only checked, since an unread entity may have overridden them.
    fn ignores_declarations(&self) -> bool {
        self.input.entities.is_incomplete && !self.input.entities.is_standalone
    }

    fn conditional_section(&mut self) -> Result<()> {
        self.input.space()?;
        let is_included = self.input.eat("INCLUDE");
        if !is_included && !self.input.eat("IGNORE") {
            return Err(self.input.expected("`INCLUDE` or `IGNORE`"));
        }
        self.input.space()?;
        self.input.expect("[")?;
        self.input.sections += usize::from(is_included);
        let mut ignored = usize::from(!is_included);
        while ignored > 0 {
            if self.input.eat("<![") {
                ignored += 1;
            } else if self.input.eat("]]>") {
                ignored -= 1;
            } else if let Some(c) = self.input.rest().chars().next() {
                self.input.advance(c.len_utf8());
            } else if !self.input.space()? {
                return Err(self.input.expected("`]]>`"));
            }
        }
        Ok(())
    }

    /// The resolved system identifier, which only a notation may lack.
    fn external_id(&mut self, base: Option<&str>, is_notation: bool) -> Result<Option<String>> {
        let mut public_id = None;
        if self.input.eat("PUBLIC") {
            self.input.required_space()?;
            let public = public_id.insert(self.input.literal()?);
            if let Some(c) = public.chars().find(|&c| !is_public_id_char(c)) {
                bail!(FODC0006, "a public identifier cannot contain {c:?}");
            }
            self.input.entities.names_xhtml |= xhtml::declares_characters(public);
            let has_space = self.input.space()?;
            if is_notation && self.input.rest().starts_with('>') {
                return Ok(None);
            }
            if !has_space {
                return Err(self.input.expected("a space and a system identifier"));
            }
        } else if self.input.eat("SYSTEM") {
            self.input.required_space()?;
        } else {
            return Err(self.input.expected("`SYSTEM` or `PUBLIC`"));
        }
        let system = self.input.literal()?;
        self.input.entities.names_xhtml |= !system.ends_with("html") && xhtml::declares_characters(&system);
        let uri = base.map_or_else(|| system.clone(), |base| uri::resolve(base, &system));
        let located = self.input.entities.options.locate.and_then(|locate| locate(public_id.as_deref(), &uri));
        Ok(located.or(Some(uri)))
    }

    fn entity(&mut self) -> Result<()> {
        let base = self.input.base_uri().map(str::to_owned);
        let mut entity = Entity { is_declared_outside: self.input.is_in_entity(), ..Entity::default() };
        self.input.required_space()?;
        let is_parameter = self.input.eat("%");
        if is_parameter {
            self.input.required_space()?;
        }
        entity.name = self.input.name_without_colon()?;
        self.input.required_space()?;
        if self.input.rest().starts_with(['"', '\'']) {
            let (literal, mut text) = (self.input.literal()?, String::new());
            self.replacement_text(&literal, &mut text)?;
            entity.text = (text.into(), 0).into();
        } else {
            let literal = self.input.rest().strip_prefix("PUBLIC").map(str::trim_start);
            let public_id = literal.and_then(|literal| literal.split(literal.chars().next()?).nth(1));
            entity.public_id = public_id.unwrap_or_default().to_owned();
            entity.uri = self.external_id(base.as_deref(), false)?;
            entity.is_unparsed = self.input.space()? && !is_parameter && self.input.eat("NDATA");
            if entity.is_unparsed {
                self.input.required_space()?;
                self.input.name()?;
            }
        }
        match is_parameter {
            _ if self.ignores_declarations() => {}
            true => _ = self.input.parameters.entry(entity.name.clone()).or_insert_with(|| Rc::new(entity)),
            false => _ = self.input.entities.general.entry(entity.name.clone()).or_insert(entity),
        }
        self.end()
    }

    /// Appends the value of an entity, with character and parameter entity references replaced.
    fn replacement_text(&mut self, mut literal: &str, text: &mut String) -> Result<()> {
        while let Some(at) = literal.find(['&', '%']) {
            text.push_str(&literal[..at]);
            let reference = syntax::reference(&literal[at..])?;
            let (written, rest) = literal[at..].split_at(reference.len() + 2);
            if written.starts_with("&#") {
                text.extend(syntax::referenced_char(reference, self.input.entities.version)?);
            } else if written.starts_with('&') {
                text.push_str(written);
            } else if !self.input.is_external() {
                bail!(FODC0006, "the internal subset cannot use a parameter entity inside a declaration");
            } else if let Some(entity) = self.input.parameter(reference)? {
                let (included, start) = self.input.entities.open(&entity)?;
                deep(|| self.replacement_text(&included[start..], text))?;
                self.input.entities.close(&entity);
            }
            literal = rest;
        }
        text.push_str(literal);
        Ok(())
    }

    fn attribute_list(&mut self) -> Result<()> {
        self.input.required_space()?;
        let element = self.input.name()?;
        while self.input.space()? && !self.input.rest().starts_with('>') {
            let name = self.input.name()?;
            self.input.required_space()?;
            let attribute = self.attribute()?;
            if self.ignores_declarations() {
                continue;
            }
            let element = self.elements.entry(element.clone()).or_default();
            if !element.attributes.contains_key(&name) {
                element.defaulted.extend(attribute.default.as_ref().map(|_| name.clone()));
                element.attributes.insert(name, attribute);
            }
        }
        self.input.expect(">")
    }

    fn attribute(&mut self) -> Result<Attribute> {
        let kind = self.attribute_kind()?;
        self.input.required_space()?;
        let is_required = self.input.eat("#REQUIRED");
        if is_required || self.input.eat("#IMPLIED") {
            return Ok(Attribute { kind, default: None, is_required, is_fixed: false });
        }
        let is_fixed = self.input.eat("#FIXED");
        if is_fixed {
            self.input.required_space()?;
        }
        let (literal, mut value) = (self.input.literal()?, String::new());
        match self.input.entities.normalize(&literal, self.input.is_in_entity(), &mut value) {
            Err(unread) if unread.is("FODC0016") && self.ignores_declarations() => {}
            outcome => outcome?,
        }
        let default = if kind == AttributeKind::Text { value } else { collapse_spaces(&value) };
        Ok(Attribute { kind, default: Some(default), is_required, is_fixed })
    }

    fn attribute_kind(&mut self) -> Result<AttributeKind> {
        if self.input.eat("(") {
            return self.enumeration(Input::name_token);
        }
        let keyword = self.input.name()?;
        let is_list = keyword.ends_with('S');
        Ok(match keyword.as_str() {
            "CDATA" => AttributeKind::Text,
            "ID" => AttributeKind::Id,
            "IDREF" | "IDREFS" => AttributeKind::IdRef { is_list },
            "ENTITY" | "ENTITIES" => AttributeKind::Entity { is_list },
            "NMTOKEN" | "NMTOKENS" => AttributeKind::Token { is_list },
            "NOTATION" => {
                self.input.required_space()?;
                self.input.expect("(")?;
                self.enumeration(Input::name)?
            }
            _ => bail!(FODC0006, "`{keyword}` is not a type of attribute"),
        })
    }

    fn enumeration(&mut self, token: Token<'a, 'o>) -> Result<AttributeKind> {
        self.input.space()?;
        let first = token(&mut self.input)?;
        self.alternatives(vec![first], token).map(AttributeKind::OneOf)
    }

    /// Reads `| a | b )`.
    fn alternatives(&mut self, mut tokens: Vec<String>, token: Token<'a, 'o>) -> Result<Vec<String>> {
        loop {
            self.input.space()?;
            if !self.input.eat("|") {
                return self.input.expect(")").map(|()| tokens);
            }
            self.input.space()?;
            tokens.push(token(&mut self.input)?);
        }
    }

    fn element(&mut self) -> Result<()> {
        self.input.required_space()?;
        let name = self.input.name()?;
        self.input.required_space()?;
        let content = self.content()?;
        self.elements.entry(name).or_default().content.get_or_insert(content);
        self.end()
    }

    fn content(&mut self) -> Result<Content> {
        if self.input.eat("EMPTY") {
            return Ok(Content::Empty);
        }
        if self.input.eat("ANY") {
            return Ok(Content::Any);
        }
        self.input.expect("(")?;
        self.input.space()?;
        if self.input.eat("#PCDATA") {
            let names = self.alternatives(Vec::new(), Input::name)?;
            if !self.input.eat("*") && !names.is_empty() {
                return Err(self.input.expected("`*` after mixed content"));
            }
            return Ok(Content::Mixed(names));
        }
        let mut automaton = Automaton::default();
        let group = self.group(&mut automaton, 1)?;
        automaton.whole = self.repetition(&mut automaton, group);
        Ok(Content::Children(automaton))
    }

    /// Reads a choice or a sequence after its `(`, and returns its first and last state.
    fn group(&mut self, automaton: &mut Automaton, nesting: usize) -> Result<(usize, usize)> {
        if nesting > MAX_GROUP_NESTING {
            bail!(XPDY0130, "a content model is nested more than {MAX_GROUP_NESTING} deep");
        }
        let (mut parts, mut separator) = (Vec::new(), None);
        loop {
            self.input.space()?;
            let part = match self.input.eat("(") {
                true => deep(|| self.group(automaton, nesting + 1))?,
                false => automaton.name(self.input.name()?),
            };
            parts.push(self.repetition(automaton, part));
            self.input.space()?;
            if self.input.eat(")") {
                return Ok(if separator == Some("|") { automaton.choice(&parts) } else { automaton.sequence(&parts) });
            }
            let next = if self.input.rest().starts_with('|') { "|" } else { "," };
            self.input.expect(separator.get_or_insert(next))?;
        }
    }

    fn repetition(&mut self, automaton: &mut Automaton, part: (usize, usize)) -> (usize, usize) {
        match ["?", "*", "+"].into_iter().find(|sign| self.input.eat(sign)) {
            Some(sign) => automaton.repeat(part, sign != "+", sign != "?"),
            None => part,
        }
    }
}

pub fn is_public_id_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || " \r\n-'()+,./:=?;!*#@$_%".contains(c)
}
