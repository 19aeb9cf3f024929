//! A table in [parts](crate::parts), each of which gives a *batch*: a map for each of its rows.
//!
//! The dialect and the header are guessed from the first rows, just as for a whole table.

use std::sync::Arc;

use xq4_xdm::reach::{Edge, Reach};
use xq4_xdm::{Layout, Str, Value};

use super::cells::{Cells, Grammar, Tally, whole_lines};
use super::rows::{Dialect, Row, Rows};
use super::separator::{SAMPLED_ROWS, SEPARATORS};
use super::{Options, about_blank_rows, about_short_rows, check_added_cells, doubts, keys, read_body, read_top};
use crate::Finding;
use crate::parts::{Decoding, Helper, Parts, Source, Start};

/// The start of a table that can be read in parts.
pub struct Head {
    start: Start,
    options: Options,
    dialect: Dialect,
    header: Row,
    /// The rows of the head, and the offset and the line of the first.
    sample: Vec<Row>,
    body: (usize, u32),
    keys: Vec<Value>,
    notes: Vec<Finding>,
}

pub struct Batches {
    parts: Parts<(), Cells>,
    grammar: Arc<Grammar>,
    layout: Layout,
    header: Row,
    line: u32,
    first_row: Option<Row>,
    /// What the notes at the end need.
    seen: Cells,
}

impl Head {
    /// `None` if the head of the source has too few rows for the guesses, or if the columns depend on all the rows.
    /// They do if there is no header, if it has one column, or if a column without a name may be empty.
    pub fn of(source: &Source, label: Option<&str>, options: &Options) -> Option<Head> {
        let (decoding, mark) = Decoding::of_text(source.head(), label)?;
        let start = source.start(decoding, mark)?;
        let (text, mut options, mut notes) = (Str::from(whole_lines(&start.text)), *options, Vec::new());
        let (rows, header) = read_top(&text, &mut options, &mut notes).ok()?;
        let header = header.filter(|header| header.cells.len() > 1 && !rows.has_open_quote)?;
        let (dialect, body, width) = (rows.dialect, (rows.at, rows.line), header.cells.len());
        let lenient = Options { skips_bad_rows: true, ..options };
        let sample = read_body(rows, Some(&header), &lenient, &mut Vec::new()).ok()?;

        let wanted = options.header.unwrap_or(0) + SAMPLED_ROWS + 1;
        let has_enough = |separator| Rows::new(&text, 1).split_by(separator).nth(wanted).is_some();
        // The first rows from a live source do not wait for more, if they leave no room for doubt.
        let first_line = text.split(['\n', '\r']).next().unwrap_or_default();
        let is_plain = SEPARATORS.iter().filter(|&&separator| first_line.contains(separator)).count() == 1
            && header.line == 1
            && header.filled().count() == width
            && !sample.is_empty()
            && sample.len() + 1 == text.lines().count()
            && sample.iter().all(|row| row.cells.len() == width);
        let is_settled = options.separator.is_some() && options.header.is_some() && !header.is_blank()
            || source.is_live() && is_plain
            || SEPARATORS.map(Some).into_iter().chain([dialect.separator]).all(has_enough);
        let mut unnamed = (0..width).filter(|&column| options.header.is_none() && header.text(column).is_empty());
        let is_used = |column| sample.iter().any(|row| !row.text(column).is_empty());
        if !is_settled || !unnamed.next().is_none_or(is_used) || unnamed.next().is_some() {
            return None;
        }
        notes.extend(doubts::about_header(&header, &sample).filter(|_| options.header.is_none()));
        let keys = keys(Some(&header), 0..width, &mut notes);
        Some(Head { start, options, dialect, header, sample, body, keys, notes })
    }

    /// The text of the head's whole lines.
    pub fn text(&self) -> &str {
        whole_lines(&self.start.text)
    }

    pub fn read(self, source: Source, reach: &Reach, notes: &mut Vec<Finding>) -> Batches {
        let is_reached = |key: &Value| {
            let leads_there = |edge: &Edge| !matches!(edge, Edge::Key(own) if key.as_str() != Some(own));
            reach.is_everything() || reach.inside(Reach::ROOT).any(|(_, place)| leads_there(&place.edge))
        };
        let grammar = Arc::new(Grammar {
            dialect: self.dialect,
            is_kept: self.keys.iter().map(is_reached).collect(),
            keeps_blank_rows: self.options.header.is_some(),
            skips_bad_rows: self.options.skips_bad_rows,
        });
        let shared = grammar.clone();
        let helper: Helper<(), Cells> = Box::new(move |(), text, ending| {
            let mut notes = Vec::new();
            shared.parse(text, ending, 1, &mut notes).ok().filter(|_| notes.is_empty())
        });
        notes.extend(self.notes);
        Batches {
            parts: Parts::new(source, self.start, self.body.0, (), Some(helper)),
            grammar,
            layout: Layout::new(self.keys.into_iter().filter(is_reached)),
            header: self.header,
            line: self.body.1,
            first_row: self.sample.into_iter().next(),
            seen: Cells::default(),
        }
    }
}

impl Batches {
    pub fn next(&mut self, notes: &mut Vec<Finding>) -> Result<Option<Value>, Finding> {
        let Batches { parts, grammar, line, seen, .. } = self;
        let Some((cells, _)) = parts.next(|()| 0, |(), text, ending, _| grammar.parse(text, ending, *line, notes))?
        else {
            self.add_last_notes(notes);
            return Ok(None);
        };
        for (all, Tally { count, line: own }) in
            [(&mut seen.blank_rows, cells.blank_rows), (&mut seen.short_rows, cells.short_rows)]
        {
            all.add(count, line.saturating_add(own));
        }
        (seen.rows, seen.added_cells) = (seen.rows + cells.rows, seen.added_cells + cells.added_cells);
        if let Some((own, text)) = cells.last_row {
            seen.last_row = Some((line.saturating_add(own), text));
        }
        *line = line.saturating_add(cells.lines);

        let (mut values, mut ends, mut start) = (vec![Value::Empty; self.layout.keys().len()], cells.ends.iter(), 0);
        let mut next_row = || {
            for (value, &end) in values.iter_mut().zip(&mut ends) {
                let cell = &cells.text[std::mem::replace(&mut start, end)..end];
                value.put(|| Value::untyped(cell));
            }
            Value::from(self.layout.map(&mut values))
        };
        Ok(Some(Vec::from_iter((0..cells.rows).map(|_| next_row())).into()))
    }

    /// All the rows.
    pub fn join(mut self, notes: &mut Vec<Finding>) -> Result<Value, Finding> {
        let mut rows = Value::Empty;
        while let Some(batch) = self.next(notes)? {
            check_added_cells(self.seen.added_cells)?;
            rows.append(batch)?;
        }
        Ok(rows)
    }

    /// The rows above the last are gone, so it is taken for totals only if it says so.
    fn add_last_notes(&mut self, notes: &mut Vec<Finding>) {
        let Cells { blank_rows: blank, short_rows: short, last_row, rows, .. } = std::mem::take(&mut self.seen);
        notes.extend((blank.count > 0).then(|| about_blank_rows(blank.count, blank.line, &self.header)));
        if let Some(((line, text), first)) = last_row.zip(self.first_row.take()).filter(|_| rows > 1) {
            let text = Str::from(text);
            let mut source = Rows::new(&text, line);
            source.dialect = self.grammar.dialect;
            notes.extend(source.next().and_then(|last| doubts::about_totals(&[first, last.ok()?])));
        }
        notes.extend((short.count > 0).then(|| about_short_rows(short.count, short.line, self.grammar.is_kept.len())));
    }
}
