use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Duration;

use xq4_formats::xml::Events;
use xq4_schema::{NameKey, Start, Validator};
use xq4_xdm::limits::{self, Limits, Watch};
use xq4_xdm::tree::Position;
use xq4_xdm::{self as xdm, Name, err};

use super::assertions::VALIDATION;
use super::{Fault, Report, Schema, hints};
use crate::reader::Input;
use crate::{Document, Error, ErrorKind, Reader, Result};

/// The validation of one document, with its options. It comes from [`Schema::validate`].
///
/// The document is checked as it is read, and no tree is built. An invalid one gives a [`Report`] with its faults. An
/// [`Error`] means that there is no verdict: the document cannot be read or is not XML, the schema that it
/// [names](crate::SchemaCompiler::follow_hints) is wrong, or a limit was reached.
#[must_use]
pub struct Validation<'a> {
    schema: &'a Schema,
    reader: Reader,
    limits: Limits,
    max_faults: usize,
    is_lax: bool,
    on_fault: Option<Box<dyn FnMut(Fault) + 'a>>,
}

impl<'a> Validation<'a> {
    pub(super) fn new(schema: &'a Schema) -> Self {
        Validation {
            schema,
            reader: Reader::new(),
            limits: Limits::default(),
            max_faults: usize::MAX,
            is_lax: false,
            on_fault: None,
        }
    }

    /// Reads with the name, the encoding and the limits of this reader. The format is always XML.
    pub fn reader(mut self, reader: Reader) -> Self {
        self.reader = reader;
        self
    }

    /// Hands over each fault as it is found, so that the report keeps none.
    pub fn on_fault(mut self, take: impl FnMut(Fault) + 'a) -> Self {
        self.on_fault = Some(Box::new(take));
        self
    }

    /// Stops reading after this many faults, and at least one. By default all are found.
    pub fn max_faults(mut self, count: usize) -> Self {
        self.max_faults = count;
        self
    }

    /// Accepts an outermost element that the schema does not declare, and checks whatever within it is declared.
    pub fn lax(mut self, is_on: bool) -> Self {
        self.is_lax = is_on;
        self
    }

    /// As [`Run::timeout`](crate::Run::timeout).
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.limits.timeout = Some(timeout);
        self
    }

    /// As [`Run::max_memory`](crate::Run::max_memory).
    pub fn max_memory(mut self, bytes: usize) -> Self {
        self.limits.memory = Some(bytes);
        self
    }

    /// As [`Run::stop_when`](crate::Run::stop_when).
    pub fn stop_when(mut self, should_stop: impl Fn() -> bool + 'static) -> Self {
        self.limits.should_stop = Some(Rc::new(should_stop));
        self
    }

    /// Validates a file.
    pub fn path(mut self, path: impl AsRef<Path>) -> Result<Report> {
        self.reader = self.reader.for_path(path.as_ref());
        let reader = self.reader.clone();
        let unreadable = |error| reader.unreadable(&error);
        let mut file = File::open(path).map_err(unreadable)?;
        if !file.metadata().map_err(unreadable)?.is_file() {
            return self.read(file);
        }
        self.run(|events| {
            file.rewind().map_err(unreadable).and_then(|()| reader.events(Input::Stream(&mut file), events))
        })
    }

    /// Validates a stream. If hints are followed it is read twice, and so is kept in memory.
    pub fn read(self, mut stream: impl Read) -> Result<Report> {
        let reader = self.reader.clone();
        if self.schema.hinted.is_none() {
            return self.run(|events| reader.events(Input::Stream(&mut stream), events));
        }
        let mut bytes = Vec::new();
        stream.read_to_end(&mut bytes).map_err(|error| reader.unreadable(&error))?;
        self.run(|events| reader.events(Input::Stream(&mut &*bytes), events))
    }

    /// Validates text. Any encoding that it declares is ignored.
    pub fn text(self, text: &str) -> Result<Report> {
        let reader = self.reader.clone();
        self.run(|events| reader.events(Input::Text(text), events))
    }

    /// A copy of an XML document with the types and the default values that the schema gives it.
    ///
    /// An invalid one is an error with the code `XQDY0027`, which describes its first fault. [`Validation::on_fault`] gets
    /// them all. They have lines and columns if the document was read with [`Reader::positions`].
    ///
    /// ```
    /// let xsd = r#"<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="due" type="date"/></schema>"#;
    /// let schema = xq4::SchemaCompiler::new().text(xsd).compile()?;
    /// let typed = schema.validate().annotate(&xq4::Document::parse("<due>2030-01-31</due>")?)?;
    /// let query = xq4::Compiler::new().schema(&schema).xpath("data(due) instance of xs:date")?;
    /// assert!(query.run().context(&typed).get::<bool>()?);
    /// # Ok::<(), xq4::Error>(())
    /// ```
    pub fn annotate(mut self, document: &Document) -> Result<Document> {
        let invalid = |error| Error::from_engine(ErrorKind::Input, error);
        let xdm::Value::Node(root) = crate::Value::from(document).0 else {
            return Err(invalid(err!(XQTY0030, "only XML can be validated against a schema")));
        };
        let watch = Watch::start(std::mem::take(&mut self.limits), &crate::system::Process);
        let (_entered, outer) = (watch.enter(), VALIDATION.replace(Some(watch.clone())));
        let (source, mut first, mut count) = (self.reader.input_name().map(Arc::from), None, 0);
        let start = if self.is_lax { xdm::types::Start::Lax } else { xdm::types::Start::Strict };
        let typed = xdm::types::Components::validate(&*self.schema.components, &root, &start, &mut |details| {
            let fault = Fault { source: source.clone(), details };
            let error = first.get_or_insert_with(|| err!(XQDY0027, "the document is invalid: {fault}"));
            count += 1;
            self.on_fault.iter_mut().for_each(|take| take(fault.clone()));
            if self.on_fault.is_some() && count < self.max_faults { limits::spend(100) } else { Err(error.clone()) }
        });
        VALIDATION.set(outer);
        watch.verdict().map_err(Error::dynamic)?;
        first.map_or(typed, Err).map(|root| document.with_root(&root)).map_err(invalid)
    }

    /// `read` sends the whole document each time that it is called.
    fn run(mut self, mut read: impl FnMut(&mut dyn Events) -> Result<()>) -> Result<Report> {
        let watch = Watch::start(std::mem::take(&mut self.limits), &crate::system::Process);
        let _entered = watch.enter();
        let outer = VALIDATION.replace(Some(watch.clone()));
        let report = self.components(&mut read).and_then(|components| self.check(&components, &mut read));
        VALIDATION.set(outer);
        watch.verdict().map_err(Error::dynamic).and(report)
    }

    fn components(&self, read: &mut dyn FnMut(&mut dyn Events) -> Result<()>) -> Result<Arc<xq4_schema::Schema>> {
        let Some(hinted) = &self.schema.hinted else { return Ok(self.schema.components.clone()) };
        let mut collector = hints::Collector::new(self.reader.base_uri());
        read(&mut collector)?;
        let (own, mut hints) = (&self.schema.components, collector.hints);
        hints.retain(|(namespace, _)| !own.namespaces.contains(namespace));
        if hints.is_empty() { Ok(own.clone()) } else { hinted.components(hints) }
    }

    fn check(
        &mut self,
        schema: &xq4_schema::Schema,
        read: &mut dyn FnMut(&mut dyn Events) -> Result<()>,
    ) -> Result<Report> {
        let (source, mut faults, mut count) = (self.reader.input_name().map(Arc::from), Vec::new(), 0);
        let mut take = |details| {
            let fault = Fault { source: source.clone(), details };
            match &mut self.on_fault {
                Some(take) => take(fault),
                None => faults.push(fault),
            }
            count += 1;
            if count < self.max_faults { limits::spend(100) } else { Err(err!(XPDY0130, "there are enough faults")) }
        };
        let mut checking = Checking {
            validator: Validator::new(schema, if self.is_lax { Start::Lax } else { Start::Strict }, &mut take),
            stop: None,
        };
        checking.validator.base_uri = self.reader.base_uri().map(str::to_owned);
        let (outcome, stop) = (read(&mut checking), checking.stop);
        match stop {
            _ if count >= self.max_faults.max(1) => {}
            Some(error) => return Err(Error::dynamic(error)),
            None => outcome?,
        }
        Ok(Report { faults, is_invalid: count > 0 })
    }
}

/// Passes the reader's events to the validator.
struct Checking<'a> {
    validator: Validator<'a>,
    /// Why the validator stopped, before the reader reports that as an error of its own.
    stop: Option<xdm::Error>,
}

impl Checking<'_> {
    #[inline]
    fn noted<T>(&mut self, outcome: xdm::Result<T>) -> xdm::Result<()> {
        outcome.map(drop).inspect_err(|error| self.stop = Some(error.clone()))
    }
}

impl Events for Checking<'_> {
    fn unparsed_entities(&mut self, names: &mut dyn Iterator<Item = &str>) {
        self.validator.unparsed_entities(names);
    }

    fn name(&mut self, name: Name) -> u32 {
        self.validator.key(name).0
    }

    fn open(&mut self, name: u32, position: Position) {
        self.validator.open(NameKey(name), position);
    }

    fn namespace(&mut self, prefix: &str, uri: &str) {
        self.validator.namespace(prefix, uri);
    }

    fn attribute(&mut self, name: u32, value: &str) {
        self.validator.attribute(NameKey(name), value);
    }

    fn enter(&mut self) -> xdm::Result<()> {
        let outcome = self.validator.enter();
        self.noted(outcome)
    }

    fn text(&mut self, text: &str) -> xdm::Result<()> {
        let outcome = self.validator.text(text);
        self.noted(outcome)
    }

    fn close(&mut self) -> xdm::Result<()> {
        let outcome = self.validator.close();
        self.noted(outcome)
    }
}
