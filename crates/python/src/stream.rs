//! Inputs that a run reads by itself, with no document loaded.

use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyDict, PyString};
use xq4::{Note, Reader, Unread};

use crate::error::OrRaise;
use crate::{advice, gil, read};

/// A path or a file object, as the context of a run that reads only what it needs.
#[pyclass(module = "xq4", frozen)]
pub struct Stream {
    reader: Reader,
    source: Source,
}

enum Source {
    Path(PathBuf),
    /// The `read1` or `read` of a file object.
    File(Arc<Py<PyAny>>),
}

/// Names a path or a file object as the context of a run, without loading it.
#[pyfunction]
#[pyo3(signature = (source, /, **options))]
pub fn stream(source: &Bound<'_, PyAny>, options: Option<&Bound<'_, PyDict>>) -> PyResult<Stream> {
    // Some libraries' paths have a `read` too.
    if !source.hasattr("read")? || source.hasattr("__fspath__")? {
        return Ok(Stream {
            reader: read::configured(Reader::new(), options)?,
            source: Source::Path(source.extract()?),
        });
    }
    let mut reader =
        source.getattr("name").and_then(|name| name.extract()).into_iter().fold(Reader::new(), read::of_file);
    if source.call_method1("read", (0,))?.is_instance_of::<PyString>() {
        reader = reader.encoding("UTF-8");
    }
    // `read` waits until it has all that it was asked for, and `read1` gives what has arrived.
    let read = source.getattr("read1").or_else(|_| source.getattr("read"))?;
    Ok(Stream { reader: read::configured(reader, options)?, source: Source::File(Arc::new(read.unbind())) })
}

/// What the reading of a run has to tell Python.
#[derive(Default)]
pub struct Reading {
    news: Arc<Mutex<News>>,
    /// The engine must not be the one to drop the last reference to a Python object.
    _read: Option<Arc<Py<PyAny>>>,
}

#[derive(Default)]
struct News {
    notes: Vec<Note>,
    exception: Option<PyErr>,
}

fn locked(news: &Mutex<News>) -> MutexGuard<'_, News> {
    news.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Reading {
    /// Warns of the notes so far, and raises any exception of the file object.
    pub fn report(&self, py: Python<'_>) -> PyResult<()> {
        let News { notes, exception } = std::mem::take(&mut *locked(&self.news));
        advice::warn_of_notes(py, &notes)?;
        exception.map_or(Ok(()), Err)
    }
}

impl Stream {
    pub fn open(&self, py: Python<'_>) -> PyResult<(Unread, Reading)> {
        let mut reading = Reading::default();
        let input = match &self.source {
            Source::Path(path) => gil::released(py, || self.reader.open(path)),
            Source::File(read) => {
                reading._read = Some(read.clone());
                let file = FileObject { read: read.clone(), rest: io::Cursor::default(), news: reading.news.clone() };
                self.reader.open_stream(file)
            }
        };
        reading.report(py)?;
        let news = reading.news.clone();
        Ok((input.or_raise(py)?.on_note(move |note| locked(&news).notes.push(note.clone())), reading))
    }
}

struct FileObject {
    read: Arc<Py<PyAny>>,
    /// What the last call gave. A text file counts in characters, so that may be more than was asked for.
    rest: io::Cursor<Vec<u8>>,
    news: Arc<Mutex<News>>,
}

impl Read for FileObject {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.rest.position() == self.rest.get_ref().len() as u64 {
            let block = gil::attached(|py| {
                let block = self.read.bind(py).call1((buffer.len(),))?;
                match block.cast::<PyString>() {
                    Ok(text) => Ok(text.to_str()?.as_bytes().to_vec()),
                    Err(_) => Ok(block.extract::<PyBackedBytes>()?.to_vec()),
                }
            });
            self.rest = io::Cursor::new(block.map_err(|exception: PyErr| {
                locked(&self.news).exception = Some(exception);
                io::Error::other("the file object raised an exception")
            })?);
        }
        self.rest.read(buffer)
    }
}
