//! Names as they are written, and the namespaces in scope. Each spelling is checked once and then found by one hash.

use foldhash::HashMap;
use xq4_xdm::tree::{NameId, TreeBuilder};
use xq4_xdm::{Name, Result, bail, chars, ns};

use super::dtd::{Dtd, Element};

/// Numbers distinct strings.
#[derive(Default)]
struct Numbering {
    numbers: HashMap<Box<str>, u32>,
    texts: Vec<Box<str>>,
}

impl Numbering {
    fn number(&mut self, text: &str) -> u32 {
        self.numbers.get(text).copied().unwrap_or_else(|| {
            self.numbers.insert(text.into(), self.texts.len() as u32);
            self.texts.push(text.into());
            self.texts.len() as u32 - 1
        })
    }
}

/// The number of the empty prefix and of the empty URI.
const NONE: u32 = 0;

/// What a name means when an attribute has it.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Plain,
    Prefixed,
    Declaration,
    XmlId,
    XmlSpace,
}

pub struct Spelling<'a> {
    pub text: Box<str>,
    pub role: Role,
    pub declaration: Option<&'a Element>,
    /// The number of the last start tag that had an attribute spelled so.
    pub last_tag: u64,
    prefix: u32,
    /// The URI that the name last had, and its id then; once for elements and once for attributes.
    resolved: [(u32, NameId); 2],
}

pub struct Names<'a> {
    dtd: &'a Dtd<'a>,
    indexes: HashMap<Box<str>, u32>,
    pub spellings: Vec<Spelling<'a>>,
    prefixes: Numbering,
    uris: Numbering,
    /// The URI of each prefix.
    bindings: Vec<u32>,
    /// The prefixes that open elements declare, each with the URI that it had before.
    shadowed: Vec<(u32, u32)>,
}

impl<'a> Names<'a> {
    pub fn new(dtd: &'a Dtd<'a>) -> Self {
        let (mut prefixes, mut uris) = (Numbering::default(), Numbering::default());
        prefixes.number("");
        let bindings = vec![uris.number("")];
        Names {
            dtd,
            indexes: HashMap::default(),
            spellings: Vec::new(),
            prefixes,
            uris,
            bindings,
            shadowed: Vec::new(),
        }
    }

    /// The index of a spelling.
    #[inline]
    pub fn find(&mut self, text: &str) -> Result<usize> {
        match self.indexes.get(text) {
            Some(&index) => Ok(index as usize),
            None => self.add(text),
        }
    }

    #[cold]
    fn add(&mut self, text: &str) -> Result<usize> {
        let Some((prefix, local)) = chars::split_qname(text) else {
            if text.is_empty() {
                bail!(FODC0006, "a name is missing here; write `&lt;` for a `<` that does not start a tag");
            }
            bail!(FODC0006, "{} is not a valid name", crate::found(text));
        };
        let role = match (prefix, local) {
            ("xmlns", _) | ("", "xmlns") => Role::Declaration,
            ("xml", "id") => Role::XmlId,
            ("xml", "space") => Role::XmlSpace,
            ("", _) => Role::Plain,
            _ => Role::Prefixed,
        };
        let (prefix, declaration) = (self.prefix(prefix), self.dtd.elements.get(text));
        let resolved = [(u32::MAX, NameId::default()); 2];
        self.indexes.insert(text.into(), self.spellings.len() as u32);
        self.spellings.push(Spelling { text: text.into(), role, declaration, last_tag: 0, prefix, resolved });
        Ok(self.spellings.len() - 1)
    }

    fn prefix(&mut self, prefix: &str) -> u32 {
        let number = self.prefixes.number(prefix);
        if number as usize == self.bindings.len() {
            self.bindings.push(if prefix == "xml" { self.uris.number(ns::XML) } else { NONE });
        }
        number
    }

    #[inline]
    pub fn resolve(&mut self, index: usize, is_attribute: bool, builder: &mut TreeBuilder) -> Result<NameId> {
        let spelling = &self.spellings[index];
        let uri = if is_attribute && spelling.prefix == NONE { NONE } else { self.bindings[spelling.prefix as usize] };
        match spelling.resolved[usize::from(is_attribute)] {
            (known, id) if known == uri => Ok(id),
            _ => self.intern(index, is_attribute, uri, builder),
        }
    }

    fn intern(&mut self, index: usize, is_attribute: bool, uri: u32, builder: &mut TreeBuilder) -> Result<NameId> {
        let spelling = &mut self.spellings[index];
        let (prefix, local) = spelling.text.split_once(':').unwrap_or(("", &spelling.text));
        if uri == NONE && !prefix.is_empty() {
            bail!(FODC0006, "the prefix of `{}` is not declared", spelling.text);
        }
        let id = builder.intern(Name::new(prefix, &self.uris.texts[uri as usize], local));
        spelling.resolved[usize::from(is_attribute)] = (uri, id);
        Ok(id)
    }

    /// Applies the namespace declaration with this spelling. One that changes nothing is not kept.
    pub fn declare(&mut self, index: usize, uri: &str) -> Result<()> {
        let written = self.spellings[index].text.clone();
        let prefix = written.strip_prefix("xmlns:").unwrap_or_default();
        if prefix == "xmlns" || uri == ns::XMLNS || (prefix == "xml") != (uri == ns::XML) {
            bail!(FODC0006, "`{written}=\"{uri}\"` misuses a reserved prefix or namespace");
        }
        if uri.is_empty() && !prefix.is_empty() {
            bail!(FODC0006, "XML 1.0 cannot undeclare a prefix, as `{written}=\"\"` tries to");
        }
        let (prefix, uri) = (self.prefix(prefix), self.uris.number(uri));
        let before = std::mem::replace(&mut self.bindings[prefix as usize], uri);
        if before != uri {
            self.shadowed.push((prefix, before));
        }
        Ok(())
    }

    /// Stands for the declarations made so far.
    #[inline]
    pub fn scope(&self) -> usize {
        self.shadowed.len()
    }

    /// The prefixes and URIs declared since `scope`.
    #[inline]
    pub fn declared_since(&self, scope: usize) -> impl Iterator<Item = (&str, &str)> {
        self.shadowed[scope..].iter().map(|&(prefix, _)| {
            (&*self.prefixes.texts[prefix as usize], &*self.uris.texts[self.bindings[prefix as usize] as usize])
        })
    }

    #[inline]
    pub fn return_to(&mut self, scope: usize) {
        while self.shadowed.len() > scope {
            if let Some((prefix, uri)) = self.shadowed.pop() {
                self.bindings[prefix as usize] = uri;
            }
        }
    }
}
