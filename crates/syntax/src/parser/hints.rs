//! Advice to add to a syntax error, where the tokens around it show a well-known mistake.

use super::Expected;
use super::reserved::{is_operator_or_clause, takes_node_name, write_with_hash};
use crate::lexer::{Kind, Token};

/// The advice for a parse that failed at `tokens[at]`, if there is any.
pub fn hint(tokens: &[Token<'_>], at: usize, expected: Expected) -> Option<String> {
    // A mistake of two tokens may be noticed at either of them.
    let pair_starts = [Some(at), at.checked_sub(1)].into_iter().flatten();
    let from_tokens =
        pair_starts.clone().find_map(|start| jq_path(&tokens[start..]).or_else(|| full_text(&tokens[start..])));
    from_tokens
        .or_else(|| pair_starts.filter_map(|start| start.checked_sub(1)).find_map(|start| node_name(&tokens[start..])))
        .or_else(|| missing_else(expected))
}

/// `.name` and `.[]`, as jq and JavaScript write them.
fn jq_path(tokens: &[Token<'_>]) -> Option<String> {
    match tokens {
        [dot, name, ..] if dot.text == "." && name.is_word() && dot.span.end == name.span.start => {
            // A dot is a name character, so `.a.b` is a dot and one name.
            let path = super::excerpt(name.text);
            Some(format!("to look up a key in JSON or a map, write `?{}`, not `.{path}`", path.replace('.', "?")))
        }
        [dot, Token { kind: Kind::String(_), span, .. }, ..] if dot.text == "." && dot.span.end == span.start => {
            Some("to look up a key in JSON or a map, write `?` before it, not `.`".to_owned())
        }
        [open, close, ..] if open.text == "[" && close.text == "]" => {
            Some("for all the members of an array, write `?*`, not `[]`".to_owned())
        }
        _ => None,
    }
}

fn full_text(tokens: &[Token<'_>]) -> Option<String> {
    let words = (tokens.first()?.text, tokens.get(1).map_or("", |next| next.text));
    matches!(words, ("contains", "text") | ("ftcontains", _) | ("declare", "ft-option") | ("score", "$"))
        .then(|| "XQuery Full Text is not supported; search with `contains`, `contains-token` or `matches`".to_owned())
}

/// `element return {…}`, which was a constructor before 4.0.
fn node_name(tokens: &[Token<'_>]) -> Option<String> {
    let [keyword, name, brace, ..] = tokens else { return None };
    (takes_node_name(keyword) && is_operator_or_clause(name) && brace.text == "{")
        .then(|| write_with_hash(keyword, name))
}

fn missing_else(expected: Expected) -> Option<String> {
    matches!(expected, Expected::Token("else"))
        .then(|| "every `then` needs an `else`, so add `else ()`, or write `if (…) { … }`".to_owned())
}
