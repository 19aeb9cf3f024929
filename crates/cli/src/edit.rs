//! Updating queries and `-i`: printing the edited documents, or putting them back in their files.

use std::ffi::OsString;
use std::io::{self, Write};

use xq4::{Document, Editable, Output, Query, Updated, Updates, Value};

use crate::colour;
use crate::console::say;
use crate::diagnostics::Failure;
use crate::job::{Job, Summary};

/// Runs once, on these files or else on standard input.
pub fn run(job: &Job, files: &[OsString], output: &Output, out: &mut dyn Write) -> Result<Summary, Failure> {
    let is_in_place = job.options.in_place;
    if is_in_place && (files.iter().any(|file| file == "-") || files.is_empty() && job.compiled.outline.uses_context())
    {
        return Err(Failure::usage("-i needs a file to change, not standard input"));
    }
    let mut inputs = Vec::new();
    for file in files.iter().map(|file| Some(&**file)).chain(files.is_empty().then_some(None)) {
        inputs.extend(job.load_editable(file)?);
    }
    if is_in_place {
        check(job, &inputs)?;
    }
    let documents: Vec<Document> = inputs.iter().map(|input| input.document().clone()).collect();
    job.run_with(&documents, &documents, out, |query, out| {
        let updates = job.start(query, &documents).update()?;
        let has_changed = match is_in_place {
            true => save(job, &inputs, &updates)?,
            false => Printer { job, query, updates: &updates, output, out }.all(&inputs).map(|()| false)?,
        };
        let items = updates.trees().len() + updates.stored().len() + updates.value().len();
        Ok(Summary {
            items,
            is_true: has_changed || !is_in_place && items > 0,
            has_content: true,
            ..Summary::default()
        })
    })
}

/// Prints the updated trees of an interactive run, whose document stays as it is.
pub fn print_copies(
    job: &Job,
    query: &Query,
    updates: &Updates,
    output: &Output,
    out: &mut dyn Write,
) -> Result<Summary, Failure> {
    let roots = updates.trees().iter().map(Updated::root).collect::<Result<Value, _>>()?;
    Printer { job, query, updates, output, out }.serialized(&roots)?;
    Ok(Summary { items: roots.len(), ..Summary::default() })
}

/// Refuses what `-i` cannot do, before the query has had any effect.
fn check(job: &Job, inputs: &[Editable]) -> Result<(), Failure> {
    inputs.iter().try_for_each(Editable::check)?;
    match inputs {
        _ if job.compiled.outline.is_updating() => Ok(()),
        [json] if json.document().root().is_none() => Ok(()),
        _ if inputs.len() > 1 => Err(Failure::usage("with --slurp, -i needs an updating query")),
        _ => Err(Failure::usage("-i needs an updating query for XML, such as `replace value of node //a with 1`")
            .hinted("to replace a file with a query's result, name it with -o")),
    }
}

/// The updated trees that are not among the inputs.
#[allow(
    clippy::mutable_key_type,
    reason = "a node is hashed by its identity, which the indexes of its tree do not change"
)]
fn others<'a>(inputs: &[Editable], updates: &'a Updates) -> Vec<&'a Updated> {
    let roots: std::collections::HashSet<_> = inputs.iter().filter_map(|input| input.document().root()).collect();
    updates.trees().iter().filter(|tree| !roots.contains(&tree.original())).collect()
}

/// Saves the inputs, and the documents that the query has opened itself.
fn save(job: &Job, inputs: &[Editable], updates: &Updates) -> Result<bool, Failure> {
    let opened = others(inputs, updates).into_iter().filter(|tree| tree.uri().is_some());
    let opened = opened.map(|tree| job.options.reader().editable_source(tree)).collect::<Result<Vec<_>, _>>()?;
    // Updates apply only to XML, and a result only to JSON.
    let is_updating = job.compiled.outline.is_updating();
    let inputs = inputs.iter().filter(|input| input.document().root().is_some() == is_updating);
    Ok(Editable::save_all(inputs.chain(&opened), updates)? > 0)
}

struct Printer<'a> {
    job: &'a Job<'a>,
    query: &'a Query,
    updates: &'a Updates,
    output: &'a Output,
    out: &'a mut dyn Write,
}

impl Printer<'_> {
    /// Prints the documents that were updated. A query that has done nothing prints its input, so that it is a filter.
    fn all(&mut self, inputs: &[Editable]) -> Result<(), Failure> {
        let (updates, mut others) = (self.updates, others(inputs, self.updates));
        // A tree that the query has built is of interest only if the query deals with no file.
        others.retain(|tree| tree.uri().is_some() || inputs.is_empty() && updates.stored().is_empty());
        let has_other_work = !others.is_empty() || !updates.stored().is_empty() || !updates.value().is_empty();
        for input in inputs {
            if input.document().root().is_some_and(|root| !has_other_work || updates.of(&root).is_some()) {
                self.document(Some(input), || Ok(updates.document(input.document())?.into()))?;
            }
        }
        for tree in others {
            let source = self.job.options.reader().editable_source(tree).ok();
            self.document(source.as_ref(), || Ok(tree.root()?.into()))?;
        }
        if updates.value().is_empty() { Ok(()) } else { self.serialized(&updates.value()) }
    }

    /// Prints what `-i` would write, if there is such a thing and no option asks for another form.
    fn document(&mut self, source: Option<&Editable>, new: impl FnOnce() -> xq4::Result<Value>) -> Result<(), Failure> {
        let Some(source) = source.filter(|source| self.job.keeps_layout() && source.check().is_ok()) else {
            return self.serialized(&new()?);
        };
        let mut bytes = Vec::new();
        let mut out =
            LastBytes { inner: if self.job.is_painted() { &mut bytes } else { &mut *self.out }, last: [0; 2] };
        match source.write(self.updates, &mut out) {
            Err(refusal) if matches!(refusal.code(), "FOUP0001" | "SERE0008") => {
                say(format_args!("note: {}; so it is printed without its own layout", refusal.message()));
                return self.serialized(&new()?);
            }
            written => written?,
        }
        // In UTF-16 or UTF-32, a zero comes before or after the `>`, and a single byte would spoil the text.
        if matches!(out.last, [1..=u8::MAX, b'>']) && self.job.options.output_path().is_none() {
            out.write_all(b"\n").map_err(Failure::of_output)?;
        }
        match str::from_utf8(&bytes) {
            _ if !self.job.is_painted() => Ok(()),
            Ok(text) if !text.contains('\0') => self.job.paint_text(&text.replace("\r\n", "\n"), colour::xml, self.out),
            _ => self.serialized(&new()?),
        }
    }

    fn serialized(&mut self, value: &Value) -> Result<(), Failure> {
        match self.job.is_painted() {
            true => value.iter().try_for_each(|item| self.job.paint(&item, false, self.out)),
            false => Ok(self.output.write(self.query, value, &mut *self.out)?),
        }
    }
}

/// A writer that remembers how its output ends.
struct LastBytes<'a> {
    inner: &'a mut dyn Write,
    last: [u8; 2],
}

impl Write for LastBytes<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.inner.write(bytes)?;
        bytes[written.saturating_sub(2)..written].iter().for_each(|&byte| self.last = [self.last[1], byte]);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}
