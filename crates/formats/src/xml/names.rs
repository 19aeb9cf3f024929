//! Names as they are written, and the namespaces in scope. Each spelling is checked once and then found by one hash.

use foldhash::HashMap;
use xq4_xdm::tree::{NameId, TreeBuilder};
use xq4_xdm::{Name, Result, bail, chars, ns};

use super::dtd::{Dtd, Element};
use super::version::Version;
use crate::vector::{self, Block, WIDTH};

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

/// What a name means when an attribute has it. Those after `Prefixed` mean something to the reader itself.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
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
    /// The name as one number, or zero if it is too long.
    packed: u128,
    prefix: u32,
    /// The URI that the name last had, and its id then; once for elements and once for attributes.
    resolved: [(u32, NameId); 2],
}

impl Spelling<'_> {
    /// Whether `bytes` start with this name and `>`.
    #[inline(always)]
    pub fn ends_tag(&self, bytes: &[u8]) -> bool {
        let len = self.text.len();
        match bytes.first_chunk() {
            Some(head) if len < WIDTH => u128::from_le_bytes(*head) & MASKS[len] == self.packed && head[len] == b'>',
            _ => bytes.strip_prefix(self.text.as_bytes()).is_some_and(|rest| rest.starts_with(b">")),
        }
    }
}

/// For each length, the number whose lowest bytes are that many of 0xFF.
static MASKS: [u128; WIDTH] = {
    let (mut masks, mut len) = ([0; WIDTH], 1);
    while len < WIDTH {
        masks[len] = (1 << (len * 8)) - 1;
        len += 1;
    }
    masks
};

fn pack(name: &str) -> u128 {
    if name.len() < WIDTH { name.bytes().rfold(0, |packed, byte| packed << 8 | u128::from(byte)) } else { 0 }
}

/// Room for this many spares a small document the growing of its tables.
const USUAL_NAMES: usize = 28;
const RECENT_BITS: u32 = 9;

#[inline(always)]
fn recent_slot(packed: u128) -> usize {
    let folded = packed as u64 ^ ((packed >> 64) as u64).rotate_left(5);
    (folded.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (u64::BITS - RECENT_BITS)) as usize
}

#[inline(always)]
fn ends_name(block: Block) -> Block {
    block.is_at_most(b' ') | block.is(b'>') | block.is(b'/') | block.is(b'=')
}

pub struct Names<'a> {
    dtd: &'a Dtd<'a>,
    indexes: HashMap<Box<[u8]>, u32>,
    pub spellings: Vec<Spelling<'a>>,
    /// Spellings by a hash of their packed names.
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

    /// The index and the length of the name at an offset in a tag. `None` if it is not a name.
    #[inline(always)]
    pub fn at(&mut self, text: &str, at: usize) -> Option<(usize, usize)> {
        let head = text.as_bytes().get(at..)?.first_chunk()?;
        let len = ends_name(Block::of(head)).bits().trailing_zeros() as usize;
        if (1..WIDTH).contains(&len) {
            let packed = u128::from_le_bytes(*head) & MASKS[len];
            let index = self.recent[recent_slot(packed)] as usize;
            if self.spellings.get(index).is_some_and(|spelling| spelling.packed == packed) {
                return Some((index, len));
            }
        }
        self.not_recent(text, at)
    }

    #[inline(never)]
    fn not_recent(&mut self, text: &str, at: usize) -> Option<(usize, usize)> {
        let end = vector::find(text.as_bytes(), at, ends_name);
        // What starts a comment or a CDATA section is no name, and making the error would be slow.
        let index = self.find(text.get(at..end).filter(|name| !name.starts_with(['!', '?']))?).ok()?;
        self.recent[recent_slot(self.spellings[index].packed)] = index as u32;
        Some((index, end - at))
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

    #[inline(always)]
    pub fn resolve(&mut self, index: usize, is_attribute: bool, builder: &mut TreeBuilder) -> Result<NameId> {
        let spelling = &self.spellings[index];
        let uri = if is_attribute && spelling.prefix == NONE { NONE } else { self.bindings[spelling.prefix as usize] };
        match spelling.resolved[usize::from(is_attribute)] {
            (known, id) if known == uri => Ok(id),
            _ => self.intern(index, is_attribute, uri, builder),
        }
    }

    #[inline(never)]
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
