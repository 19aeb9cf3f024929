//! What a reader has to say about an input file.

use xq4_xdm::{Error, Location};

/// Either the error that stops a reader, or a note on what it guessed or left out. A note's code is not shown.
#[derive(Clone, Debug)]
pub struct Finding {
    pub error: Error,
    pub remedies: Vec<Remedy>,
}

/// An option that may help. Each front end spells it in its own way.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Remedy {
    /// Goes before "pass the option", as in "to go on without the bad rows".
    pub purpose: &'static str,
    /// The name of a method of `xq4::Reader`.
    pub option: &'static str,
    /// `None` for a switch.
    pub value: Option<String>,
}

impl From<Error> for Finding {
    fn from(error: Error) -> Finding {
        Finding { error, remedies: Vec::new() }
    }
}

impl Finding {
    pub fn on_line(error: Error, line: u32) -> Finding {
        error.in_input(Location { line, column: 1, ..Location::default() }).into()
    }

    /// Adds the remedy of giving an option a value.
    pub fn or_set(mut self, purpose: &'static str, option: &'static str, value: impl ToString) -> Finding {
        self.remedies.push(Remedy { purpose, option, value: Some(value.to_string()) });
        self
    }

    /// Adds the remedy of turning an option on.
    pub fn or_allow(mut self, purpose: &'static str, option: &'static str) -> Finding {
        self.remedies.push(Remedy { purpose, option, value: None });
        self
    }

    /// Deals with a bad record: it stops the reader, or else becomes a note.
    pub(crate) fn skip_if(mut self, is_skipped: bool, notes: &mut Vec<Finding>) -> Result<(), Finding> {
        if !is_skipped {
            return Err(self.or_allow("to go on without such records", "skip_bad_records"));
        }
        self.error.message.insert_str(0, "skipped: ");
        notes.push(self.error.into());
        Ok(())
    }
}
