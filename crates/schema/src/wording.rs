//! Pieces of messages.

use std::fmt::Display;

const LONGEST_LIST: usize = 8;
const LONGEST_VALUE: usize = 60;

/// `a, b or c`. A long list ends with how many more there are.
pub fn alternatives<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    let mut items = items.into_iter();
    let mut shown: Vec<String> = items.by_ref().take(LONGEST_LIST).map(|item| item.to_string()).collect();
    match (items.next(), items.count()) {
        (Some(last), 0) => shown.push(last.to_string()),
        (Some(_), more) => shown.push(format!("one of {} more", more + 1)),
        (None, _) => {}
    }
    match shown.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} or {last}", others.join(", ")),
        _ => shown.concat(),
    }
}

/// A value in quotes, on one line, and cut short if it is long.
pub fn quoted(text: &str) -> String {
    let mut shown = String::from('"');
    for c in text.chars().take(LONGEST_VALUE) {
        if c.is_control() { shown.extend(c.escape_default()) } else { shown.push(c) }
    }
    shown + if text.chars().nth(LONGEST_VALUE).is_some() { "…\"" } else { "\"" }
}

/// `1 digit` or `2 digits`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub fn namespace(uri: &str) -> String {
    if uri.is_empty() { "no namespace".into() } else { format!("the namespace {uri}") }
}
