//! The words that cannot name a function or a constructed node.
//!
//! XQuery 4.0 reserves more of them than 3.1 did. A module that declares version 1.0, 3.0 or 3.1 may still use those as
//! names. It is otherwise read as 4.0, so it can use the new syntax too.

use super::types::is_node_type;
use super::{Input, Parsed, Tokens};
use crate::SyntaxError;
use crate::ast::Operator;
use crate::lexer::Token;

/// The function names that 4.0 reserves and 3.1 did not.
const RESERVED_SINCE_4: [&str; 6] = ["enum", "fn", "gnode", "jnode", "record", "type"];

/// Which words the module that is being parsed may use as names.
#[derive(Default)]
pub struct Reserved {
    is_before_4: bool,
    /// The functions that an older module declares under a name of [`RESERVED_SINCE_4`].
    declared: Vec<&'static str>,
}

impl Reserved {
    pub fn for_module(version: Option<&str>, tokens: &[Token<'_>]) -> Reserved {
        if matches!(version, None | Some("4.0")) {
            return Reserved::default();
        }
        let is_declared = |name: &&str| {
            tokens.array_windows().any(|[a, b, c]| a.text == "function" && b.text == *name && c.text == "(")
        };
        Reserved { is_before_4: true, declared: RESERVED_SINCE_4.into_iter().filter(is_declared).collect() }
    }

    pub fn forbids_function(&self, word: &str) -> bool {
        if RESERVED_SINCE_4.contains(&word) {
            return !self.is_before_4;
        }
        is_node_type(word) || matches!(word, "array" | "function" | "item" | "map")
    }

    pub fn forbids_node(&self, word: &Token<'_>) -> bool {
        !self.is_before_4 && is_operator_or_clause(word)
    }
}

/// Whether the next word is a call of the module's own function, although `fn(`, `gnode(` and `jnode(` usually start an
/// inline function or a node test.
pub fn calls_own_function(input: &mut Input<'_, '_>) -> bool {
    let word = input.token().text;
    input.shared().reserved.declared.contains(&word) && input.ahead(1).text == "("
}

/// Whether this is the keyword of a computed constructor that has a name.
pub fn takes_node_name(keyword: &Token<'_>) -> bool {
    matches!(keyword.text, "element" | "attribute" | "namespace" | "processing-instruction")
}

/// Whether the word can stand between two expressions. In 4.0, `element word {}` is then the step `element`, that word,
/// and a map.
pub fn is_operator_or_clause(word: &Token<'_>) -> bool {
    word.is_word() && word.operator.is_some()
        || matches!(word.text, "case" | "else" | "for" | "let" | "return" | "satisfies" | "trace" | "where" | "while")
}

pub fn write_with_hash(keyword: &Token<'_>, name: &Token<'_>) -> String {
    let (keyword, name) = (keyword.text, name.text);
    format!("in 4.0, `{name}` is a keyword here; to use it as a name, write `{keyword} #{name} {{…}}`")
}

/// Rejects a step that starts `element div {…}`. By the grammar of 4.0 that divides a child element by a map, which is
/// a type error. Left to run, it would give a baffling message, or an empty result if there is no such child.
pub fn reject_operator_as_name(input: &mut Input<'_, '_>) -> Parsed<()> {
    let (keyword, name) = (input.token(), input.ahead(1));
    let rejects_maps = name.is_word() && !matches!(name.operator, None | Some(Operator::Otherwise));
    if !(rejects_maps && takes_node_name(keyword) && input.ahead(2).text == "{") {
        return Ok(());
    }
    let brace = input.position() + 2;
    let mut depth = 0;
    let mut after_braces = input.shared().tokens[brace..].iter().skip_while(|token| {
        depth += i32::from(token.text == "{") - i32::from(token.text == "}");
        depth > 0
    });
    // With one of these after it, the map is not itself the operand: `attribute div { "n": 2 }?n` is a valid division.
    match after_braces.nth(1).map(|token| token.text) {
        None | Some("?" | "(" | "[" | "!" | "/" | "//" | "=>" | "=!>" | "=?>" | "->") => Ok(()),
        Some("cast" | "castable" | "instance" | "treat") => Ok(()),
        _ => input.abort(SyntaxError::new("XPTY0004", name.span, write_with_hash(keyword, name))),
    }
}
