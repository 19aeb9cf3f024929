//! Pipes, in and out. Output is gathered into large writes, but is let go before the command waits for more input, so a
//! record that arrives on a live pipe is answered at once.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

const MOST_HELD: usize = 32 << 10;
/// A pipe that has more than this, or that pauses for this long, is not read to its end before the run begins.
const LONGEST_START: usize = 192 << 10;
const PAUSE_MILLISECONDS: u8 = 50;

/// What has been written to standard output, and not yet passed on.
static HELD: Mutex<Vec<u8>> = Mutex::new(Vec::new());
/// Whether a pipe is being read. The engine then flushes after each item, which only the wait for input must heed.
static IS_READING: AtomicBool = AtomicBool::new(false);

/// Standard output, when it is not a terminal.
pub struct Stdout;

/// After a failure the bytes stay, so that the next write fails too.
fn pass_on(held: &mut Vec<u8>, more: &[u8]) -> io::Result<()> {
    let mut out = io::stdout().lock();
    out.write_all(held)?;
    held.clear();
    out.write_all(more).and_then(|()| out.flush())
}

/// Lets go of the output so far, unless another thread is writing.
pub fn release() -> io::Result<()> {
    HELD.try_lock().ok().filter(|held| !held.is_empty()).map_or(Ok(()), |mut held| pass_on(&mut held, &[]))
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut held = HELD.lock().unwrap_or_else(PoisonError::into_inner);
        if held.len() + bytes.len() < MOST_HELD {
            held.extend_from_slice(bytes);
        } else {
            pass_on(&mut held, bytes)?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        if IS_READING.load(Ordering::Relaxed) {
            return Ok(());
        }
        pass_on(&mut HELD.lock().unwrap_or_else(PoisonError::into_inner), &[])
    }
}

impl Drop for Stdout {
    fn drop(&mut self) {
        let _ = release();
    }
}

pub enum Arrival<R> {
    All(Vec<u8>),
    Start(R),
}

/// Reads a pipe until it ends, pauses or proves long. `on_end` is told its length when it ends.
pub fn first_arrival(file: File, on_end: impl FnOnce(u64) + 'static) -> io::Result<Arrival<impl Read>> {
    let (mut pipe, mut start) = (Pipe { file, len: 0, on_end: Some(Box::new(on_end)) }, Vec::new());
    let mut block = [0; 16 << 10];
    while start.is_empty() || start.len() < LONGEST_START && is_ready(&pipe.file, PAUSE_MILLISECONDS) {
        match pipe.read(&mut block) {
            Ok(0) => return Ok(Arrival::All(start)),
            Ok(count) => start.extend_from_slice(&block[..count]),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    IS_READING.store(true, Ordering::Relaxed);
    Ok(Arrival::Start(io::Cursor::new(start).chain(pipe)))
}

struct Pipe {
    file: File,
    len: u64,
    on_end: Option<Box<dyn FnOnce(u64)>>,
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // If nothing can be written any more, the next flush is to find that out.
        if release().is_err() {
            IS_READING.store(false, Ordering::Relaxed);
        }
        let count = self.file.read(buffer)?;
        self.len += count as u64;
        if let Some(on_end) = self.on_end.take_if(|_| count == 0) {
            on_end(self.len);
        }
        Ok(count)
    }
}

impl Drop for Pipe {
    fn drop(&mut self) {
        IS_READING.store(false, Ordering::Relaxed);
    }
}

pub fn is_pipe(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

/// How much is still to be read, if it is a regular file.
pub fn bytes_left(mut file: &File) -> Option<u64> {
    file.metadata().ok().filter(std::fs::Metadata::is_file)?.len().checked_sub(file.stream_position().ok()?)
}

#[cfg(unix)]
pub fn standard_input() -> io::Result<File> {
    std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned().map(File::from)
}

#[cfg(windows)]
pub fn standard_input() -> io::Result<File> {
    std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned().map(File::from)
}

/// Whether more comes, or the end, within this time.
#[cfg(unix)]
fn is_ready(file: &File, milliseconds: u8) -> bool {
    use nix::poll::{PollFd, PollFlags, poll};
    poll(&mut [PollFd::new(std::os::fd::AsFd::as_fd(file), PollFlags::POLLIN)], milliseconds) != Ok(0)
}

/// There is no asking here, so each pipe counts as live.
#[cfg(not(unix))]
fn is_ready(_: &File, _: u8) -> bool {
    false
}
