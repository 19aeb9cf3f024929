//! Where the text of an expression lies in its source file.

use std::ops::Range;

use xq4_bytecode::Span;
use xq4_ir::Ir;
use xq4_syntax::ast;

/// Turns offsets in the text that was parsed into offsets in a source. They differ if the text is the value of an XML
/// attribute, where `&lt;` is four bytes of the file and one of the text.
#[derive(Clone, Copy)]
pub struct Placement<'a> {
    source: u32,
    /// Pairs of an offset in the text and the same place in the source, ascending. From each, the two advance together.
    matching_offsets: &'a [(u32, u32)],
    /// No span reaches past this offset of the source.
    end: u32,
    /// How much of the text comes before the part that was parsed.
    skipped: u32,
}

impl<'a> Placement<'a> {
    /// The text is the whole of the source with this index.
    pub fn whole(source: u32) -> Self {
        Placement { source, matching_offsets: &[(0, 0)], end: u32::MAX, skipped: 0 }
    }

    /// The text is the value of the attribute that is written at `range` of the XML in `file`, between its quotes.
    ///
    /// The length of what a declared entity stands for is not known here, so places after one are approximate.
    pub fn in_attribute(ir: Ir<'a>, source: u32, file: &str, range: Range<usize>) -> Self {
        let (mut matching_offsets, mut in_text, mut at) = (vec![(0, range.start as u32)], 0, range.start);
        while let Some(rest) = file.get(at..range.end).filter(|rest| !rest.is_empty()) {
            let (written, meant) = match rest.strip_prefix('&').and_then(|rest| rest.split_once(';')) {
                Some((name, _)) => (name.len() + 2, referenced_char(name).map_or(1, char::len_utf8)),
                None if rest.starts_with("\r\n") => (2, 1),
                None => rest.chars().next().map_or((1, 1), |c| (c.len_utf8(), c.len_utf8())),
            };
            (at, in_text) = (at + written, in_text + meant);
            matching_offsets.extend((written != meant).then_some((in_text as u32, at as u32)));
        }
        Placement { source, matching_offsets: ir.slice(&matching_offsets), end: range.end as u32, skipped: 0 }
    }

    /// For a part of the text, which starts at this offset.
    pub fn skipping(self, skipped: usize) -> Self {
        Placement { skipped: skipped as u32, ..self }
    }

    pub fn span(self, span: ast::Span) -> Span {
        let in_source = |offset: u32| {
            let last = self.matching_offsets.partition_point(|&(in_text, _)| in_text <= offset) - 1;
            let (in_text, in_source) = self.matching_offsets[last];
            in_source.saturating_add(offset - in_text).min(self.end)
        };
        Span {
            source: self.source,
            start: in_source(span.start + self.skipped),
            end: in_source(span.end + self.skipped),
            inlined: 0,
        }
    }
}

/// The character for a name such as `#233` or `#xE9`.
fn referenced_char(name: &str) -> Option<char> {
    let digits = name.strip_prefix('#')?;
    let code = digits.strip_prefix('x').map_or_else(|| digits.parse(), |hex| u32::from_str_radix(hex, 16));
    char::from_u32(code.ok()?)
}
