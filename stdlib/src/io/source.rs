//! Resources by URI, as the host's resolver gives them.

use std::io::Read;
use std::sync::Arc;

use foldhash::HashMap;
use xq4_formats::decode;
use xq4_vm::{Call, Context, Purpose, Resolver, Resource};
use xq4_xdm::{Error, Result, Str, Value, bail, limits, uri};

/// An absolute URI, with the resolver of the code that named it.
#[derive(Clone)]
pub struct Source {
    pub uri: String,
    pub resolver: Arc<dyn Resolver>,
    purpose: Purpose,
}

impl Source {
    pub fn new(resolver: Arc<dyn Resolver>, uri: String, purpose: Purpose) -> Source {
        Source { uri, resolver, purpose }
    }

    /// The source of a document or a collection. `malformed` is the code for what is not a URI.
    pub fn of_document(cx: &Call, reference: &str, malformed: &str) -> Result<Source> {
        Source::resolve(cx, reference, malformed, Purpose::Document)
    }

    /// The source of text or bytes.
    pub fn of_text(cx: &Call, reference: &str) -> Result<Source> {
        if reference.contains('#') {
            bail!(FOUT1170, "`{reference}` must not have a fragment identifier");
        }
        Source::resolve(cx, reference, "FOUT1170", Purpose::Text)
    }

    fn resolve(cx: &Call, reference: &str, malformed: &str, purpose: Purpose) -> Result<Source> {
        if !uri::is_well_formed(reference) {
            return Err(Error::standard(malformed, format_args!("`{reference}` is not a valid URI")));
        }
        let absolute = uri::resolve(cx.statics().base_uri.as_deref().unwrap_or_default(), reference);
        let source = Source::new(cx.resolver(), absolute, purpose);
        if uri::is_absolute(&source.uri) { Ok(source) } else { Err(source.unreadable("the query has no base URI")) }
    }

    pub fn unreadable(&self, reason: impl std::fmt::Display) -> Error {
        let code = if self.purpose == Purpose::Text { "FOUT1170" } else { "FODC0002" };
        Error::standard(code, format_args!("`{}` cannot be read: {reason}", self.uri))
    }

    /// Names the source in an error that has a place in it.
    pub fn blame(&self, error: Error) -> Error {
        xq4_formats::named(error, &self.uri)
    }

    pub fn open(&self) -> Result<Resource> {
        self.resolver.open(&self.uri, self.purpose).map_err(|reason| self.unreadable(reason))
    }

    /// The rest of an open resource.
    pub fn drain(&self, resource: &mut Resource) -> Result<Vec<u8>> {
        const BLOCK: u64 = 1 << 20;
        let mut bytes = Vec::new();
        // The size is only a hint: if it is absurd, reading finds that out.
        let _ = bytes.try_reserve_exact(resource.size.and_then(|size| size.try_into().ok()).unwrap_or(0));
        loop {
            let read = resource.content.by_ref().take(BLOCK).read_to_end(&mut bytes);
            if read.map_err(|error| self.unreadable(error))? < BLOCK as usize {
                return Ok(bytes);
            }
            // What has no known size may be endless.
            let is_expected = resource.size.is_some_and(|size| bytes.len() as u64 <= size);
            if is_expected { limits::check(0)? } else { limits::grow(bytes.len(), BLOCK as usize)? }
        }
    }

    pub fn bytes(&self) -> Result<Vec<u8>> {
        self.drain(&mut self.open()?)
    }

    /// The text, with its characters not checked.
    pub fn raw_text(&self) -> Result<Str> {
        let mut resource = self.open()?;
        let text = decode::into_text(self.drain(&mut resource)?, resource.encoding.as_deref());
        text.map(Str::from).map_err(|error| self.blame(error))
    }

    /// What `read` gave the first time in this run that the source was read in this `form`, such as XML or text.
    pub fn stable(&self, cx: &mut Context, form: &str, read: impl FnOnce() -> Result<Value>) -> Result<Value> {
        let key = (Arc::as_ptr(&self.resolver).addr(), self.uri.clone(), form.to_owned());
        let (_, value) = cx.state::<Stable>().0.entry(key).or_insert_with(|| (self.resolver.clone(), read()));
        value.clone()
    }
}

/// The resolver's address is part of the key, so untrusted code cannot see what its caller has read. The entry holds
/// the resolver, so that no other takes that address.
#[derive(Default)]
struct Stable(HashMap<(usize, String, String), Entry>);

type Entry = (Arc<dyn Resolver>, Result<Value>);

/// Whether something could be read. A timeout is not an answer.
pub fn is_available<T>(outcome: Result<T>) -> Result<bool> {
    match outcome {
        Err(error) if error.is_fatal => Err(error),
        outcome => Ok(outcome.is_ok()),
    }
}
