//! Names as they are written, and the namespaces in scope. Each spelling is checked once and then found by one hash.

use foldhash::HashMap;
use xq4_xdm::tree::{NameId, TreeBuilder};
use xq4_xdm::{Name, Result, bail, chars, ns};

use super::dtd::{Dtd, Element};
use super::version::Version;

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
    /// The name and a `>` as one number, and the mask of its bytes. Both are zero if it is too long.
    packed: (u128, u128),
    prefix: u32,
    /// The URI that the name last had, and its id then; once for elements and once for attributes.
    resolved: [(u32, NameId); 2],
}

impl Spelling<'_> {
    /// Whether `bytes` start with this name and `>`.
    #[inline(always)]
    pub fn ends_tag(&self, bytes: &[u8]) -> bool {
        match (bytes.first_chunk(), self.packed) {
            (Some(head), (name, mask @ 1..)) => u128::from_le_bytes(*head) & mask == name,
            _ => bytes.strip_prefix(self.text.as_bytes()).is_some_and(|rest| rest.starts_with(b">")),
        }
    }
}

fn pack(name: &str) -> (u128, u128) {
    let bytes = name.bytes().chain([b'>']).rev();
    let shift_in = |(packed, mask): (u128, u128), byte: u8| (packed << 8 | u128::from(byte), mask << 8 | 0xFF);
    if name.len() < size_of::<u128>() { bytes.fold((0, 0), shift_in) } else { (0, 0) }
}

/// Room for this many spares a small document the growing of its tables.
const USUAL_NAMES: usize = 28;
const RECENT_BITS: u32 = 9;

/// Hashes eight bytes up to the first `>` among them.
#[inline(always)]
fn recent_slot(word: u64) -> usize {
    const ONES: u64 = u64::MAX / 0xFF;
    let differences = word ^ (ONES * u64::from(b'>'));
    let matches = differences.wrapping_sub(ONES) & !differences & (ONES << 7);
    let name = word & (matches ^ matches.wrapping_sub(1));
    (name.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (u64::BITS - RECENT_BITS)) as usize
}

pub struct Names<'a> {
    dtd: &'a Dtd<'a>,
    indexes: HashMap<Box<[u8]>, u32>,
    pub spellings: Vec<Spelling<'a>>,
    /// Spellings by a hash of the first bytes of their last bare start tag.
    recent: [u32; 1 << RECENT_BITS],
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
            indexes: HashMap::with_capacity_and_hasher(USUAL_NAMES, Default::default()),
            spellings: Vec::with_capacity(USUAL_NAMES),
            recent: [0; _],
            prefixes,
            uris,
            bindings,
            shadowed: Vec::new(),
        }
    }

    /// The index of a spelling.
    #[inline]
    pub fn find(&mut self, text: &str) -> Result<usize> {
        match self.indexes.get(text.as_bytes()) {
            Some(&index) => Ok(index as usize),
            None => self.add(text),
        }
    }

    /// The index of the known spelling that, with `>`, starts `bytes`.
    #[inline(always)]
    pub fn bare(&mut self, bytes: &[u8]) -> Option<usize> {
        let slot = &mut self.recent[recent_slot(u64::from_le_bytes(*bytes.first_chunk()?))];
        if !self.spellings.get(*slot as usize)?.ends_tag(bytes) {
            let end = bytes.iter().position(|byte| matches!(byte, b'>' | ..=b' ')).filter(|&end| bytes[end] == b'>')?;
            *slot = *self.indexes.get(&bytes[..end])?;
        }
        Some(*slot as usize)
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
        let prefix = if prefix.is_empty() { NONE } else { self.prefix(prefix) };
        let declaration = self.dtd.elements.get(text);
        let resolved = [(u32::MAX, NameId::default()); 2];
        self.indexes.insert(text.as_bytes().into(), self.spellings.len() as u32);
        self.spellings.push(Spelling {
            text: text.into(),
            role,
            declaration,
            last_tag: 0,
            packed: pack(text),
            prefix,
            resolved,
        });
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
        if uri.is_empty() && !prefix.is_empty() && self.dtd.entities.version == Version::V1_0 {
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
