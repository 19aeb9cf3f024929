//! Where code comes from, for error messages and stack traces.

use xq4_xdm::{Location, StackEntry};

use crate::Parts;

/// The text of a file that a program was compiled from.
pub struct Source {
    pub name: Option<String>,
    pub text: String,
}

/// A byte range of one of the sources. The default marks code that has no place, such as that of a built-in function.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub source: u32,
    pub start: u32,
    pub end: u32,
    /// If the code was copied from another function, one more than the index of that [`InlinedCall`]. Otherwise zero.
    pub inlined: u32,
}

/// A call that the optimiser replaced with the function's body. A stack trace still shows it.
#[derive(Clone)]
pub struct InlinedCall {
    pub function: Box<str>,
    pub call: Span,
}

impl Source {
    pub fn locate(&self, span: Span) -> Location {
        Location::in_text(self.name.as_deref(), self.text.as_bytes(), span.start as usize..span.end as usize)
    }
}

impl Parts {
    pub fn locate(&self, span: Span) -> Option<Location> {
        let source = self.sources.get(span.source as usize).filter(|_| span != Span::default())?;
        Some(source.locate(span))
    }

    /// The functions that the instruction at `pc` was written in, innermost first, each with the place that it has
    /// reached. There are several if calls were inlined.
    pub fn calls_at(&self, pc: usize) -> impl Iterator<Item = StackEntry> {
        let inlined = |span: &Span| self.inlined_calls.get((span.inlined as usize).checked_sub(1)?);
        let spans = std::iter::successors(self.spans.get(pc).copied(), move |span| Some(inlined(span)?.call));
        spans.filter_map(move |span| {
            let function = match inlined(&span) {
                Some(call) => &call.function,
                None => &self.functions.iter().find(|function| function.code.contains(&(pc as u32)))?.label,
            };
            Some(StackEntry { function: function.to_string(), location: self.locate(span)? })
        })
    }
}
