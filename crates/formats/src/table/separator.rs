//! Finds the separator and the header, by trying each usual separator on the first rows.

use xq4_xdm::err;

use super::Options;
use super::rows::{Row, Rows};
use super::title::{Header, find_header};
use crate::Finding;

pub const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];
pub const SAMPLED_ROWS: usize = 120;

/// The first rows under one separator.
struct Trial {
    separator: Option<char>,
    rows: Vec<Row>,
    /// An index into `rows`.
    header: usize,
    is_header_sure: bool,
    /// How many more rows have the header's width than do not.
    fit: isize,
}

impl Trial {
    fn new(source: &Rows, separator: Option<char>, options: &Options) -> Trial {
        let skipped = options.header.unwrap_or(0).saturating_sub(1);
        let sample: Vec<_> = source.split_by(separator).skip(skipped).take(SAMPLED_ROWS).collect();
        let bad_rows = sample.iter().filter(|row| row.is_err()).count();
        let rows: Vec<Row> = sample.into_iter().flatten().collect();
        let is_expected = options.separator.is_some() || matches!(separator, Some(',' | '\t'));
        let guess = match options.header {
            Some(_) => Header::At(rows.iter().position(|row| !row.is_blank()).unwrap_or(0)),
            None => find_header(&rows, is_expected),
        };
        let (Header::At(header) | Header::Perhaps(header)) = guess;
        let mut trial = Trial { separator, rows, header, is_header_sure: guess == Header::At(header), fit: 0 };
        let score = |row: &Row| if row.cells.len() == trial.width() && !has_cut_quotes(row) { 1 } else { -1 };
        trial.fit = trial.table().map(score).sum::<isize>() - bad_rows as isize;
        trial
    }

    /// The header and the rows below it that are not blank.
    fn table(&self) -> impl Iterator<Item = &Row> {
        self.rows[self.header..].iter().filter(|row| !row.is_blank())
    }

    fn width(&self) -> usize {
        self.rows.get(self.header).map_or(0, |header| header.cells.len())
    }

    fn is_perfect(&self) -> bool {
        self.width() > 1 && self.fit == self.table().count() as isize
    }

    /// Whether the header has a space after each separator.
    fn is_spaced(&self) -> bool {
        let is_spaced = |header: &Row| header.cells[1..].iter().all(|c| c.as_str().is_some_and(|c| c.starts_with(' ')));
        self.width() > 1 && self.separator != Some(' ') && is_spaced(&self.rows[self.header])
    }
}

/// Whether a quote stands beside another separator, as where the wrong one has cut through a quoted value.
fn has_cut_quotes(row: &Row) -> bool {
    let opens_quote = |column| row.text(column).split(SEPARATORS).skip(1).any(|part| part.starts_with('"'));
    !row.has_quoted_cell && row.filled().any(opens_quote)
}

/// Sets the dialect of `source`, and gives the number of the header's row, or 0 for none.
pub fn settle(source: &mut Rows, options: &Options, notes: &mut Vec<Finding>) -> Result<usize, Finding> {
    let trial = match options.separator {
        Some(separator) => Trial::new(source, Some(separator), options),
        None => best_trial(source, options, notes)?,
    };
    (source.dialect.separator, source.dialect.is_spaced) = (trial.separator, trial.is_spaced());
    let (Some(header), Some(first)) = (trial.rows.get(trial.header), trial.rows.iter().find(|row| !row.is_blank()))
    else {
        return Ok(options.header.unwrap_or(0));
    };
    if !trial.is_header_sure {
        let doubt = Finding::on_line(err!(FOCV0001, "this row could be the header, or a title above it"), first.line);
        let doubt = doubt.or_set("if it is the header", "header", first.number);
        return Err(doubt.or_set("if it is a title", "header", header.number));
    }
    Ok(options.header.unwrap_or(header.number))
}

fn best_trial(source: &Rows, options: &Options, notes: &mut Vec<Finding>) -> Result<Trial, Finding> {
    let try_with = |separator| Trial::new(source, Some(separator), options);
    let mut trials: Vec<Trial> = SEPARATORS.into_iter().map(try_with).filter(|trial| trial.width() > 1).collect();
    trials.sort_by_key(|trial| (trial.fit, trial.width()));
    if options.expects_tabs {
        let tabs = try_with('\t');
        let has_tabs = tabs.rows.iter().any(|row| row.cells.len() > 1);
        let Some(other) = trials.pop_if(|other| !has_tabs && other.is_perfect() && !other.is_spaced()) else {
            return Ok(tabs);
        };
        let message = err!(FOCV0001, "the file has no tabs, so its rows are split at {}", shown(&other));
        notes.push(Finding::on_line(message, 1).or_set("if it has one column", "separator", "\\t"));
        return Ok(other);
    }
    let Some(best) = trials.pop() else { return Ok(one_column(source, options, notes)) };
    let Some(rival) = trials.pop().filter(|rival| rival.fit == best.fit) else { return Ok(best) };
    let doubt = |message| Finding::on_line(message, best.rows[best.header].line);
    let [best_option, rival_option] = [&best, &rival].map(|trial| spelled(trial.separator.unwrap_or(',')));
    if rival.width() == best.width() || best.separator == Some('|') {
        let doubt = doubt(err!(FOCV0001, "the separator could be {} or {}", shown(&rival), shown(&best)));
        let doubt = doubt.or_set("for the first", "separator", rival_option);
        return Err(doubt.or_set("for the second", "separator", best_option));
    }
    let doubt = doubt(err!(FOCV0001, "the rows are split at {}, but {} fits them too", shown(&best), shown(&rival)));
    notes.push(doubt.or_set("if that is the separator", "separator", rival_option));
    Ok(best)
}

/// No separator splits the header, so any in the rows below it are part of their values.
fn one_column(source: &Rows, options: &Options, notes: &mut Vec<Finding>) -> Trial {
    let trial = Trial::new(source, None, options);
    let body: Vec<&Row> = trial.table().skip(1).collect();
    let count = |row: &Row, separator| if row.has_quoted_cell { 0 } else { row.text(0).matches(separator).count() };
    let suspect = SEPARATORS.into_iter().filter(|_| options.header.is_none()).find_map(|separator| {
        let row = body.iter().find(|row| count(row, separator) > 0)?;
        let is_even = body.iter().all(|other| count(other, separator) == count(row, separator));
        (is_even || matches!(separator, ',' | '\t')).then_some((row, separator))
    });
    if let Some((row, separator)) = suspect {
        let message = err!(FOCV0001, "the header has one column, so {separator:?} is read as part of the values");
        notes.push(Finding::on_line(message, row.line).or_set("if this row is the header", "header", row.number));
    }
    trial
}

fn shown(trial: &Trial) -> String {
    format!("{:?}", trial.separator.unwrap_or(','))
}

/// The separator as the value of an option.
fn spelled(separator: char) -> String {
    separator.escape_debug().collect()
}
