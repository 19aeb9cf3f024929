//! Documents that are written back with only their changes.

use std::fmt;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use xq4_formats::edit::{Rewritten, Source};
use xq4_xdm::{self as xdm, Tree, bail, err};

use super::{Format, Reader};
use crate::update::Staged;
use crate::{Document, Error, ErrorKind, FileSystem, Result, Updated, Updates};

/// A document with the bytes that it was read from, so that it can be written again with only its changes.
///
/// XML gets the updates of an updating query, and keeps every byte outside the nodes that they change. JSON gets the
/// query's result, in its own layout, and each value that has not changed keeps its spelling.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("app.xml");
/// std::fs::write(&path, "<app  port = '80' ><!-- keep --></app>\n").unwrap();
/// let file = xq4::Editable::open(&path)?;
/// let query = xq4::Compiler::new().xquery("replace value of node /app/@port with 8080")?;
/// file.save(&query.run().context(file.document()).update()?)?;
/// assert_eq!(std::fs::read_to_string(&path).unwrap(), "<app  port = '8080' ><!-- keep --></app>\n");
/// # Ok::<(), xq4::Error>(())
/// ```
pub struct Editable {
    document: Document,
    bytes: Vec<u8>,
    path: Option<PathBuf>,
    reader: Reader,
}

impl Reader {
    /// Reads a file, to edit it.
    pub fn editable_path(&self, path: impl AsRef<Path>) -> Result<Editable> {
        let reader = self.for_path(path.as_ref());
        let read = std::path::absolute(&path).and_then(|path| Ok((fs::read(&path)?, path)));
        let (bytes, path) = read.map_err(|error| reader.unreadable(&error))?;
        Ok(Editable { path: Some(path), ..reader.editable_bytes(bytes)? })
    }

    /// Reads bytes, to edit them. They can be [written](Editable::write), but have no file to be saved to.
    pub fn editable_bytes(&self, bytes: impl Into<Vec<u8>>) -> Result<Editable> {
        let bytes = bytes.into();
        Ok(Editable { document: self.bytes(&bytes)?, bytes, path: None, reader: self.clone() })
    }

    /// The file of a document that was read in another way, such as by `fn:doc`, so that its updates can be saved.
    ///
    /// It fails unless this reader still gets the same tree from that file.
    pub fn editable_source(&self, updated: &Updated) -> Result<Editable> {
        let path = updated.uri().and_then(FileSystem::path_of);
        let path = path.ok_or_else(|| Error::new("FOUP0002", "the document was not read from a local file"))?;
        let (file, original) = (self.clone().format(Format::Xml).editable_path(path)?, updated.edits().root());
        if !file.document.root().is_some_and(|root| is_same(root.local().tree(), original.tree())) {
            return Err(file.unwritable(&changed_meanwhile()));
        }
        Ok(Editable { document: Document::of_root(updated.original(), Format::Xml), ..file })
    }
}

fn is_same(a: &Tree, b: &Tree) -> bool {
    let is_same_row = |row| {
        (a.kind(row), a.end(row), a.name(row), a.name(row).prefix)
            == (b.kind(row), b.end(row), b.name(row), b.name(row).prefix)
            && (a.kind(row) <= xdm::NodeKind::Element || a.text(row) == b.text(row))
    };
    (0..a.end(0)).all(is_same_row)
}

fn changed_meanwhile() -> io::Error {
    io::Error::other("it has changed since it was read")
}

impl Editable {
    /// Reads a file. [`Reader::editable_path`] has more options.
    pub fn open(path: impl AsRef<Path>) -> Result<Editable> {
        Reader::new().editable_path(path)
    }

    /// What to run the query on.
    pub fn document(&self) -> &Document {
        &self.document
    }

    /// The same file, to be edited through the copy of its document that a schema has validated and given types.
    #[must_use]
    pub fn with_types(self, annotated: Document) -> Editable {
        Editable { document: annotated, ..self }
    }

    /// Fails, and says why, if no change could be written back. That is so for HTML, CSV, text and compressed input.
    pub fn check(&self) -> Result<()> {
        let has_skipped = self.reader.skips_bad_records && !self.document.notes().is_empty();
        let cause = match self.document.format() {
            Format::Html => "HTML cannot be written back as it was",
            Format::Csv => "a table cannot be written back as it was",
            Format::Text => "only XML and JSON can be written back",
            _ if self.is_compressed() => "a compressed file cannot be written back as it was",
            Format::Xml if self.reader.expands_inclusions => "its inclusions have been expanded",
            Format::Json | Format::JsonLines if has_skipped => "the records that were skipped would be lost",
            _ => return Ok(()),
        };
        Err(self.refusal(ErrorKind::Input, err!(FOUP0001, "{cause}")))
    }

    fn is_compressed(&self) -> bool {
        #[cfg(feature = "compression")]
        {
            let options = xq4_formats::archive::Options { member: None, max_expansion: Some(0) };
            !matches!(xq4_formats::archive::unpack(&self.bytes, &options), Ok(None))
        }
        #[cfg(not(feature = "compression"))]
        false
    }

    /// Writes the bytes that [`Editable::save`] would. If it refuses the updates, it has written nothing.
    pub fn write(&self, updates: &Updates, writer: impl Write) -> Result<()> {
        self.rewritten(updates)?.write(writer).map_err(|error| match error.kind() {
            io::ErrorKind::BrokenPipe => Error::from_engine(ErrorKind::BrokenPipe, err!(FOUP0002, "{error}")),
            _ => Error::new("FOUP0002", format!("the edited document cannot be written: {error}")),
        })
    }

    /// Replaces the file in one step, and says whether it had anything to change. If not, it is not touched.
    ///
    /// The file keeps its mode, its owner where that is allowed, and any symbolic link to it. After an error it is as it
    /// was. It is an error if the file has changed since it was read, so to edit it again, open it again.
    pub fn save(&self, updates: &Updates) -> Result<bool> {
        Editable::save_all([self], updates).map(|count| count > 0)
    }

    /// Saves several files, and says how many had anything to change. None is replaced until all are ready.
    pub fn save_all<'a>(files: impl IntoIterator<Item = &'a Editable>, updates: &Updates) -> Result<usize> {
        let mut staged = Vec::new();
        for file in files {
            let rewritten = file.rewritten(updates)?;
            if !rewritten.is_unchanged() {
                let path =
                    file.path.as_deref().ok_or_else(|| file.unwritable(&io::Error::other("it is not a file")))?;
                let new = Staged::write(path, |new| rewritten.write(new)).map_err(|error| file.unwritable(&error))?;
                staged.push((file, path, new));
            }
        }
        let count = staged.len();
        let check = |file: &Editable, path| file.check_unchanged(path).map_err(|error| file.unwritable(&error));
        staged.iter().skip(1).try_for_each(|(file, path, _)| check(file, path))?;
        for (file, path, new) in staged {
            let _lock = lock(path);
            check(file, path)?;
            new.commit().map_err(|error| file.unwritable(&error))?;
        }
        Ok(count)
    }

    /// Compares the bytes themselves, since two changes in quick succession can leave the same time on a file.
    fn check_unchanged(&self, path: &Path) -> io::Result<()> {
        let stamp = || fs::metadata(path).map(|file| (file.len(), file.modified().ok()));
        let (before, mut file, mut buffer) = (stamp()?, File::open(path)?, vec![0; self.bytes.len().min(1 << 17)]);
        let mut is_same = before.0 == self.bytes.len() as u64;
        for expected in self.bytes.chunks(1 << 17) {
            let found = &mut buffer[..expected.len()];
            is_same = is_same && file.read_exact(found).is_ok() && found == expected;
        }
        if is_same && stamp()? == before { Ok(()) } else { Err(changed_meanwhile()) }
    }

    fn rewritten(&self, updates: &Updates) -> Result<Rewritten<'_>> {
        self.check()?;
        let rewrite = || {
            let source = || Source::decode(&self.bytes, self.reader.encoding.as_deref());
            let Some(root) = self.document.root() else {
                let has_records = self.document.format() == Format::JsonLines;
                return source()?.with_value(&self.document.local(), &updates.value().0, has_records);
            };
            match updates.of(&root) {
                Some(updated) => self
                    .reader
                    .with_xml_options(&mut Vec::new(), |options| source()?.with_edits(updated.edits(), options)),
                None if updates.trees().is_empty() && !updates.value().is_empty() => {
                    bail!(FOUP0001, "XML is edited by updates, such as `delete node …`, but the query gave values")
                }
                None => Ok(Rewritten::unchanged(&self.bytes)),
            }
        };
        rewrite().map_err(|error| self.refusal(ErrorKind::Dynamic, error))
    }

    fn name(&self) -> &str {
        self.reader.input_name().unwrap_or("the input")
    }

    fn refusal(&self, kind: ErrorKind, mut error: xdm::Error) -> Error {
        error.message.insert_str(0, &format!("cannot edit {}: ", self.name()));
        Error::from_engine(kind, xq4_formats::named(error, self.name()))
    }

    fn unwritable(&self, error: &io::Error) -> Error {
        Error::new("FOUP0002", format!("cannot replace {}: {error}", self.name()))
    }
}

/// Keeps other saves of the file waiting, so that two cannot both find it unchanged. The caller of this process may hold
/// the lock itself, so it is waited for only briefly. Windows is left out, since its locks would forbid reading too.
fn lock(path: &Path) -> Option<File> {
    let file = File::open(path).ok().filter(|_| cfg!(unix))?;
    for _ in 0..200 {
        match file.try_lock() {
            Err(fs::TryLockError::WouldBlock) => std::thread::sleep(std::time::Duration::from_millis(5)),
            _ => break,
        }
    }
    Some(file)
}

impl fmt::Debug for Editable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Editable").field("path", &self.path).finish_non_exhaustive()
    }
}
