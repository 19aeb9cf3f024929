//! Where the results go.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::diagnostics::Failure;

pub struct Destination {
    writer: Box<dyn Write>,
    /// The file being written, and the one that it replaces on success.
    replacement: Option<(TempPath, PathBuf)>,
    is_at_line_start: bool,
}

impl Destination {
    /// A file, or else standard output.
    pub fn open(path: Option<&Path>) -> Result<Destination, Failure> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else {
            return Ok(Destination::new(io::stdout().lock(), None));
        };
        Destination::file(path).map_err(|error| Failure::usage(format!("cannot write {}: {error}", path.display())))
    }

    fn new(writer: impl Write + 'static, replacement: Option<(TempPath, PathBuf)>) -> Destination {
        Destination { writer: Box::new(writer), replacement, is_at_line_start: true }
    }

    fn file(path: &Path) -> io::Result<Destination> {
        let existing = fs::metadata(path).ok();
        // A device or a pipe cannot be replaced.
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            return Ok(Destination::new(File::create(path)?, None));
        }
        let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let temporary = tempfile::Builder::new()
            .prefix(".xq4-")
            .make_in(target.parent().unwrap_or(&target), |path| File::create_new(path))?;
        let (file, temporary) = temporary.into_parts();
        existing.map_or(Ok(()), |existing| file.set_permissions(existing.permissions()))?;
        Ok(Destination::new(file, Some((temporary, target))))
    }

    pub fn end_line(&mut self) -> io::Result<()> {
        if self.is_at_line_start { Ok(()) } else { self.write_all(b"\n") }
    }

    pub fn commit(mut self) -> Result<(), Failure> {
        self.flush().map_err(Failure::of_output)?;
        self.replacement.map_or(Ok(()), |(temporary, target)| {
            temporary.persist(target).map_err(|error| Failure::of_output(error.error))
        })
    }
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.writer.write(bytes)?;
        self.is_at_line_start = bytes[..written].last().map_or(self.is_at_line_start, |last| *last == b'\n');
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
