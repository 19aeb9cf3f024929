//! The entries of one catalog file.

use std::path::Path;

use xq4_xdm::tree::Axis;
use xq4_xdm::{Node, chars, err, uri};

use crate::{Error, ErrorKind, Format, Reader, Result};

const NAMESPACE: &str = "urn:oasis:names:tc:entity:xmlns:xml:catalog";

/// What an entry is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Identifier {
    Uri,
    System,
    Public,
}

/// How an entry matches. An earlier kind wins over a later one, and within a kind the longest match wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Whole,
    Rewrite,
    Suffix,
    Delegate,
}

/// Each element, the attribute with what it matches, and the attribute with its target.
const ELEMENTS: [(&str, &str, &str, Identifier, Kind); 10] = [
    ("uri", "name", "uri", Identifier::Uri, Kind::Whole),
    ("rewriteURI", "uriStartString", "rewritePrefix", Identifier::Uri, Kind::Rewrite),
    ("uriSuffix", "uriSuffix", "uri", Identifier::Uri, Kind::Suffix),
    ("delegateURI", "uriStartString", "catalog", Identifier::Uri, Kind::Delegate),
    ("system", "systemId", "uri", Identifier::System, Kind::Whole),
    ("rewriteSystem", "systemIdStartString", "rewritePrefix", Identifier::System, Kind::Rewrite),
    ("systemSuffix", "systemIdSuffix", "uri", Identifier::System, Kind::Suffix),
    ("delegateSystem", "systemIdStartString", "catalog", Identifier::System, Kind::Delegate),
    ("public", "publicId", "uri", Identifier::Public, Kind::Whole),
    ("delegatePublic", "publicIdStartString", "catalog", Identifier::Public, Kind::Delegate),
];

#[derive(Debug)]
struct Entry {
    identifier: Identifier,
    kind: Kind,
    pattern: String,
    target: String,
    /// It is for a public identifier, and holds only where there is no system identifier.
    yields_to_system: bool,
}

#[derive(Debug, Default)]
pub struct Entries {
    /// The best first.
    entries: Vec<Entry>,
    /// The files to ask if this one has no answer.
    pub next: Vec<String>,
}

pub enum Action {
    Use(String),
    /// Ask these files and no others, starting with the last.
    Delegate(Vec<String>),
}

impl Identifier {
    /// The form in which identifiers are compared.
    pub fn normalize(self, text: &str) -> String {
        match self {
            Identifier::Public => chars::collapse(text).into(),
            _ => uri::percent_encode(text, |c| c.is_ascii_graphic() && !"\"<>\\^`{|}".contains(c)),
        }
    }
}

impl Entries {
    pub fn read(path: &Path) -> Result<Entries> {
        let document = Reader::new().format(Format::Xml).positions(false).path(path)?;
        let is_own = |node: &Node| node.name().is_some_and(|name| name.uri == NAMESPACE);
        let Some(root) = document.root().and_then(|root| root.local().children().find(is_own)) else {
            let error =
                err!(FODC0002, "{} is not a catalog: its root is not in the namespace {NAMESPACE}", path.display());
            return Err(Error::from_engine(ErrorKind::Input, error));
        };
        let mut entries = Entries::default();
        let is_heeded =
            |node: &Node| node.axis(Axis::AncestorOrSelf).all(|node| node.name().is_none() || is_own(&node));
        root.axis(Axis::Descendant).filter(is_own).filter(is_heeded).for_each(|element| _ = entries.add(&element));
        entries.entries.sort_by_key(|entry| (entry.kind, std::cmp::Reverse(entry.pattern.len())));
        Ok(entries)
    }

    /// An element that is unknown or incomplete is passed over.
    fn add(&mut self, element: &Node) -> Option<()> {
        let absolute = |attribute| Some(uri::resolve(&element.base_uri()?, element.attribute("", attribute)?));
        let local = element.name()?.local;
        if local == "nextCatalog" {
            self.next.push(absolute("catalog")?);
        }
        let (_, pattern, target, identifier, kind) = ELEMENTS.into_iter().find(|(name, ..)| *name == local)?;
        let prefers_system =
            element.axis(Axis::Ancestor).find_map(|group| Some(group.attribute("", "prefer")? == "system"));
        self.entries.push(Entry {
            identifier,
            kind,
            pattern: identifier.normalize(element.attribute("", pattern)?),
            target: absolute(target)?,
            yields_to_system: identifier == Identifier::Public && prefers_system == Some(true),
        });
        Some(())
    }

    pub fn find(&self, identifier: Identifier, text: &str, has_system: bool) -> Option<Action> {
        let applies = |entry: &&Entry| entry.identifier == identifier && !(has_system && entry.yields_to_system);
        let mut matches = self.entries.iter().filter(applies).filter(|entry| match entry.kind {
            Kind::Whole => text == entry.pattern,
            Kind::Suffix => text.ends_with(&entry.pattern),
            Kind::Rewrite => text.strip_prefix(&entry.pattern).is_some_and(|rest| !climbs(rest)),
            Kind::Delegate => text.starts_with(&entry.pattern),
        });
        let best = matches.next()?;
        Some(match best.kind {
            Kind::Whole | Kind::Suffix => Action::Use(best.target.clone()),
            Kind::Rewrite => Action::Use([&best.target, &text[best.pattern.len()..]].concat()),
            Kind::Delegate => Action::Delegate(matches.rev().chain([best]).map(|entry| entry.target.clone()).collect()),
        })
    }
}

/// Whether the rest of a URI could lead out of the directory that it is rewritten into.
fn climbs(rest: &str) -> bool {
    let path = uri::to_path(&format!("file:///{rest}"));
    path.is_none_or(|path| path.components().any(|part| part == std::path::Component::ParentDir))
}
