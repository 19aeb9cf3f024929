//! Builds the XML representation of JSON.

use foldhash::HashSet;
use xq4_xdm::tree::{NameId, TreeBuilder};
use xq4_xdm::{Name, Result, Str, Tree, bail, ns};

use super::scanner::{Container, Sink};
use super::{Duplicates, Options};

pub struct Builder {
    rows: TreeBuilder,
    escape: bool,
    duplicates: Duplicates,
    /// The key of the next value, if it has one.
    key: Option<Str>,
    /// The keys of each open object, unless duplicates are retained.
    seen: Vec<HashSet<Str>>,
    /// While the value of a duplicate key is dropped, how many containers are open within it.
    dropping: Option<usize>,
    /// The ids of [`NAMES`], once they are used.
    ids: [Option<NameId>; NAMES.len()],
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Word {
    Map,
    Array,
    String,
    Number,
    Boolean,
    Null,
    Key,
    Escaped,
    EscapedKey,
}

const NAMES: [&str; 9] = ["map", "array", "string", "number", "boolean", "null", "key", "escaped", "escaped-key"];

impl Builder {
    pub fn new(source_len: usize, options: &Options) -> Result<Self> {
        let duplicates = options.duplicates.unwrap_or(Duplicates::Retain);
        if duplicates == Duplicates::UseLast {
            bail!(FOJS0005, "`use-last` is not a way to handle duplicate keys when making XML");
        }
        let (mut rows, ids) = (TreeBuilder::for_source(source_len), [None; NAMES.len()]);
        rows.open_document();
        Ok(Builder { rows, escape: options.escape, duplicates, key: None, seen: Vec::new(), dropping: None, ids })
    }

    pub fn finish(self, base_uri: Option<&str>) -> Result<Tree> {
        self.rows.finish_source(base_uri, None)
    }

    fn id(&mut self, word: Word) -> NameId {
        let name = Name::new("", if word < Word::Key { ns::FN } else { "" }, NAMES[word as usize]);
        *self.ids[word as usize].get_or_insert_with(|| self.rows.intern(name))
    }

    fn attribute(&mut self, word: Word, value: &str) {
        let id = self.id(word);
        self.rows.attribute(id, value);
    }

    fn flag_escapes(&mut self, word: Word, text: &str) {
        if self.escape && text.contains('\\') {
            self.attribute(word, "true");
        }
    }

    fn start(&mut self, word: Word) {
        let (id, is_root) = (self.id(word), self.rows.rows() == 1);
        self.rows.open_element(id);
        if is_root {
            self.rows.namespace("", ns::FN);
        }
        if let Some(key) = self.key.take() {
            self.attribute(Word::Key, &key);
            self.flag_escapes(Word::EscapedKey, &key);
        }
    }

    fn scalar(&mut self, word: Word, text: &str) {
        if self.dropping.is_some() {
            self.dropping = self.dropping.filter(|&open| open > 0);
            return;
        }
        self.start(word);
        self.flag_escapes(Word::Escaped, text);
        self.rows.text(text);
        self.rows.close();
    }
}

impl Sink for Builder {
    fn open(&mut self, container: Container) {
        if let Some(open) = &mut self.dropping {
            *open += 1;
        } else {
            self.start(if container == Container::Array { Word::Array } else { Word::Map });
            self.seen.extend((self.duplicates != Duplicates::Retain).then(HashSet::default));
        }
    }

    fn close(&mut self, _: Container) -> Result<()> {
        if let Some(open) = self.dropping {
            self.dropping = Some(open - 1).filter(|&open| open > 0);
        } else {
            self.rows.close();
            self.seen.pop();
        }
        Ok(())
    }

    fn key(&mut self, key: &str) -> Result<()> {
        if self.dropping.is_some() {
            return Ok(());
        }
        match self.seen.last_mut().is_some_and(|seen| !seen.insert(key.into())) {
            true if self.duplicates == Duplicates::Reject => bail!(FOJS0003, "the key \"{key}\" appears twice"),
            true => self.dropping = Some(0),
            false => self.key = Some(key.into()),
        }
        Ok(())
    }

    fn string(&mut self, text: &str) {
        self.scalar(Word::String, text);
    }

    fn number(&mut self, written: &str) -> Result<()> {
        self.scalar(Word::Number, written);
        Ok(())
    }

    fn boolean(&mut self, value: bool) {
        self.scalar(Word::Boolean, if value { "true" } else { "false" });
    }

    fn null(&mut self) {
        self.scalar(Word::Null, "");
    }
}
