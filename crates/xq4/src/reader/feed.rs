//! Giving an [`Unread`] input to a run: as one value that has only what the query can reach, or in batches.

use std::cell::{OnceCell, RefCell};
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use xq4_compiler::Model;
use xq4_formats::{Finding, json, table, xml};
use xq4_vm::{Context, Executable, NativeClosure, lazy};
use xq4_xdm::reach::Reach;
use xq4_xdm::types::{FunctionType, SequenceType};
use xq4_xdm::{self as xdm, Tree, Value};

use super::input::{Head, NoteHook, State, Unread};
use super::{Format, Reader, data};
use crate::{Error, ErrorKind, Note, Query};

enum Batches {
    /// With the numbers that put its trees in document order.
    Xml(xml::Batches, Range<u64>),
    Json(json::Batches),
    Table(table::Batches),
}

struct Feed {
    reader: Reader,
    /// `None` once there is nothing more to read.
    batches: Option<Batches>,
    on_note: Option<NoteHook>,
    checks_to_end: bool,
    has_noted_repeated_key: bool,
    /// What is wrong with the input. The engine's own errors cannot hold all that this does, so it waits here for the end
    /// of the run.
    fault: Option<Error>,
}

/// The feed of a run, as its context keeps it.
#[derive(Default)]
struct Current(Option<Rc<RefCell<Feed>>>);

impl Query {
    /// Says in a few lines whether a run would stream this input, and if not, which expression stops that. They are for
    /// people, and may change in any release.
    pub fn explain_input(&self, input: &Unread) -> String {
        match input.model() {
            Some(model) => self.explain_model(model),
            None if matches!(input.state, State::Small(_)) => "the input is loaded whole: it is small\n".into(),
            None => "the input is loaded whole: it is short, or in a form that cannot be read in parts\n".into(),
        }
    }

    /// Whether a run would load all of this input, so that [`Unread::load`] costs no more.
    pub fn loads_whole(&self, input: &Unread) -> bool {
        let planned = input.model().and_then(|model| self.0.planned(model));
        planned.is_none_or(|planned| planned.reading.reach.is_everything() && !planned.reading.is_streamed)
    }

    /// Like [`Query::explain_input`], for a large input of a format.
    pub fn explain_format(&self, format: Format) -> String {
        match format {
            Format::Xml => self.explain_model(Model::Tree),
            Format::Json | Format::JsonLines | Format::Csv => self.explain_model(Model::Data),
            Format::Html | Format::Text => "the input is loaded whole: HTML and text always are\n".into(),
        }
    }

    fn explain_model(&self, model: Model) -> String {
        match self.0.planned(model) {
            Some(planned) => planned.reading.explanation.clone(),
            None if self.is_stylesheet() => "the input is loaded whole: that of a stylesheet always is\n".into(),
            None if self.is_updating() => "the input is loaded whole: the query updates it\n".into(),
            None => "the input is loaded whole: the optimiser is off\n".into(),
        }
    }
}

impl Unread {
    fn model(&self) -> Option<Model> {
        self.format().map(|format| if format == Format::Xml { Model::Tree } else { Model::Data })
    }

    /// The context value for a run, and the program to run on it if that is not the query's usual one. With no query, the
    /// input is loaded whole.
    pub(crate) fn start(
        self,
        query: Option<&Query>,
        cx: &mut Context,
    ) -> xdm::Result<(Value, Option<Arc<Executable>>)> {
        let planned = self.model().and_then(|model| query?.0.planned(model));
        let reach = planned.map_or_else(|| Arc::new(Reach::everything()), |planned| planned.reading.reach.clone());
        let program = planned.and_then(|planned| planned.streaming.clone());
        let Unread { reader, mut state, mut notes, on_note, checks_to_end, unpacked, .. } = self;
        if let State::InParts(source, _) = &mut state {
            let is_flat = planned.is_some_and(|planned| planned.reading.is_flat);
            source.unpacked = unpacked.filter(|_| is_flat && reader.max_expansion.is_none());
        }
        let feed = Feed { reader, batches: None, on_note, checks_to_end, has_noted_repeated_key: false, fault: None };
        let shared = cx.state::<Current>().0.insert(Rc::new(RefCell::new(feed))).clone();
        let feed = &mut *shared.borrow_mut();
        let is_streamed = program.is_some();
        let batches = match state {
            State::InParts(source, Head::Xml(head)) if is_streamed => {
                let batches =
                    feed.reader.with_xml_options(&mut notes, |options| head.batches(*source, &reach, options));
                Batches::Xml(batches, Tree::reserve_serials())
            }
            State::InParts(source, Head::Json(head, _, several)) if is_streamed || !reach.is_everything() => {
                Batches::Json(head.read(*source, &reach, is_streamed, several, &feed.reader.json_options()))
            }
            State::InParts(source, Head::Table(head)) if is_streamed || !reach.is_everything() => {
                Batches::Table(head.read(*source, &reach, &mut notes))
            }
            state => {
                let document = feed.reader.load_within(state, &reach, notes).map_err(|error| feed.fail(error))?;
                feed.on_note.iter_mut().for_each(|hook| document.notes().iter().for_each(hook));
                return Ok((document.local(), None));
            }
        };
        feed.report(notes);
        feed.batches = Some(batches);
        Ok(if is_streamed {
            (batches_function(&shared), program)
        } else {
            (feed.read(true)?.unwrap_or_default(), None)
        })
    }
}

/// The context value of a program that streams.
fn batches_function(feed: &Rc<RefCell<Feed>>) -> Value {
    let (feed, signature) =
        (feed.clone(), FunctionType { parameters: vec![SequenceType::ANY], result: SequenceType::ANY });
    NativeClosure::item(Arc::new(signature), move |_, arguments| {
        if matches!(arguments, [Value::Boolean(true)]) {
            return feed.borrow_mut().finish().map(|()| Value::Empty);
        }
        let feed = feed.clone();
        Ok(lazy::new(move |_: &mut Context| feed.borrow_mut().read(false)))
    })
}

impl Feed {
    /// The next batch, or all that is left as one value.
    fn read(&mut self, takes_all: bool) -> xdm::Result<Option<Value>> {
        let (reader, mut notes, repeated) = (&self.reader, Vec::new(), OnceCell::new());
        let on_duplicate = |key: &str| _ = repeated.get_or_init(|| key.to_owned());
        let options = json::Options { on_duplicate: Some(&on_duplicate), ..reader.json_options() };
        let is_markup = matches!(self.batches, Some(Batches::Xml(..)));
        let batch = match (self.batches.take_if(|_| takes_all), &mut self.batches) {
            (Some(Batches::Json(batches)), _) => batches.join(&options, &mut notes).map(Some),
            (Some(Batches::Table(batches)), _) => batches.join(&mut notes).map(Some),
            (_, Some(Batches::Json(batches))) => batches.next(&options, &mut notes),
            (_, Some(Batches::Table(batches))) => batches.next(&mut notes),
            (_, Some(Batches::Xml(batches, serials))) => {
                let in_order =
                    |tree: Tree| xdm::Node::from(tree.with_serial(serials.next().unwrap_or(serials.end))).into();
                reader.with_xml_options(&mut notes, |options| batches.next(options)).map(|tree| tree.map(in_order))
            }
            _ => Ok(None),
        };
        if let Some(key) = repeated.get().filter(|_| !self.has_noted_repeated_key) {
            notes.push(data::about_repeated_key(key));
            self.has_noted_repeated_key = true;
        }
        self.report(notes);
        if !matches!(batch, Ok(Some(_))) {
            self.batches = None;
        }
        batch.map_err(|finding| self.fail(self.reader.misread(data::with_remedy_for_several(finding), is_markup)))
    }

    /// Checks whatever the query has left unread.
    fn finish(&mut self) -> xdm::Result<()> {
        while self.checks_to_end && self.read(false)?.is_some() {}
        self.batches = None;
        Ok(())
    }

    fn report(&mut self, notes: Vec<Finding>) {
        if let Some(hook) = &mut self.on_note {
            notes.into_iter().for_each(|note| hook(&Note::new(note, self.reader.input_name())));
        }
    }

    /// The error that ends the run. No `try` catches it, since none could if the input had been loaded first.
    fn fail(&mut self, error: Error) -> xdm::Error {
        self.fault.insert(error).to_engine().fatal()
    }
}

/// What is wrong with the input of a run that has failed, if anything is. That comes before any error of the query, as it
/// does when the input is loaded first.
pub(crate) fn fault(error: &xdm::Error, cx: &mut Context) -> Option<Error> {
    let feed = cx.state::<Current>().0.take()?;
    let (mut feed, _entered) = (feed.borrow_mut(), cx.watch.enter());
    if cx.watch.verdict().is_ok() && !error.is("XPDY0130") {
        let _ = feed.finish();
    }
    feed.batches = None;
    feed.fault.take().filter(|fault| fault.kind() == ErrorKind::Input)
}
