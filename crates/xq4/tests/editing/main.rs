//! Saving edited documents.

mod files;
mod json;
mod random;
mod xml;

use xq4::{Compiler, Editable, Reader, Updates};

fn updates(file: &Editable, query: &str) -> Updates {
    let run = Compiler::new().xquery(query).and_then(|query| query.run().context(file.document()).update());
    run.unwrap_or_else(|error| panic!("{query}: {error}"))
}

/// The new bytes, or the message that refuses them.
fn edited_bytes(source: &[u8], query: &str) -> Result<Vec<u8>, String> {
    let (file, mut new) = (Reader::new().editable_bytes(source).unwrap(), Vec::new());
    file.write(&updates(&file, query), &mut new).map(|()| new).map_err(|error| error.to_string())
}

#[track_caller]
fn check(source: &str, query: &str, expected: &str) {
    assert_eq!(String::from_utf8(edited_bytes(source.as_bytes(), query).unwrap()).unwrap(), expected);
}

#[track_caller]
fn check_refused(source: &str, query: &str, cause: &str) {
    let message = edited_bytes(source.as_bytes(), query).unwrap_err();
    assert!(message.contains(cause), "{message}");
}
