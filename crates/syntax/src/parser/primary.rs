//! Primary expressions and their suffixes, and the names and literals that all rules share.

use std::borrow::Cow;

use chumsky::prelude::*;
use xq4_xdm::chars;

use super::combinators::{Nodes, after, boxed, list, token};
use super::constructors::{computed, direct, starts_computed, template};
use super::control::{bracketed, enclosed, single};
use super::functions::{call, function_ref, inline_function, method_call, positional_arguments};
use super::path::predicate;
use super::reserved::calls_own_function;
use super::types::{starts_node_type, type_declaration};
use super::{Input, Parsed, Tokens};
use crate::ast::{Constant, Expr, ExprKind, MapEntry, Name, Number, Suffix, SuffixKind, Variable};
use crate::lexer::Kind;

/// Whether a primary expression starts here. A name that starts none is a node test or an axis.
pub fn starts_primary(input: &mut Input<'_, '_>) -> bool {
    let token = input.token();
    match token.kind {
        Kind::Symbol => matches!(token.text, "$" | "(" | "." | "[" | "{" | "?" | "#" | "%"),
        Kind::Word | Kind::Name(_) => match input.ahead(1).text {
            "(" => !starts_node_type(input) || calls_own_function(input),
            "#" => true,
            "{" if matches!(token.text, "map" | "array" | "fn" | "function" | "ordered" | "unordered") => true,
            _ => starts_computed(input),
        },
        Kind::Number(_) | Kind::String(_) | Kind::Template => true,
        Kind::Element(_) | Kind::Comment(_) | Kind::Instruction(..) => true,
        _ => false,
    }
}

/// `PostfixExpr`
pub fn postfix<'a>(input: &mut Input<'a, '_>) -> Parsed<Expr<'a>> {
    let start = input.token();
    let base =
        if start.text == "?" { Expr { kind: ExprKind::ContextValue, span: start.span } } else { primary(input)? };
    let mut suffixes = Nodes::new();
    loop {
        let first = input.token();
        let kind = match first.text {
            "[" => SuffixKind::Filter(boxed(predicate)(input)?),
            "(" => SuffixKind::Call(positional_arguments(input)?),
            "?" => lookup(input)?,
            "=?>" => method_call(input)?,
            _ if suffixes.is_empty() => return Ok(base),
            _ => break,
        };
        suffixes.push(Suffix { kind, span: input.since(first.span) });
    }
    let kind = ExprKind::Postfix { base: input.alloc(base), suffixes: input.alloc_slice(&suffixes) };
    Ok(input.expr(start.span, kind))
}

fn lookup<'a>(input: &mut Input<'a, '_>) -> Parsed<SuffixKind<'a>> {
    input.expect("?")?;
    let start = input.token();
    let key = match (start.kind, start.text) {
        (_, "*") => {
            input.advance();
            return Ok(SuffixKind::LookupAll);
        }
        (Kind::Word, _) => Expr { kind: ExprKind::String(ncname(input)?), span: start.span },
        (Kind::Number(_) | Kind::String(_), _) | (_, "#" | "." | "$" | "(") => primary(input)?,
        _ => return input.expected("a key after `?`"),
    };
    Ok(SuffixKind::Lookup(input.alloc(key)))
}

/// `PrimaryExpr`, apart from the unary lookup.
pub fn primary<'a>(input: &mut Input<'a, '_>) -> Parsed<Expr<'a>> {
    let start = input.token();
    let kind = match (start.kind, start.text) {
        (Kind::Number(_), _) => ExprKind::Number(number(input)?),
        (Kind::String(_), _) => ExprKind::String(string(input)?),
        (Kind::Word | Kind::Name(_), _) => named_primary(input)?,
        (Kind::Template, _) => template(input)?,
        (Kind::Element(_) | Kind::Comment(_) | Kind::Instruction(..), _) => return direct(input),
        (_, "$") => ExprKind::Variable(variable_name(input)?),
        (_, "(") => return bracketed(input, "(", ")"),
        (_, ".") => input.parse(token(".").to(ExprKind::ContextValue))?,
        (_, "#") => ExprKind::QName(qname_literal(input)?),
        (_, "[") => ExprKind::SquareArray(input.parse(list("[", single, "]"))?),
        (_, "{") => map(input)?,
        (_, "%") => inline_function(input)?,
        (_, "<") => {
            input.require_xquery("a direct constructor")?;
            let message =
                "expected an expression, found a `<` that starts no well-formed tag or processing instruction";
            return input.reject(start.span, message);
        }
        _ => return input.expected("an expression"),
    };
    Ok(input.expr(start.span, kind))
}

/// The primary expressions that start with a name or a keyword.
fn named_primary<'a>(input: &mut Input<'a, '_>) -> Parsed<ExprKind<'a>> {
    match (input.token().text, input.ahead(1).text) {
        ("fn" | "function", "(" | "{") if !calls_own_function(input) => inline_function(input),
        (_, "(") => call(input),
        ("map", "{") => input.parse(after("map", map)),
        ("array", "{") => input.parse(after("array", boxed(enclosed)).map(ExprKind::CurlyArray)),
        ("ordered" | "unordered", "{") => {
            input.require_xquery("an ordered or unordered expression")?;
            input.advance();
            Ok(enclosed(input)?.kind)
        }
        _ if starts_computed(input) => computed(input),
        _ => function_ref(input),
    }
}

fn map<'a>(input: &mut Input<'a, '_>) -> Parsed<ExprKind<'a>> {
    input.parse(list("{", map_entry, "}").map(ExprKind::Map))
}

fn map_entry<'a>(input: &mut Input<'a, '_>) -> Parsed<MapEntry<'a>> {
    let first = single(input)?;
    Ok(if input.eat(":") { MapEntry::Pair(first, single(input)?) } else { MapEntry::Maps(first) })
}

/// `EQName`
pub fn name<'a>(input: &mut Input<'a, '_>) -> Parsed<&'a Name<'a>> {
    let arena = input.shared().arena;
    input.take("a name", |token| match token.kind {
        Kind::Word => Some(&*arena.alloc(Name { uri: None, prefix: "", local: token.text, span: token.span })),
        Kind::Name(name) => Some(name),
        _ => None,
    })
}

pub fn ncname<'a>(input: &mut Input<'a, '_>) -> Parsed<&'a str> {
    input.take("a name without a prefix", |token| token.is_word().then_some(token.text))
}

/// `VarName`
pub fn variable_name<'a>(input: &mut Input<'a, '_>) -> Parsed<&'a Name<'a>> {
    input.expect("$")?;
    name(input)
}

/// `VarNameAndType`
pub fn variable<'a>(input: &mut Input<'a, '_>) -> Parsed<Variable<'a>> {
    Ok(Variable { name: variable_name(input)?, ty: type_declaration(input)? })
}

/// `QNameLiteral`
pub fn qname_literal<'a>(input: &mut Input<'a, '_>) -> Parsed<&'a Name<'a>> {
    input.parse(after("#", name))
}

pub fn number<'a>(input: &mut Input<'a, '_>) -> Parsed<Number<'a>> {
    input.take("a number", |token| if let Kind::Number(number) = token.kind { Some(number) } else { None })
}

pub fn string<'a>(input: &mut Input<'a, '_>) -> Parsed<&'a str> {
    input.take("a string", |token| if let Kind::String(value) = token.kind { Some(value) } else { None })
}

/// A string with its whitespace collapsed, as in `URILiteral`.
pub fn uri<'a>(input: &mut Input<'a, '_>) -> Parsed<&'a str> {
    Ok(match chars::collapse(string(input)?) {
        Cow::Borrowed(uri) => uri,
        Cow::Owned(uri) => input.shared().arena.alloc_str(&uri),
    })
}

/// `Constant`
pub fn constant<'a>(input: &mut Input<'a, '_>) -> Parsed<Constant<'a>> {
    let boolean = choice((token("true").to(true), token("false").to(false))).then_ignore(token("(").then(token(")")));
    let signed = token("-").or_not().then(custom(number));
    let parsed = input.parse(choice((
        custom(string).map(Constant::String),
        signed.map(|(minus, number)| Constant::Number { negative: minus.is_some(), number }),
        custom(qname_literal).map(Constant::QName),
        boolean.map(Constant::Boolean),
    )));
    parsed.or_else(|_| input.expected("a literal, `true()` or `false()`"))
}
