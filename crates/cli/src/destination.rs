//! Where the results go.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Seek, Write};
use std::path::{Path, PathBuf};

use crate::console::Visible;
use crate::diagnostics::Failure;
use crate::job::Job;

pub struct Destination {
    writer: Box<dyn Write>,
    /// A file without a name, which nothing can leave behind, and the one that its content replaces on success.
    replacement: Option<(File, PathBuf)>,
    /// The byte-order mark and the end of a line, in the output's encoding.
    mark: Vec<u8>,
    line_end: Vec<u8>,
    /// As many of the last bytes as `line_end` has.
    tail: Vec<u8>,
}

impl Destination {
    /// The file of `-o`, or else standard output.
    pub fn open(job: &Job) -> Result<Destination, Failure> {
        let (writer, replacement): (Box<dyn Write>, _) = match job.options.output_path() {
            // Painted lines have had their own control characters spelled out, and need those of the colours.
            None if job.is_painted() => (Box::new(io::stdout().lock()), None),
            None if !io::stdout().is_terminal() => (Box::new(crate::pipes::Stdout), None),
            None => (guarded(io::stdout().lock()), None),
            Some(path) => {
                open_file(path).map_err(|error| Failure::usage(format!("cannot write {}: {error}", path.display())))?
            }
        };
        let (mark, line_end) = job.mark_and_line_end();
        Ok(Destination { writer, replacement, mark, line_end, tail: Vec::new() })
    }

    /// Adds the whole result for one of several inputs. Only the first keeps its byte-order mark.
    pub fn append(&mut self, result: &[u8]) -> io::Result<()> {
        self.write_all(result.strip_prefix(&*self.mark).filter(|_| !self.tail.is_empty()).unwrap_or(result))
    }

    pub fn end_line(&mut self) -> io::Result<()> {
        let is_at_line_start = self.tail.is_empty() || self.tail == self.line_end;
        if is_at_line_start { Ok(()) } else { self.write_all(&self.line_end.clone()) }
    }

    pub fn commit(mut self) -> Result<(), Failure> {
        self.flush().map_err(Failure::of_output)?;
        self.replacement.map_or(Ok(()), |(content, target)| replace(&target, content)).map_err(Failure::of_output)
    }
}

fn guarded(writer: impl Write + IsTerminal + 'static) -> Box<dyn Write> {
    if writer.is_terminal() { Box::new(Visible(writer)) } else { Box::new(writer) }
}

type Opened = (Box<dyn Write>, Option<(File, PathBuf)>);

fn open_file(path: &Path) -> io::Result<Opened> {
    // A device or a pipe cannot be replaced.
    if fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
        return Ok((guarded(File::create(path)?), None));
    }
    let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let content = tempfile::tempfile_in(target.parent().unwrap_or(&target))?;
    Ok((Box::new(content.try_clone()?), Some((content, target))))
}

/// Only a file with a name can take another's place in one step, so the content has a second copy for a moment.
fn replace(target: &Path, mut content: File) -> io::Result<()> {
    content.rewind()?;
    stage(target, &mut content)?.persist(target).map_err(|failure| failure.error)
}

/// Writes a file that is ready to take the place of `target`.
pub fn stage(target: &Path, content: &mut impl io::Read) -> io::Result<tempfile::TempPath> {
    static HELD: std::sync::atomic::AtomicBool = std::sync::atomic::AtomicBool::new(false);
    if !HELD.swap(true, std::sync::atomic::Ordering::Relaxed) {
        hold_signals()?;
    }
    let mut named = tempfile::Builder::new()
        .prefix(".xq4-")
        .make_in(target.parent().unwrap_or(target), |path| File::create_new(path))?;
    let existing = fs::metadata(target).ok();
    existing.as_ref().map_or(Ok(()), |existing| named.as_file().set_permissions(existing.permissions()))?;
    io::copy(content, named.as_file_mut())?;
    if existing.is_some() {
        named.as_file().sync_all()?;
    }
    Ok(named.into_temp_path())
}

/// Keeps an interruption from ending the process, which is about to end anyway.
#[cfg(unix)]
fn hold_signals() -> io::Result<()> {
    use nix::sys::signal::{SigSet, Signal};
    Ok(SigSet::from_iter([Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP, Signal::SIGQUIT]).thread_block()?)
}

#[cfg(not(unix))]
fn hold_signals() -> io::Result<()> {
    ctrlc::set_handler(|| ()).map_err(io::Error::other)
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.writer.write(bytes)?;
        self.tail.extend_from_slice(&bytes[written.saturating_sub(self.line_end.len())..written]);
        self.tail.drain(..self.tail.len().saturating_sub(self.line_end.len()));
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
