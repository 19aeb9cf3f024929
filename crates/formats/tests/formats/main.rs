//! Most cases pair an input with the text of its result, or with the code and place of its error.

#[cfg(feature = "compression")]
mod archive;
mod csv;
mod decode;
mod encode;
#[cfg(feature = "html")]
mod html;
mod json;
mod lines;
mod serialize;
mod table;
mod xml;
mod xmlconf;

use xq4_formats::parts::Source;
use xq4_formats::serialize::{Parameters, to_string};
use xq4_xdm::reach::Reach;
use xq4_xdm::{Error, Node, Result, Tree, Value};

fn show_error(error: &Error) -> String {
    let place = error.input_location.as_ref().map(|place| format!(" {place}"));
    format!("{}{}", error.code.local(), place.unwrap_or_default())
}

fn show_with(value: Result<Value>, parameters: &Parameters) -> String {
    value.and_then(|value| to_string(&value, parameters)).unwrap_or_else(|error| show_error(&error))
}

fn show(value: Result<Value>) -> String {
    show_with(value, &Parameters::lines()).trim_end_matches('\n').to_owned()
}

fn node(tree: Result<Tree>) -> Result<Value> {
    tree.map(|tree| Node::from(tree).into())
}

/// Reads XML in parts of this size, on several threads. `None` for any error.
fn parse_in_parts(bytes: &[u8], size: usize, options: &xq4_formats::xml::Options) -> Option<Tree> {
    let mut source = Source::new(Box::new(std::io::Cursor::new(bytes.to_vec())), Some(bytes.len() as u64));
    (source.part_size, source.threads) = (size, 2);
    while !source.is_exhausted() {
        source.read_more(size.max(source.head().len() / 4)).ok()?;
        if let Some(head) = xq4_formats::xml::Head::of(&source, None, options) {
            return head.whole(source, &Reach::everything().into(), options).ok();
        }
    }
    None
}

#[track_caller]
fn check<I: std::fmt::Debug + Copy>(run: impl Fn(I) -> String, cases: &[(I, &str)]) {
    let outcomes = cases.iter().map(|&(input, expected)| (input, expected, run(input)));
    let failures: Vec<_> = outcomes
        .filter(|(_, expected, actual)| actual != expected)
        .map(|(input, expected, actual)| format!("{input:?}\n  expected {expected:?}\n     found {actual:?}"))
        .collect();
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}
