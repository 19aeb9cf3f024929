//! Decides whether the first rows are a title above the header. Without strong evidence, they are not.

use super::rows::Row;

/// Reports put this many rows of export details above their table, at most.
const MAX_TITLE_ROWS: usize = 20;

/// Where the header is, as an index into the rows.
#[derive(Clone, Copy, PartialEq)]
pub enum Header {
    At(usize),
    /// It may be here, below a title, or it may be the first row.
    Perhaps(usize),
}

/// `is_expected` says that the rows were split by a separator which a writer would have quoted in a value.
pub fn find_header(rows: &[Row], is_expected: bool) -> Header {
    let mut filled = (0..rows.len()).filter(|&index| !rows[index].is_blank());
    let first = filled.next().unwrap_or(0);
    let below_title = |index| weigh(&rows[first..index], &rows[index], &rows[index + 1..], is_expected, index);
    filled.take(MAX_TITLE_ROWS).find_map(below_title).unwrap_or(Header::At(first))
}

/// Whether `header`, which is at `index`, heads `body` while the rows `above` it are a title.
fn weigh(above: &[Row], header: &Row, body: &[Row], is_expected: bool, index: usize) -> Option<Header> {
    let (title, names) = (&above[0], header.filled().count());
    let body: Vec<&Row> = body.iter().filter(|row| !row.is_blank()).collect();
    let unnamed_by = |names: &Row| {
        let width = body.iter().map(|row| row.cells.len()).fold(header.cells.len(), usize::max);
        let is_used = |column| body.iter().chain([&header]).any(|row| !row.text(column).is_empty());
        (0..width).filter(|&column| names.text(column).is_empty() && is_used(column)).count()
    };
    let most_above = above.iter().map(|row| row.filled().count()).max()?;
    let fitting = body.iter().filter(|row| row.cells.len() == header.cells.len()).count();
    if names <= most_above.max(1) || fitting * 3 < body.len() * 2 || unnamed_by(header) > 1 {
        return None;
    }
    let words = title.filled().next().map_or("", |column| title.text(column));
    let has_words = words.contains(' ');
    let is_phrase = words.split(' ').count() > 2 || has_words && words.contains(|c: char| c.is_numeric() || c == ':');
    let has_gap = above.last().is_some_and(Row::is_blank);
    let recurs = |column| body.iter().any(|row| row.text(column) == header.text(column));
    let has_names = could_be_names(header) && !header.filled().any(recurs);
    let has_contrast = has_names && (0..header.cells.len()).any(|column| is_text_over_numbers(header, &body, column));
    let is_narrower = above.iter().all(|row| row.cells.len() < header.cells.len());
    let (is_sure, is_possible) = if most_above > 1 {
        // These are export details such as `Created,2024-05-01`, or else a header that leaves columns unnamed.
        (has_gap && has_names && (has_contrast || is_narrower), false)
    } else if is_narrower {
        // This may also be one column whose values hold the separator, such as `Smith, Ann`.
        let is_prose = header.cells[1..].iter().all(|cell| cell.as_str().is_some_and(|cell| cell.starts_with(' ')));
        let is_table = has_names && !body.is_empty() && !is_prose;
        let is_sure = has_gap && (has_names || is_phrase)
            || has_contrast && (body.len() > 1 || has_words || is_expected)
            || is_table && is_expected && (is_phrase || header.has_quoted_cell);
        (is_sure, is_table && (is_expected || is_phrase || has_contrast))
    } else {
        // A spreadsheet pads a title with empty cells, so this may also be a header that names one column.
        let is_leftmost = title.filled().next() <= header.filled().next();
        let signs = [has_gap, has_contrast, is_phrase || has_words && has_gap, unnamed_by(title) > 1];
        let is_sure = signs.iter().filter(|&&sign| sign).count() > 1 && (has_names || has_gap);
        (is_sure && (is_leftmost || has_gap && signs[3]), is_leftmost && has_names && (has_gap || has_contrast))
    };
    is_sure.then_some(Header::At(index)).or(is_possible.then_some(Header::Perhaps(index)))
}

/// Whether a cell is a number, an amount, a date or a time, in any country's spelling.
pub fn is_figure(text: &str) -> bool {
    let is_mark = |c: char| "+-.,$€£".contains(c);
    text.trim_start_matches(is_mark).starts_with(|c: char| c.is_ascii_digit())
        && text.chars().all(|c| c.is_ascii_digit() || is_mark(c) || "/:% \u{A0}eETZ".contains(c))
}

/// Figures name columns only if they are years or dates, and then not the first.
pub fn could_be_names(row: &Row) -> bool {
    let is_period =
        |text: &str| matches!(text.parse(), Ok(1900..=2100)) || text.len() > 6 && text[1..].contains(['-', '/']);
    row.filled().all(|column| !is_figure(row.text(column)) || column > 0 && is_period(row.text(column)))
}

/// Whether a column of `rows` has values, and nearly all of them are figures.
pub fn has_figures(rows: &[&Row], column: usize) -> bool {
    let values = || rows.iter().map(|row| row.text(column)).filter(|text| !text.is_empty());
    values().filter(|text| is_figure(text)).count() * 5 >= values().count().max(1) * 4
}

pub fn is_text_over_numbers(top: &Row, below: &[&Row], column: usize) -> bool {
    !top.text(column).is_empty() && !is_figure(top.text(column)) && has_figures(below, column)
}
