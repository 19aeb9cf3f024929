//! The patterns of XSLT.

use super::operators::operators;
use super::path::{path, predicate};
use super::primary::{constant, ncname};
use super::types::{item_type, occurrence};
use super::{Input, Parsed, Tokens};
use crate::ast::{Constant, Expr, ExprKind, Occurrence, Operation, Operator, Pattern, PatternKind, SequencePattern};

pub fn pattern<'a>(input: &mut Input<'a, '_>) -> Parsed<Pattern<'a>> {
    any_pattern(input, true)
}

fn any_pattern<'a>(input: &mut Input<'a, '_>, is_outermost: bool) -> Parsed<Pattern<'a>> {
    let (start, next) = (input.token(), input.ahead(1).text);
    let kind = match (start.text, next) {
        (".", _) => input.expect(".").map(|()| PatternKind::Any)?,
        ("~", _) => {
            input.advance();
            let ty = item_type(input)?;
            PatternKind::Type(input.alloc(ty))
        }
        ("{", _) | ("map", "{") => map(input)?,
        ("array" | "jnode", "(") => {
            input.advance();
            input.advance();
            let key = if start.text == "array" { None } else { Some(selector(input)?) };
            let value = sequence_pattern(input)?;
            input.expect(")")?;
            let value = input.alloc(value);
            key.map_or(PatternKind::Array(value), |key| PatternKind::JNode(key, value))
        }
        _ => {
            // Within another pattern, a `*` or `+` after the path is not an operator.
            let nodes = if is_outermost { operators(input)? } else { union(input)? };
            return Ok(Pattern { kind: PatternKind::Path(input.alloc(nodes)), predicates: &[], span: nodes.span });
        }
    };
    let mut predicates = Vec::new();
    while input.at("[") {
        predicates.push(predicate(input)?);
    }
    Ok(Pattern { kind, predicates: input.alloc_slice(&predicates), span: input.since(start.span) })
}

fn union<'a>(input: &mut Input<'a, '_>) -> Parsed<Expr<'a>> {
    let (first, mut rest) = (path(input)?, Vec::new());
    while let span = input.token().span
        && input.eat("|")
    {
        rest.push(Operation { operator: Operator::Union, span, operand: path(input)? });
    }
    let kind = ExprKind::Binary { first: input.alloc(first), rest: input.alloc_slice(&rest) };
    Ok(if rest.is_empty() { first } else { input.expr(first.span, kind) })
}

fn key<'a>(input: &mut Input<'a, '_>) -> Parsed<Constant<'a>> {
    if input.token().is_word() && input.ahead(1).text != "(" {
        ncname(input).map(Constant::String)
    } else {
        constant(input)
    }
}

/// The key of a `jnode` pattern, and the comma after it.
fn selector<'a>(input: &mut Input<'a, '_>) -> Parsed<Option<&'a Constant<'a>>> {
    let key = if input.eat("*") { None } else { Some(key(input)?) };
    input.expect(",")?;
    Ok(key.map(|key| input.alloc(key)))
}

fn map<'a>(input: &mut Input<'a, '_>) -> Parsed<PatternKind<'a>> {
    input.eat("map");
    input.expect("{")?;
    let (mut entries, mut is_open) = (Vec::new(), false);
    while !input.at("}") && !is_open && (entries.is_empty() || input.eat(",")) {
        is_open = input.eat("*");
        if !is_open {
            entries.push((key(input)?, if input.eat(":") { Some(sequence_pattern(input)?) } else { None }));
        }
    }
    input.expect("}")?;
    Ok(PatternKind::Map { entries: input.alloc_slice(&entries), is_open })
}

fn sequence_pattern<'a>(input: &mut Input<'a, '_>) -> Parsed<SequencePattern<'a>> {
    if input.ahead(1).text == "(" && input.eat("empty-sequence") {
        input.advance();
        return input.expect(")").map(|()| SequencePattern { item: None, occurrence: Occurrence::ZERO });
    }
    let item = input.nested(|input| any_pattern(input, false))?;
    Ok(SequencePattern { item: Some(input.alloc(item)), occurrence: occurrence(input) })
}
