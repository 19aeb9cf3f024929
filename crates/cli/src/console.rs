//! Writing for people. No control character in data may reach their terminal, which would obey it.

use std::fmt::Display;
use std::io::{self, Write};

/// Writes a line on standard error. If that fails, there is nowhere left to say so.
pub fn say(message: impl Display) {
    let _ = crate::pipes::release();
    crate::progress::make_way();
    let _ = writeln!(io::stderr().lock(), "{}", xq4::visible(&message.to_string()));
}

/// Spells out the control characters in what is written. Each write must hold whole characters.
pub struct Visible<W>(pub W);

impl<W: Write> Write for Visible<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        crate::progress::make_way();
        for chunk in bytes.utf8_chunks() {
            self.0.write_all(xq4::visible(chunk.valid()).as_bytes())?;
            self.0.write_all(chunk.invalid())?;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    #[test]
    fn controls_are_spelled_out_and_line_ends_stay() {
        let mut terminal = super::Visible(Vec::new());
        terminal.write_all(b"\x1b]0;a\x07\r\xC2\x9B\t\xE9\r\n").unwrap();
        assert_eq!(terminal.0, b"\\u001B]0;a\\u0007\\u000D\\u009B\t\xE9\r\n");
    }
}
