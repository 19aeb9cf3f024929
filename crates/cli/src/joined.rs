//! One table, or one JSON value, from the results for several inputs.
//!
//! A result cannot leave the thread that computed it, so each is gathered as JSON Lines and read back at the end.

use std::io::Write;

use xq4::{Compiler, Format, JsonNumbers, Output, Plain, Reader};

use crate::options::To;

pub struct Joined {
    to: To,
    /// A JSON array that is not yet closed.
    items: Vec<u8>,
}

impl Joined {
    /// `None` for a form in which results can simply follow one another.
    pub fn new(to: To) -> Option<Joined> {
        (to != To::Jsonl).then(|| Joined { to, items: b"[".into() })
    }

    /// How to write the results that go to [`Joined::add`].
    pub fn output() -> Output {
        Output::plain(Plain::JsonLines)
    }

    /// A last line that an error has cut short is left out.
    pub fn add(&mut self, lines: &[u8]) {
        for line in lines.split_inclusive(|&byte| byte == b'\n').filter(|line| line.ends_with(b"\n")) {
            self.items.extend((self.items.len() > 1).then_some(b','));
            self.items.extend_from_slice(line);
        }
    }

    pub fn write(mut self, output: &Output, out: impl Write) -> xq4::Result<()> {
        self.items.push(b']');
        let items = Reader::new().format(Format::Json).json_numbers(JsonNumbers::Adaptive).bytes(self.items)?;
        let whole = match self.to {
            To::Json => "if (array:size(.) > 1) then . else ?*",
            _ => "for member $item in . return $item otherwise ''",
        };
        Compiler::new().xpath(whole)?.run().context(items).output(output.clone()).write(out)
    }
}
