//! Notes on rows that are read as data, or as the header, but may be something else.

use xq4_xdm::err;

use super::rows::Row;
use super::title::{could_be_names, has_figures, is_figure, is_text_over_numbers};
use crate::Finding;

const SAMPLED_ROWS: usize = 100;

const WORDS_FOR_TOTAL: &str = "total|totals|grand total|subtotal|sum|summe|gesamt|gesamtergebnis|insgesamt|totaal|\
    totale|total général|total general|totalt|summa|suma|razem|итого|всего|合計|合计|总计|總計|합계";

/// A header that looks like the rows below it, or a first row that looks like a second header.
pub fn about_header(header: &Row, body: &[Row]) -> Option<Finding> {
    let body: Vec<&Row> = body.iter().take(SAMPLED_ROWS).collect();
    let columns = || 0..header.cells.len();
    // pandas numbers the columns that have no names.
    let is_counting = header.cells.len() > 1
        && header.filled().enumerate().all(|(index, column)| header.text(column).parse() == Ok(index));
    let is_data = |column| is_figure(header.text(column)) && (body.is_empty() || has_figures(&body, column));
    let has_names = could_be_names(header) || columns().any(|column| is_text_over_numbers(header, &body, column));
    if !has_names && !is_counting && columns().any(is_data) {
        let message = err!(FOCV0001, "this row is read as the header, but it looks like data");
        return Some(Finding::on_line(message, header.line).or_set("if there is no header", "header", 0));
    }
    let (first, rest) = body.split_first().filter(|(_, rest)| rest.len() > 1)?;
    let is_missing = |text: &str| ["na", "n/a", "nan", "null", "none", "-"].contains(&&*text.to_ascii_lowercase());
    let is_word = |column| is_text_over_numbers(first, rest, column) && !is_missing(first.text(column));
    (columns().all(|column| !is_figure(first.text(column))) && columns().any(is_word)).then(|| like_header(first))
}

/// A first row that looks like a header, where there is said to be none. To pandas, a header of 0 is the first row.
pub fn about_no_header(rows: &[Row]) -> Option<Finding> {
    let (first, rest) =
        rows.split_first().filter(|(first, _)| first.filled().all(|column| !is_figure(first.text(column))))?;
    let rest: Vec<&Row> = rest.iter().take(SAMPLED_ROWS).collect();
    first.filled().any(|column| is_text_over_numbers(first, &rest, column)).then(|| like_header(first))
}

fn like_header(row: &Row) -> Finding {
    let message = err!(FOCV0001, "this row is read as data, but it has words where the rows below have numbers");
    Finding::on_line(message, row.line).or_set("if it is the header", "header", row.number)
}

/// A last row that is labelled as a total, or whose numbers are the sums of those above.
pub fn about_totals(body: &[Row]) -> Option<Finding> {
    let (last, above) = body.split_last().filter(|(_, above)| !above.is_empty())?;
    let number = |row: &Row, column| {
        let text = row.text(column);
        is_figure(text).then(|| text.parse::<f64>().or_else(|_| text.replace(',', ".").parse()).ok())?
    };
    let is_sum = |&column: &usize| {
        let Some(total) = number(last, column) else { return false };
        let mut parts = above.iter().filter_map(|row| number(row, column)).filter(|&part| part != 0.0);
        // Giving up once the sum is far past the total spares a long table the parsing of all its numbers.
        let add =
            |(sum, count): (f64, usize), part| Some((sum + part, count + 1)).filter(|_| sum.abs() <= total.abs() * 4.0);
        parts.try_fold((0.0, 0), add).is_some_and(|(sum, count)| count > 1 && (sum - total).abs() <= total.abs() * 1e-6)
    };
    let label = last.filled().map(|column| last.text(column)).find(|text| !is_figure(text)).unwrap_or_default();
    let label = label.trim_end_matches([':', ' ']).to_lowercase();
    let has_figure = last.filled().any(|column| is_figure(last.text(column)));
    let sums = || last.filled().filter(is_sum).count();
    let is_unlabelled = label.is_empty() && last.text(0).is_empty() && !above[0].text(0).is_empty();
    let is_totals = has_figure && WORDS_FOR_TOTAL.split('|').any(|word| label == word)
        || (is_unlabelled || WORDS_FOR_TOTAL.split('|').any(|word| label.contains(word))) && sums() > 0
        || above.len() > 2 && sums() > 1;
    let message = "the last row looks like totals, and is read as data; `trunk(.)` is the table without it";
    is_totals.then(|| Finding::on_line(err!(FOCV0001, "{message}"), last.line))
}
