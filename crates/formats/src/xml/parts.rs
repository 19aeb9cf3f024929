//! XML in [parts](crate::parts), which are either joined into one tree or delivered as batches.
//!
//! A *batch* is a small document. It has some whole records, inside copies of the elements that are around them.

use std::sync::Arc;

use xq4_xdm::reach::Reach;
use xq4_xdm::tree::{Position, TreeBuilder};
use xq4_xdm::{Result, Tree};

use super::content::{Open, Reader};
use super::dtd::Dtd;
use super::positions::Lines;
use super::selector::Selector;
use super::sink::Sink;
use super::syntax::Declaration;
use super::{External, Options, Version, read_prolog, stream};
use crate::decode::{self, Encoding};
use crate::parts::{Decoding, Ending, Helper, Landmark, Parsed, Parts, Source, Start, moved};
use crate::{Finding, Limits, located};

/// What a DTD refers to while no part is being read.
const NO_OPTIONS: &Options = &Options {
    base_uri: None,
    document_uri: None,
    fragment: false,
    strip_space: false,
    retain_location: false,
    dtd_validation: false,
    external: External::Skip,
    locate: None,
    on_remote_dtd: None,
    assumes_xhtml: false,
    limits: Limits { depth: 0, entity_expansion: 0 },
};

#[derive(Clone, Default, PartialEq)]
struct Context {
    /// The open elements, outermost first.
    open: Vec<Ancestor>,
    has_root: bool,
}

#[derive(Clone, PartialEq)]
struct Ancestor {
    name: Box<str>,
    /// The namespace declarations, as they are written.
    declarations: Vec<(String, String)>,
}

/// The rows of a part, and its closings as [`TreeBuilder::append`] takes them. It is `None` if they went straight into
/// the whole tree.
type Rows = Option<(TreeBuilder, Vec<u32>)>;

/// The start of a document that can be read in parts. The options `fragment`, `strip_space` and `dtd_validation` do not
/// apply to those.
pub struct Head {
    start: Start,
    prolog_len: usize,
    /// It is away while a part is being read.
    dtd: Option<Dtd<'static>>,
    /// The document node, with what the prolog adds to it.
    document: TreeBuilder,
}

pub struct Batches {
    parts: Parts<Context, Rows>,
    dtd: Option<Dtd<'static>>,
    reach: Arc<Reach>,
}

impl Head {
    /// `None` if the head of the source does not reach the root element, or has an error before that. `label` names
    /// the encoding, whatever the document declares.
    pub fn of(source: &Source, label: Option<&str>, options: &Options) -> Option<Head> {
        let (mut decoding, mark) = Decoding::of_text(source.head(), label)?;
        if label.is_none() || Encoding::marked(source.head()).is_some() {
            if (decoding.encoding, mark) == (Encoding::Utf8, 0) {
                decoding.encoding =
                    decode::declared_label(source.head()).map_or(Some(Encoding::Utf8), Encoding::named)?;
            }
            decoding.code = "FODC0006";
            // This checks that the declaration agrees with the byte-order mark.
            decode::xml(&source.head()[..decoding.last_border(source.head())?]).ok()?;
        }
        decoding.version = Some(Version::of(&source.start(decoding, mark)?.text, false));
        let start = source.start(decoding, mark)?;
        let declaration = Declaration::read(&start.text, false).ok()?;
        let (mut dtd, mut at) = (Dtd::new(options, &declaration, start.text.len()), declaration.len);
        let mut document = TreeBuilder::default();
        document.open_document();
        // Until the whole prolog has come, what follows its comments may yet be the start of a DTD.
        let reaches_root = |rest: &str| stream::after_notes(rest).strip_prefix('<').is_some_and(is_whole_start_tag);
        let has_type = || stream::after_notes(&start.text[declaration.len..]).starts_with("<!DOCTYPE");
        if !reaches_root(&start.text[at..]) && !has_type() {
            return None;
        }
        read_prolog(&start.text, &mut at, &mut dtd, &mut document).ok().filter(|()| reaches_root(&start.text[at..]))?;
        Some(Head { start, prolog_len: at, dtd: Some(dtd.with_options(NO_OPTIONS)), document })
    }

    /// A document of all that the head holds.
    pub fn preview(&mut self, options: &Options) -> Option<Tree> {
        let (mut tree, text) = (TreeBuilder::default(), &self.start.text[self.prolog_len..]);
        tree.open_document();
        let (reach, context) = (Reach::everything(), Context::default());
        let task = Task { reach: &reach, is_batch: false, text, ending: Ending::Open, start: Position::START };
        task.with_dtd(&mut self.dtd, options, &context, &mut tree).ok()?;
        tree.finish_source(options.base_uri, options.document_uri).ok()
    }

    /// One tree, with all that is within reach.
    pub fn whole(mut self, source: Source, reach: &Arc<Reach>, options: &Options) -> Result<Tree, Finding> {
        let mut tree = std::mem::take(&mut self.document);
        if reach.is_everything() {
            tree.try_reserve_for(source.len.and_then(|len| len.try_into().ok()).unwrap_or(0));
        }
        let Batches { mut parts, mut dtd, .. } = self.parts(source, reach, false, options);
        while let Some((rows, start)) = parts.next(least_len, |context, text, ending, start| {
            tree.make_room(text.len() / 2, text.len())?;
            let task = Task { reach, is_batch: false, text, ending, start };
            Ok(task.with_dtd(&mut dtd, options, context, &mut tree)?.with_content(|_| None))
        })? {
            rows.map_or(Ok(()), |(part, closings)| tree.append(&part, &closings, start))?;
        }
        Ok(tree.finish_source(options.base_uri, options.document_uri)?)
    }

    pub fn batches(self, source: Source, reach: &Arc<Reach>, options: &Options) -> Batches {
        self.parts(source, reach, true, options)
    }

    fn parts(self, source: Source, reach: &Arc<Reach>, is_batch: bool, options: &Options) -> Batches {
        // A helper has no DTD.
        let is_plain = |dtd: &Dtd| {
            dtd.entities.general.is_empty() && dtd.elements.values().all(|element| element.attributes.is_empty())
        };
        let can_help = self.dtd.as_ref().is_some_and(is_plain);
        let (shared, version) = (reach.clone(), self.start.decoding.version.unwrap_or_default());
        let Options { retain_location, limits, .. } = *options;
        let helper: Helper<Context, Rows> = Box::new(move |context, text, ending| {
            let options = Options { retain_location, limits, ..*NO_OPTIONS };
            let dtd = Dtd::new(&options, &Declaration { version, ..Declaration::default() }, 0);
            let task = Task { reach: &shared, is_batch, text, ending, start: Position::START };
            let mut tree = task.new_tree();
            let parsed = task.parse(&dtd, &options, context, &mut tree).ok()?;
            Some(parsed.with_content(|closings| Some((tree, closings))))
        });
        let parts = Parts::new(source, self.start, self.prolog_len, Context::default(), can_help.then_some(helper));
        Batches { parts, dtd: self.dtd, reach: reach.clone() }
    }
}

impl Batches {
    pub fn next(&mut self, options: &Options) -> Result<Option<Tree>, Finding> {
        let Batches { parts, dtd, reach } = self;
        let rows = parts.next(least_len, |context, text, ending, start| {
            let task = Task { reach, is_batch: true, text, ending, start };
            let mut tree = task.new_tree();
            let parsed = task.with_dtd(dtd, options, context, &mut tree)?;
            Ok(parsed.with_content(|closings| Some((tree, closings))))
        })?;
        let Some((Some((mut tree, _)), start)) = rows else { return Ok(None) };
        if options.retain_location {
            let part = std::mem::take(&mut tree);
            tree.append(&part, &[], start)?;
        }
        Ok(Some(tree.finish_source(options.base_uri, options.document_uri)?))
    }
}

/// Opening the elements of a deep context again must stay a small share of the work on a part.
fn least_len(context: &Context) -> usize {
    let len = |ancestor: &Ancestor| ancestor.name.len() + ancestor.declarations.len() * 16;
    context.open.iter().skip(32).map(|ancestor| 64 + len(ancestor)).sum()
}

/// The parsing of one part.
struct Task<'a> {
    reach: &'a Reach,
    is_batch: bool,
    text: &'a str,
    ending: Ending,
    start: Position,
}

impl Task<'_> {
    fn new_tree(&self) -> TreeBuilder {
        let is_whole = self.reach.is_everything();
        let mut tree = TreeBuilder::for_source(if is_whole { self.text.len() } else { self.text.len() / 8 });
        if self.is_batch {
            tree.open_document();
        }
        tree
    }

    fn with_dtd(
        &self,
        kept: &mut Option<Dtd<'static>>,
        options: &Options,
        context: &Context,
        tree: &mut TreeBuilder,
    ) -> Result<Parsed<Context, Vec<u32>>> {
        let dtd = kept.take().unwrap_or_else(|| Dtd::new(NO_OPTIONS, &Declaration::default(), 0)).with_options(options);
        dtd.entities.allow_for(self.text.len());
        let parsed = self.parse(&dtd, options, context, tree);
        *kept = Some(dtd.with_options(NO_OPTIONS));
        parsed
    }

    /// The content that it gives is the part's closings.
    fn parse(
        &self,
        dtd: &Dtd,
        options: &Options,
        context: &Context,
        tree: &mut TreeBuilder,
    ) -> Result<Parsed<Context, Vec<u32>>> {
        let text = if self.ending == Ending::Open { &self.text[..end_of_last_tag(self.text)] } else { self.text };
        let mut selector = Selector::new(tree, self.reach);
        selector.is_muted = !self.is_batch;
        let mut reader = Reader::new(dtd, options, &mut selector);
        reader.resume(context)?;
        let origin = if self.is_batch { Position::START } else { self.start };
        reader.lines = options.retain_location.then(|| Lines::continuing(origin, text));
        let mut len = 0;
        let outcome = match reader.content(text, &mut len, 0) {
            Ok(()) if self.ending == Ending::Last => reader.end_document(),
            // Its end is still to come, and nothing of it has been added yet.
            Err(error) if self.ending != Ending::Last && !error.is_fatal && is_cut_short(&text[len..]) => Ok(()),
            outcome => outcome,
        };
        outcome.map_err(|error| moved(located(error, None, text, len), self.start))?;
        let (depth, spelling) = reader.outermost_ended;
        let name = reader.names.spellings.get(spelling).map(|spelling| format!("<{}", spelling.text));
        let record = reader.sink.open_record().filter(|_| self.is_batch);
        let (mut context, starts) = reader.suspend();
        if let Some(depth) = record {
            selector.take_back(depth)?;
            context.open.truncate(depth);
            (len, context.has_root) = (starts[depth], depth > 0);
        }
        let around = context.open.get(..depth).filter(|around| !around.is_empty());
        let landmark = around.zip(name).map(|(around, text)| Landmark {
            text,
            lead: 0,
            context: Context { open: around.to_vec(), has_root: true },
        });
        Ok(Parsed { content: selector.closings, len, context, landmark })
    }
}

impl<C, P> Parsed<C, P> {
    fn with_content<Q>(self, make: impl FnOnce(P) -> Q) -> Parsed<C, Q> {
        Parsed { content: make(self.content), len: self.len, context: self.context, landmark: self.landmark }
    }
}

impl Reader<'_, Selector<'_>> {
    /// Opens the elements that an earlier part left open.
    fn resume(&mut self, context: &Context) -> Result<()> {
        for Ancestor { name, declarations } in &context.open {
            let open = Open { spelling: self.names.find(name)?, scope: self.names.scope(), ..Open::default() };
            for (written, uri) in declarations {
                let spelling = self.names.find(written)?;
                self.names.declare(spelling, uri)?;
            }
            let name = self.names.resolve(open.spelling, false, self.sink.names())?;
            self.sink.open(name);
            self.names.declared_since(open.scope).for_each(|(prefix, uri)| self.sink.namespace(prefix, uri));
            self.enter(open)?;
        }
        (self.has_root, self.sink.is_muted) = (context.has_root, false);
        Ok(())
    }

    /// The context, and the offset of the start tag of each open element.
    fn suspend(mut self) -> (Context, Vec<usize>) {
        let (mut open, mut starts) = (Vec::new(), Vec::new());
        while let Some(outer) = self.ancestors.pop() {
            let written = |(prefix, uri): (&str, &str)| {
                (if prefix.is_empty() { "xmlns".to_owned() } else { format!("xmlns:{prefix}") }, uri.to_owned())
            };
            let declarations = self.names.declared_since(self.open.scope).map(written).collect();
            open.push(Ancestor { name: self.open_name().into(), declarations });
            starts.push(self.open.start);
            self.names.return_to(self.open.scope);
            self.open = outer;
        }
        open.reverse();
        starts.reverse();
        (Context { open, has_root: self.has_root }, starts)
    }
}

/// How much of a text can be read without knowing what follows it: all that is before its last `<`, and the markup
/// that starts there too, if that is complete.
fn end_of_last_tag(text: &str) -> usize {
    let last = memchr::memrchr(b'<', text.as_bytes());
    last.map_or(0, |last| last + markup_len(&text[last..]).unwrap_or(0))
}

fn is_cut_short(token: &str) -> bool {
    token.starts_with('<') && markup_len(token).is_none()
}

/// Whether a whole start tag follows a `<`.
fn is_whole_start_tag(rest: &str) -> bool {
    rest.starts_with(xq4_xdm::chars::is_name_start) && rest.contains('>')
}

/// The length of the markup that starts a text, if its end is there.
fn markup_len(text: &str) -> Option<usize> {
    let delimiters = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")];
    if let Some((open, close)) = delimiters.into_iter().find(|(open, _)| text.starts_with(open)) {
        return text[open.len()..].find(close).map(|inside| open.len() + inside + close.len());
    }
    let mut quote = None;
    let is_end = |byte: u8| {
        match (quote, byte) {
            (None, b'"' | b'\'') => quote = Some(byte),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
        quote.is_none() && byte == b'>'
    };
    text.bytes().position(is_end).map(|at| at + 1)
}
