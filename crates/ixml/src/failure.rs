//! Reports input that gives no document.

use std::sync::Arc;

use xq4_xdm::tree::TreeBuilder;
use xq4_xdm::{Location, Name, Node, Result, bail, err};

use crate::OnFailure;
use crate::charset::spell;
use crate::output::annotate;

pub enum Failure {
    NoMatch {
        at: usize,
        permitted: Vec<String>,
    },
    /// The specification's code, and a message.
    NotXml(&'static str, String),
    TooLarge,
    /// A limit of the run.
    Stopped(xq4_xdm::Error),
}

impl Failure {
    pub fn report(self, input: &str, on_failure: OnFailure) -> Result<Node> {
        match self {
            Failure::NoMatch { at, permitted } => {
                let location = Location::in_text(None, input.as_bytes(), at..at);
                let unexpected = input[at..].chars().next().map_or("the end of the input".into(), spell);
                let permitted = if permitted.is_empty() { "nothing".into() } else { permitted.join(", ") };
                if on_failure == OnFailure::Raise {
                    let error = err!(FOIX0002, "the ixml grammar permits {permitted}, but found {unexpected}");
                    return Err(error.in_input(location));
                }
                let details = [
                    ("line", location.line.to_string()),
                    ("column", location.column.to_string()),
                    ("unexpected", unexpected),
                    ("permitted", permitted),
                ];
                failure_document(None, &details)
            }
            Failure::NotXml(code, message) if on_failure == OnFailure::Raise => {
                bail!(FOIX0002, "{code} in the result of the ixml parse: {message}")
            }
            Failure::NotXml(code, message) => failure_document(Some(code), &[("message", message)]),
            Failure::Stopped(error) => Err(error),
            Failure::TooLarge => bail!(XPDY0130, "the ixml parse needs too much memory"),
        }
    }
}

fn failure_document(code: Option<&str>, details: &[(&str, String)]) -> Result<Node> {
    let mut builder = TreeBuilder::default();
    builder.open_document();
    let root = builder.intern(Name::local("fail"));
    builder.open_element(root);
    annotate(&mut builder, [("state", "failed")].into_iter().chain(code.map(|code| ("error-code", code))));
    for (name, text) in details {
        let name = builder.intern(Name::local(name));
        builder.open_element(name);
        builder.text(text);
        builder.close();
    }
    Ok(Node::new(Arc::new(builder.finish()?)))
}
