//! Translates a pattern for `regex-automata`.

use regex_automata::meta;
use regex_syntax::hir::{Capture, Class, Hir, Look, Repetition};

use crate::ast::{Assertion, Node, UNBOUNDED};

/// `None` if the pattern is not regular, or is too large.
pub fn build(root: &Node) -> Option<meta::Regex> {
    meta::Builder::new().build_from_hir(&translate(root)?).ok()
}

fn translate(node: &Node) -> Option<Hir> {
    let all = |nodes: &[Node]| nodes.iter().map(translate).collect::<Option<Vec<_>>>();
    Some(match node {
        Node::Char(c) => Hir::literal(c.to_string().into_bytes()),
        Node::Class(class) => Hir::class(Class::Unicode(class.clone())),
        Node::Sequence(nodes) => Hir::concat(all(nodes)?),
        Node::Choice(nodes) => Hir::alternation(all(nodes)?),
        Node::Repeat(body, quantifier) => Hir::repetition(Repetition {
            min: quantifier.min.try_into().ok()?,
            max: if quantifier.max == UNBOUNDED { None } else { Some(quantifier.max.try_into().ok()?) },
            greedy: quantifier.greedy,
            sub: Box::new(translate(body)?),
        }),
        Node::Capture(number, body) => {
            Hir::capture(Capture { index: (*number).try_into().ok()?, name: None, sub: Box::new(translate(body)?) })
        }
        Node::Assert(Assertion::Start) => Hir::look(Look::Start),
        Node::Assert(Assertion::End) => Hir::look(Look::End),
        Node::Assert(Assertion::LineStart) => Hir::look(Look::StartLF),
        Node::Assert(Assertion::LineEnd) => Hir::look(Look::EndLF),
        // Its word boundaries rest on a different `\w`.
        Node::Assert(Assertion::Boundary | Assertion::NoBoundary) | Node::BackReference(_) | Node::Look { .. } => {
            return None;
        }
    })
}
