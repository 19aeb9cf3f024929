//! A namespace-aware processor of XML 1.0 and 1.1.
//!
//! The usual tokens of the content are read by `usual.rs`, and quick-xml tokenizes the others. It checks little and
//! leaves the DTD as text, so the prolog is read here, and so is everything inside a tag.

mod chunks;
mod content;
mod dtd;
mod dtd_input;
mod entities;
mod include;
pub(crate) mod layout;
mod names;
mod parts;
mod positions;
mod selector;
mod sink;
mod start_tag;
mod stream;
mod syntax;
mod usual;
mod validate;
mod version;
mod xhtml;

use xq4_xdm::tree::{Mark, TreeBuilder};
use xq4_xdm::{Error, Result, Tree, bail};

use self::dtd::Dtd;
pub(crate) use self::dtd::is_public_id_char;
pub use self::entities::HOW_TO_LOAD;
pub use self::include::{include, include_through};
pub use self::parts::{Batches, Head};
pub use self::sink::Events;
pub use self::stream::{stream, stream_text};
use self::syntax::Declaration;
pub(crate) use self::version::Version;
use crate::{Limits, decode, located};

#[derive(Clone, Copy, Default)]
pub struct Options<'a> {
    /// The base URI of the document, against which external entities are resolved too.
    pub base_uri: Option<&'a str>,
    pub document_uri: Option<&'a str>,
    /// Read any content, as `fn:parse-xml-fragment` does, instead of one element with a prolog.
    pub fragment: bool,
    /// Drop text nodes that hold only whitespace, except under `xml:space="preserve"`.
    pub strip_space: bool,
    /// Keep the line and column of elements, comments and processing instructions.
    pub retain_location: bool,
    /// Check the elements and attributes against the DTD, and drop the whitespace that it calls ignorable.
    pub dtd_validation: bool,
    pub external: External<'a>,
    /// Where a DTD or an entity really is, as a catalog says.
    pub locate: Option<Locate<'a>>,
    /// With [`External::Load`]: pass over each part of the DTD that is not a local file, and tell this function its URI.
    pub on_remote_dtd: Option<&'a dyn Fn(&str)>,
    /// Let a document whose root is `html` use XHTML's named characters even if it names no DTD, which XML forbids.
    pub assumes_xhtml: bool,
    pub limits: Limits,
}

/// Takes a public identifier, if there is one, and a system identifier.
pub type Locate<'a> = &'a dyn Fn(Option<&str>, &str) -> Option<String>;

/// What to do about an external DTD or entity.
#[derive(Clone, Copy, Default)]
pub enum External<'a> {
    /// Read the document without its external declarations. An entity that is then missing is `FODC0016`.
    #[default]
    Skip,
    /// Any use of one is `FODC0016`, as for `fn:parse-xml` without `trusted`.
    Refuse,
    /// Get its bytes from this function, which is given the system identifier resolved against the base URI.
    Load(&'a dyn Fn(&str) -> Result<Vec<u8>>),
}

/// Reads bytes in the encoding that their byte-order mark or declaration gives. The errors are those of [`parse`].
pub fn parse_bytes(bytes: &[u8], options: &Options) -> Result<Tree> {
    read(&decode::xml(bytes).map_err(ill_formed)?, options)
}

/// Reads text, whatever encoding it declares.
///
/// The error is `FODC0006` if it is not well-formed (`fn:doc` recodes that), `FODC0007` if it is not valid,
/// `FODC0016` for an external resource that may not be read, and `XPDY0130` past a limit.
pub fn parse(text: &str, options: &Options) -> Result<Tree> {
    read(decode::without_mark(text), options)
}

fn read(text: &str, options: &Options) -> Result<Tree> {
    let text = &*Version::of(text, options.fragment).checked_lines(text).map_err(ill_formed)?;
    let declaration = Declaration::read(text, options.fragment).map_err(|error| located(error, None, text, 0))?;
    let mut builder = TreeBuilder::for_source(text.len());
    builder.open_document();
    let mut dtd = Dtd::new(options, &declaration, text.len());
    let mut at = declaration.len;
    if !options.fragment {
        read_prolog(text, &mut at, &mut dtd, &mut builder).map_err(|error| located(error, None, text, at))?;
    }
    content::read(text, at, None, &dtd, options, &mut builder)?;
    let tree = builder.finish_source(options.base_uri, options.document_uri)?;
    if options.dtd_validation {
        validate::validate(&tree, &dtd)?;
    }
    Ok(tree)
}

fn ill_formed(error: Error) -> Error {
    error.recode("FODC0006")
}

/// Reads to the end of the document type declaration, if there is one.
fn read_prolog(text: &str, at: &mut usize, dtd: &mut Dtd, builder: &mut TreeBuilder) -> Result<()> {
    let mut notes = Vec::new();
    let start = *at;
    loop {
        *at += syntax::space_len(&text[*at..]);
        let Some((note, len)) = syntax::Note::read(&text[*at..])? else { break };
        notes.push(note);
        *at += len;
    }
    if !text[*at..].starts_with("<!DOCTYPE") {
        if dtd.entities.options.dtd_validation {
            bail!(FODC0007, "the document has no DTD to be validated against");
        }
        dtd.entities.assumes_xhtml = dtd.entities.options.assumes_xhtml && xhtml::starts_page(&text[*at..]);
        *at = start;
        return Ok(());
    }
    *at = dtd.read(text, *at)?;
    for entity in dtd.entities.general.values().filter(|entity| entity.is_unparsed) {
        let parts = [entity.name.clone(), entity.uri.clone().unwrap_or_default(), entity.public_id.clone()];
        builder.mark(Mark::UnparsedEntity(parts.into()));
    }
    notes.into_iter().for_each(|note| note.add_to(builder));
    dtd.entities.assumes_xhtml = dtd.entities.options.assumes_xhtml && dtd.root == "html";
    Ok(())
}
