//! Expressions above the operators: sequences, conditionals, quantifiers, switches and `try`.

use chumsky::prelude::*;

use super::combinators::{Nodes, after, between, boxed, separated, slice, token};
use super::flwor::{flwor, starts_flwor};
use super::operators::operators;
use super::path::name_tests;
use super::primary::{variable, variable_name};
use super::types::sequence_type;
use super::update::{copy_modify, update};
use super::{Input, Parsed, Rule, Tokens};
use crate::ast::{
    Branch, Catch, Expr, ExprKind, QuantifierBinding, Switch, SwitchCase, Try, Typeswitch, TypeswitchCase,
};

/// `Expr`
pub fn expr<'a>(input: &mut Input<'a, '_>) -> Parsed<Expr<'a>> {
    let first = single(input)?;
    if !input.at(",") {
        return Ok(first);
    }
    let mut items = Nodes::from_slice(&[first]);
    while input.eat(",") {
        items.push(single(input)?);
    }
    let items = input.alloc_slice(&items);
    Ok(input.expr(first.span, ExprKind::Sequence(items)))
}

/// `open Expr? close`, with the brackets in its span.
pub fn bracketed<'a>(input: &mut Input<'a, '_>, open: &'static str, close: &'static str) -> Parsed<Expr<'a>> {
    let start = input.token().span;
    input.expect(open)?;
    let kind = if input.at(close) { ExprKind::Sequence(&[]) } else { expr(input)?.kind };
    input.expect(close)?;
    Ok(input.expr(start, kind))
}

/// `EnclosedExpr`
pub fn enclosed<'a>(input: &mut Input<'a, '_>) -> Parsed<Expr<'a>> {
    bracketed(input, "{", "}")
}

/// `ExprSingle`
pub fn single<'a>(input: &mut Input<'a, '_>) -> Parsed<Expr<'a>> {
    input.nested(|input| {
        let start = input.token();
        let kind = match (start.text, input.ahead(1).text) {
            ("for" | "let", _) if starts_flwor(input) => flwor(input)?,
            ("if", "(") => conditional(input)?,
            ("some" | "every", "$") => quantified(input)?,
            ("switch", "(") => switch(input)?,
            ("typeswitch", "(") => typeswitch(input)?,
            ("try", "{") => try_catch(input)?,
            ("insert" | "delete", "node" | "nodes")
            | ("replace", "node" | "value")
            | ("rename", "node")
            | ("invoke", "updating") => update(input)?,
            ("copy", "$") => copy_modify(input)?,
            _ => return operators(input),
        };
        Ok(input.expr(start.span, kind))
    })
}

fn conditional<'a>(input: &mut Input<'a, '_>) -> Parsed<ExprKind<'a>> {
    let mut branches = Nodes::new();
    let otherwise = loop {
        let condition = input.parse(token("if").ignore_then(between("(", custom(expr), ")")))?;
        if input.at("{") {
            let result = enclosed(input)?;
            branches.push(Branch { condition, result });
            break Expr { kind: ExprKind::Sequence(&[]), span: result.span };
        }
        branches.push(Branch { condition, result: input.parse(between("then", custom(single), "else"))? });
        if !input.at("if") || input.ahead(1).text != "(" {
            break single(input)?;
        }
    };
    Ok(ExprKind::If { branches: input.alloc_slice(&branches), otherwise: input.alloc(otherwise) })
}

fn quantified<'a>(input: &mut Input<'a, '_>) -> Parsed<ExprKind<'a>> {
    let every = input.either("every", "some")?;
    let (bindings, test) = input.parse(separated(quantifier_binding, ",").then(after("satisfies", boxed(single))))?;
    Ok(ExprKind::Quantified { every, bindings, test })
}

fn quantifier_binding<'a>(input: &mut Input<'a, '_>) -> Parsed<QuantifierBinding<'a>> {
    let (variable, source) = input.parse(custom(variable).then(after("in", single)))?;
    Ok(QuantifierBinding { variable, source })
}

/// The cases of a `switch` or a `typeswitch` and its default, with or without braces.
fn cases<'a, C: Copy + 'a, D>(
    input: &mut Input<'a, '_>,
    case: impl Rule<'a, C>,
    default: impl Rule<'a, D>,
) -> Parsed<(&'a [C], D)> {
    let braced = input.eat("{");
    let cases = input.parse(slice(custom(case).repeated().at_least(1)).then(after("default", default)))?;
    if braced {
        input.expect("}")?;
    }
    Ok(cases)
}

fn result<'a>(input: &mut Input<'a, '_>) -> Parsed<Expr<'a>> {
    input.parse(after("return", single))
}

fn switch<'a>(input: &mut Input<'a, '_>) -> Parsed<ExprKind<'a>> {
    input.require_xquery("`switch`")?;
    let comparand = input.parse(token("switch").ignore_then(between("(", custom(expr).or_not(), ")")))?;
    let (cases, default) = cases(input, switch_case, result)?;
    Ok(ExprKind::Switch(input.alloc(Switch { comparand, cases, default })))
}

fn switch_case<'a>(input: &mut Input<'a, '_>) -> Parsed<SwitchCase<'a>> {
    let operands = input.parse(slice(after("case", expr).repeated().at_least(1)))?;
    Ok(SwitchCase { operands, result: result(input)? })
}

fn typeswitch<'a>(input: &mut Input<'a, '_>) -> Parsed<ExprKind<'a>> {
    input.require_xquery("`typeswitch`")?;
    let operand = input.parse(token("typeswitch").ignore_then(between("(", custom(expr), ")")))?;
    let (cases, default) = cases(input, typeswitch_case, typeswitch_default)?;
    Ok(ExprKind::Typeswitch(input.alloc(Typeswitch { operand, cases, default })))
}

fn typeswitch_case<'a>(input: &mut Input<'a, '_>) -> Parsed<TypeswitchCase<'a>> {
    input.expect("case")?;
    let variable = input.parse(custom(variable_name).then_ignore(token("as")).or_not())?;
    let types = input.parse(separated(sequence_type, "|"))?;
    Ok(TypeswitchCase { variable, types, result: result(input)? })
}

fn typeswitch_default<'a>(input: &mut Input<'a, '_>) -> Parsed<TypeswitchCase<'a>> {
    let variable = input.parse(custom(variable_name).or_not())?;
    Ok(TypeswitchCase { variable, types: &[], result: result(input)? })
}

fn try_catch<'a>(input: &mut Input<'a, '_>) -> Parsed<ExprKind<'a>> {
    input.require_xquery("`try`")?;
    let body = input.parse(after("try", enclosed))?;
    let catch = after("catch", name_tests).then(custom(enclosed)).map(|(codes, body)| Catch { codes, body });
    let (catches, finally) = input.parse(slice(catch.repeated()).then(after("finally", enclosed).or_not()))?;
    if catches.is_empty() && finally.is_none() {
        return input.expected("`catch` or `finally`");
    }
    Ok(ExprKind::Try(input.alloc(Try { body, catches, finally })))
}
