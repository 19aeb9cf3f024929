//! Entities: finding them, loading them, and keeping their expansion within bounds.

use std::cell::{Cell, OnceCell};
use std::rc::Rc;

use foldhash::HashMap;
use xq4_xdm::{Result, bail, chars, deep, err, uri};

use super::syntax::{self, Declaration};
use super::version::Version;
use super::{External, Options, ill_formed, xhtml};
use crate::scan::{byte_set, find_byte};
use crate::{decode, located, named};

const MAX_NESTING: usize = 1000;

/// Ends a message about what was not loaded. A caller that knows which option applies replaces it.
pub const HOW_TO_LOAD: &str = "; pass `--external-entities` to the command, or the option `trusted` to the function";

#[derive(Default)]
pub struct Entity {
    pub name: String,
    /// Where an external entity is.
    pub uri: Option<String>,
    /// The text, and where the content starts in it. That of an external entity is loaded on first use.
    pub text: OnceCell<(Rc<str>, usize)>,
    pub is_unparsed: bool,
    pub public_id: String,
    /// Declared in the external subset or in a parameter entity.
    pub is_declared_outside: bool,
    pub is_open: Cell<bool>,
}

pub struct Entities<'a> {
    pub options: &'a Options<'a>,
    pub general: HashMap<String, Entity>,
    pub is_standalone: bool,
    /// There is an external subset or a parameter entity reference, so an undeclared entity is merely invalid.
    pub has_outside_declarations: bool,
    /// Some of those were not read.
    pub is_incomplete: bool,
    /// The last of those that is not a local file.
    pub remote_dtd: Option<String>,
    /// The DTD is one of XHTML's, or includes their named characters.
    pub names_xhtml: bool,
    /// The document looks like XHTML, and the options let that suffice.
    pub assumes_xhtml: bool,
    xhtml_characters: OnceCell<HashMap<String, Entity>>,
    pub version: Version,
    /// The bytes that expansion may still add.
    budget: Cell<usize>,
    nesting: Cell<usize>,
}

impl<'a> Entities<'a> {
    pub fn new(options: &'a Options<'a>, declaration: &Declaration, document_len: usize) -> Self {
        Entities {
            options,
            general: HashMap::default(),
            is_standalone: declaration.is_standalone,
            has_outside_declarations: false,
            is_incomplete: false,
            remote_dtd: None,
            names_xhtml: false,
            assumes_xhtml: false,
            xhtml_characters: OnceCell::new(),
            version: declaration.version,
            budget: Cell::new(options.limits.entity_expansion.saturating_add(document_len.saturating_mul(10))),
            nesting: Cell::new(0),
        }
    }

    /// The same entities under other options, so that they can be kept from one part of a document to the next.
    pub fn with_options<'b>(self, options: &'b Options<'b>) -> Entities<'b> {
        Entities {
            options,
            general: self.general,
            is_standalone: self.is_standalone,
            has_outside_declarations: self.has_outside_declarations,
            is_incomplete: self.is_incomplete,
            remote_dtd: self.remote_dtd,
            names_xhtml: self.names_xhtml,
            assumes_xhtml: self.assumes_xhtml,
            xhtml_characters: self.xhtml_characters,
            version: self.version,
            budget: self.budget,
            nesting: self.nesting,
        }
    }

    /// Raises the limit on expansion for another part of the document that has been read.
    pub fn allow_for(&self, len: usize) {
        self.budget.set(self.budget.get().saturating_add(len.saturating_mul(10)));
    }

    /// Accounts for text that the document gains.
    pub fn spend(&self, len: usize) -> Result<()> {
        let Some(left) = self.budget.get().checked_sub(len) else {
            let limit = self.options.limits.entity_expansion;
            bail!(XPDY0130, "entities and attribute defaults expand the document past the limit of {limit} bytes");
        };
        self.budget.set(left);
        Ok(())
    }

    /// The general entity for a reference, or none if XML lets it go undeclared.
    pub fn find(&self, name: &str, is_outside: bool) -> Result<Option<&Entity>> {
        let needs_own_declaration = self.is_standalone && !is_outside;
        match self.general.get(name) {
            Some(entity) if entity.is_unparsed => bail!(FODC0006, "the entity `&{name};` is unparsed data, not XML"),
            Some(entity) if entity.is_declared_outside && needs_own_declaration => {
                bail!(FODC0006, "a standalone document cannot use `&{name};`, which is declared outside it")
            }
            Some(entity) => Ok(Some(entity)),
            None if let Some(entity) = self.xhtml_character(name, needs_own_declaration) => Ok(Some(entity)),
            None if needs_own_declaration || !self.has_outside_declarations => {
                bail!(FODC0006, "the entity `&{name};` is not declared")
            }
            None if let Some(uri) = &self.remote_dtd => bail!(
                FODC0016,
                "the entity `&{name};` is not declared, and the DTD `{uri}` is not fetched; declare the entity in the \
                 document, or name a local copy of the DTD there{}",
                if matches!(self.options.external, External::Load(_)) { "" } else { HOW_TO_LOAD }
            ),
            None if self.is_incomplete => {
                bail!(FODC0016, "the entity `&{name};` is not declared, and the external DTD is not read{HOW_TO_LOAD}")
            }
            None if self.options.dtd_validation => bail!(FODC0007, "the entity `&{name};` is not declared"),
            None => Ok(None),
        }
    }

    fn xhtml_character(&self, name: &str, needs_own_declaration: bool) -> Option<&Entity> {
        let is_unread = self.is_incomplete || self.remote_dtd.is_some();
        let is_built_in = self.assumes_xhtml || self.names_xhtml && is_unread && !needs_own_declaration;
        is_built_in.then(|| self.xhtml_characters.get_or_init(xhtml::characters).get(name))?
    }

    /// Whether a part of the DTD stays unread, which is then noted.
    pub fn skips(&mut self, uri: &str) -> bool {
        let is_remote = uri::is_absolute(uri) && uri::to_path(uri).is_none();
        match (self.options.external, self.options.on_remote_dtd) {
            _ if self.options.dtd_validation => return false,
            (External::Skip, _) => self.is_incomplete = true,
            // The declarations after it still count, so that local entities load.
            (External::Load(_), Some(report)) if is_remote => report(uri),
            _ => return false,
        }
        if is_remote {
            self.remote_dtd = Some(uri.to_owned());
        }
        true
    }

    /// Marks the entity as being read, and returns its text and the start of its content.
    pub fn open(&self, entity: &Entity) -> Result<(Rc<str>, usize)> {
        if entity.is_open.replace(true) {
            bail!(FODC0006, "the entity `{}` refers to itself", entity.name);
        }
        if self.nesting.replace(self.nesting.get() + 1) == MAX_NESTING {
            bail!(XPDY0130, "entities are nested more than {MAX_NESTING} deep");
        }
        let (text, start) = match entity.text.get() {
            Some(known) => known,
            None => {
                let loaded = self.load(entity.uri.as_deref().unwrap_or_default())?;
                entity.text.get_or_init(|| loaded)
            }
        };
        self.spend(text.len())?;
        Ok((text.clone(), *start))
    }

    pub fn close(&self, entity: &Entity) {
        entity.is_open.set(false);
        self.nesting.set(self.nesting.get() - 1);
    }

    /// Passes the text of an entity, and the start of its content, to `read`.
    pub fn expand(&self, entity: &Entity, read: impl FnOnce(&str, usize) -> Result<()>) -> Result<()> {
        let (text, start) = self.open(entity)?;
        deep(|| read(&text, start)).map_err(|mut error| {
            if error.input_location.is_none() && error.is("FODC0006") && !error.message.ends_with("`)") {
                error.message += &format!(" (in the entity `{}`)", entity.name);
            }
            error
        })?;
        self.close(entity);
        Ok(())
    }

    fn load(&self, uri: &str) -> Result<(Rc<str>, usize)> {
        let External::Load(load) = self.options.external else {
            bail!(FODC0016, "the document needs the external resource `{uri}`{HOW_TO_LOAD}");
        };
        let bytes = load(uri)?;
        let text = decode::xml(&bytes).map_err(|error| named(ill_formed(error), uri))?;
        let at_start = |error| located(error, Some(uri), "", 0);
        // Before line ends are normalized, since those of XML 1.1 may not be in a declaration.
        Declaration::read(&text, true).map_err(at_start)?;
        let text = self.version.checked_lines(&text).map_err(|error| named(ill_formed(error), uri))?;
        let declaration = Declaration::read(&text, true).map_err(at_start)?;
        if declaration.version == Version::V1_1 && self.version == Version::V1_0 {
            return Err(at_start(err!(FODC0006, "an XML 1.0 document cannot use an XML 1.1 entity")));
        }
        self.budget.set(self.budget.get().saturating_add(text.len()));
        Ok((text.into(), declaration.len))
    }

    /// Appends the value of an attribute, with its references expanded and its whitespace turned into spaces.
    #[inline(always)]
    pub fn normalize(&self, literal: &str, is_outside: bool, value: &mut String) -> Result<()> {
        const SHORT: usize = 32;
        static IS_SPECIAL: [bool; 256] = byte_set!(..b' ' | b'&' | b'<');
        // Most values are short and plain, and need no call.
        if literal.len() > SHORT || literal.bytes().any(|byte| IS_SPECIAL[usize::from(byte)]) {
            return self.normalize_in_parts(literal, is_outside, value);
        }
        value.push_str(literal);
        Ok(())
    }

    fn normalize_in_parts(&self, mut literal: &str, is_outside: bool, value: &mut String) -> Result<()> {
        loop {
            let plain = find_byte(literal.as_bytes(), |byte| (byte < b' ') | (byte == b'&') | (byte == b'<'));
            value.push_str(&literal[..plain]);
            literal = &literal[plain..];
            match literal.as_bytes().first() {
                None => return Ok(()),
                Some(b'<') => bail!(FODC0006, "an attribute value cannot contain `<`; write `&lt;`"),
                Some(b'&') => {
                    let reference = syntax::reference(literal)?;
                    literal = &literal[reference.len() + 2..];
                    if let Some(c) = syntax::referenced_char(reference, self.version)? {
                        value.push(c);
                    } else if let Some(entity) = self.find(reference, is_outside)? {
                        if entity.uri.is_some() {
                            bail!(FODC0006, "an attribute value cannot use the external entity `&{reference};`");
                        }
                        self.expand(entity, |text, _| self.normalize(text, is_outside, value))?;
                    }
                }
                Some(&byte) => {
                    value.push(if chars::is_space(byte.into()) { ' ' } else { byte.into() });
                    literal = &literal[1..];
                }
            }
        }
    }
}

/// Normalizes further the value of an attribute that is not declared `CDATA`.
pub fn collapse_spaces(value: &str) -> String {
    value.split(' ').filter(|token| !token.is_empty()).collect::<Vec<_>>().join(" ")
}
