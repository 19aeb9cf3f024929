//! Lines and columns.

use xq4_xdm::tree::Position;

/// Finds the positions of ascending offsets in one pass.
pub struct Lines {
    at: usize,
    position: Position,
    /// Where the line that holds `at` ends.
    line_end: usize,
}

impl Lines {
    pub fn new(text: &str) -> Self {
        Lines::continuing(Position { line: 1, column: 1 }, text)
    }

    /// For a text that starts at `position`.
    pub fn continuing(position: Position, text: &str) -> Self {
        Lines { at: 0, position, line_end: line_end(text, 0) }
    }

    pub fn position(&mut self, text: &str, at: usize) -> Position {
        while self.line_end < at {
            self.at = self.line_end + 1;
            self.line_end = line_end(text, self.at);
            self.position = Position { line: self.position.line.saturating_add(1), column: 1 };
        }
        self.position.column = self.position.column.saturating_add(text[self.at..at].chars().count() as u32);
        self.at = at;
        self.position
    }
}

fn line_end(text: &str, from: usize) -> usize {
    memchr::memchr(b'\n', &text.as_bytes()[from..]).map_or(text.len(), |length| from + length)
}
