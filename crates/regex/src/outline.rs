//! Lays the groups of a match out as a tree, for `fn:analyze-string`.

use std::ops::Range;

use crate::Matches;

/// One event in the content of an `fn:match` element.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Piece {
    /// Never empty.
    Text(Range<usize>),
    StartGroup(usize),
    EndGroup,
    /// These come last, in order of number.
    LookaheadGroup(usize, Range<usize>),
}

struct Captured {
    number: usize,
    container: usize,
    span: Range<usize>,
}

impl Matches<'_> {
    /// The content of the current match.
    pub fn outline(&self) -> Vec<Piece> {
        let (mut ordinary, mut lookaheads) = (Vec::new(), Vec::new());
        for (number, group) in self.regex.groups.iter().enumerate().skip(1) {
            match self.group(number) {
                Some(span) if group.in_lookahead => lookaheads.push(Piece::LookaheadGroup(number, span)),
                Some(span) => ordinary.push(Captured { number, container: self.container(number, &span), span }),
                None => {}
            }
        }
        ordinary.sort_by_key(|group| (group.container, group.span.start, group.span.end));
        let mut pieces = Vec::new();
        lay_out(&ordinary, 0, self.group(0).unwrap_or_default(), &mut pieces);
        pieces.append(&mut lookaheads);
        pieces
    }

    /// A capture from an earlier turn of a loop lies outside its parent's, and belongs further out.
    fn container(&self, mut number: usize, span: &Range<usize>) -> usize {
        loop {
            number = self.regex.groups[number].parent;
            if number == 0 || self.group(number).is_some_and(|outer| outer.start <= span.start && span.end <= outer.end)
            {
                return number;
            }
        }
    }
}

fn lay_out(groups: &[Captured], number: usize, span: Range<usize>, pieces: &mut Vec<Piece>) {
    let text = |span: Range<usize>| (!span.is_empty()).then_some(Piece::Text(span));
    let first_child = groups.partition_point(|group| group.container < number);
    let mut at = span.start;
    for child in groups[first_child..].iter().take_while(|group| group.container == number) {
        if child.span.start >= at {
            pieces.extend(text(at..child.span.start));
            pieces.push(Piece::StartGroup(child.number));
            lay_out(groups, child.number, child.span.clone(), pieces);
            pieces.push(Piece::EndGroup);
            at = child.span.end;
        }
    }
    pieces.extend(text(at..span.end));
}
