//! Operators, from `or` down to `!`.

use chumsky::error::EmptyErr;
use chumsky::input::MapExtra;
use chumsky::pratt::{self, infix, left, postfix};
use chumsky::prelude::*;

use super::combinators::{Nodes, between};
use super::control::{enclosed, expr};
use super::functions::arrow;
use super::path::path;
use super::primary::name;
use super::types::{cast_target, sequence_type};
use super::update::{starts_transform, transform};
use super::{Extra, Input, Parsed, State, Stream, Tokens};
use crate::SyntaxError;
use crate::ast::{
    Arithmetic, Expr, ExprKind, Operation, Operator, SequenceType, Span, Suffix, TypeOperator, Validation,
};
use crate::lexer::Kind;

/// Precedence, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Level {
    Or,
    And,
    Comparison,
    Otherwise,
    Concat,
    Range,
    Additive,
    Multiplicative,
    Union,
    IntersectExcept,
    RecordPut,
    InstanceOf,
    Treat,
    Castable,
    Cast,
    Pipeline,
    Arrow,
    Unary,
}

impl Level {
    fn of(operator: Operator) -> Level {
        match operator {
            Operator::Or => Level::Or,
            Operator::And => Level::And,
            Operator::ValueComparison(_) | Operator::GeneralComparison(_) | Operator::NodeComparison(_) => {
                Level::Comparison
            }
            Operator::Otherwise => Level::Otherwise,
            Operator::Concat => Level::Concat,
            Operator::Range => Level::Range,
            Operator::Arithmetic(Arithmetic::Add | Arithmetic::Subtract) => Level::Additive,
            Operator::Arithmetic(_) => Level::Multiplicative,
            Operator::Union => Level::Union,
            Operator::Intersect | Operator::Except => Level::IntersectExcept,
            Operator::RecordPut => Level::RecordPut,
            Operator::Pipeline => Level::Pipeline,
            Operator::SimpleMap => Level::Unary,
        }
    }
}

/// An expression that further operators of its level may extend: `first`, then the last `open` of the state's
/// `operations`. This is what keeps a run flat.
#[derive(Clone, Copy)]
struct Run<'a> {
    first: &'a Expr<'a>,
    open: u32,
    level: Level,
}

impl<'a> Run<'a> {
    fn close(self, state: &mut State<'a>) -> &'a Expr<'a> {
        if self.open == 0 {
            return self.first;
        }
        let start = state.operations.len() - self.open as usize;
        let rest = state.arena.alloc_slice_copy(&state.operations[start..]);
        state.operations.truncate(start);
        let span = self.first.span.to(rest[rest.len() - 1].operand.span);
        state.arena.alloc(Expr { kind: ExprKind::Binary { first: self.first, rest }, span })
    }

    /// Closes the run to be the left operand of the operator at `span`, which must bind less tightly.
    fn close_for(self, level: Level, span: Span, state: &mut State<'a>) -> &'a Expr<'a> {
        if self.level <= level {
            let position = state.tokens.partition_point(|token| token.span.start < span.start);
            let message = format!("the operand before `{}` needs parentheses", state.tokens[position].text);
            state.furthest = usize::MAX;
            state.error.get_or_insert(SyntaxError::grammar(span, message));
        }
        self.close(state)
    }

    fn extend(self, (operator, span): (Operator, Span), right: Run<'a>, state: &mut State<'a>) -> Run<'a> {
        let level = Level::of(operator);
        let operand = *right.close(state);
        let run = if self.level == level && !matches!(level, Level::Comparison | Level::Range) {
            self
        } else {
            Run { first: self.close_for(level, span, state), open: 0, level }
        };
        state.operations.push(Operation { operator, span, operand });
        Run { open: run.open + 1, ..run }
    }
}

type Fold<'a, 'p> = MapExtra<'a, 'p, Stream<'a>, Extra<'a>>;

/// `OrExpr`
pub fn operators<'a>(input: &mut Input<'a, '_>) -> Parsed<Expr<'a>> {
    let operand = custom(|input: &mut Input<'a, '_>| {
        let first = unary(input)?;
        Ok(Run { first: input.alloc(first), open: 0, level: Level::Unary })
    });
    let run = input.parse(operand.pratt((
        binary(Level::Or),
        binary(Level::And),
        binary(Level::Comparison),
        binary(Level::Otherwise),
        binary(Level::Concat),
        binary(Level::Range),
        binary(Level::Additive),
        binary(Level::Multiplicative),
        binary(Level::Union),
        binary(Level::IntersectExcept),
        binary(Level::RecordPut),
        type_operation(Level::InstanceOf, "instance", "of", TypeOperator::InstanceOf),
        type_operation(Level::Treat, "treat", "as", TypeOperator::Treat),
        type_operation(Level::Castable, "castable", "as", TypeOperator::Castable),
        type_operation(Level::Cast, "cast", "as", TypeOperator::Cast),
        binary(Level::Pipeline),
        arrows(),
    )))?;
    Ok(*run.close(input.shared()))
}

#[inline]
fn binary<'a>(level: Level) -> impl pratt::Operator<'a, Stream<'a>, Run<'a>, Extra<'a>> {
    let operator = custom(move |input: &mut Input<'a, '_>| match input.token().operator {
        Some(operator) if Level::of(operator) == level => Ok((operator, input.advance().span)),
        _ => Err(EmptyErr::default()),
    });
    infix(left(level as u16), operator, |run: Run<'a>, operator, right, fold: &mut Fold<'a, '_>| {
        run.extend(operator, right, fold.state())
    })
}

#[inline]
fn type_operation<'a>(
    level: Level,
    keyword: &'static str,
    preposition: &'static str,
    operator: TypeOperator,
) -> impl pratt::Operator<'a, Stream<'a>, Run<'a>, Extra<'a>> {
    let suffix = custom(move |input: &mut Input<'a, '_>| {
        if !input.at(keyword) {
            return Err(EmptyErr::default());
        }
        let span = input.advance().span;
        input.expect(preposition)?;
        let ty = if level >= Level::Castable { cast_target(input)? } else { sequence_type(input)? };
        Ok((span, input.alloc(ty)))
    });
    postfix(
        level as u16,
        suffix,
        move |run: Run<'a>, (span, ty): (Span, &'a SequenceType<'a>), fold: &mut Fold<'a, '_>| {
            let operand = run.close_for(level, span, fold.state());
            let whole =
                Expr { kind: ExprKind::TypeOperation { operator, operand, ty }, span: operand.span.to(ty.span) };
            Run { first: fold.state().arena.alloc(whole), open: 0, level }
        },
    )
}

/// A whole run of `=>`, `=!>`, `transform with` and `update`.
#[inline]
fn arrows<'a>() -> impl pratt::Operator<'a, Stream<'a>, Run<'a>, Extra<'a>> {
    let suffixes = custom(|input: &mut Input<'a, '_>| {
        let mut suffixes = Nodes::new();
        loop {
            suffixes.push(match input.token().text {
                "=>" | "=!>" => arrow(input)?,
                _ if starts_transform(input) => transform(input)?,
                _ if suffixes.is_empty() => return Err(EmptyErr::default()),
                _ => return Ok(input.alloc_slice(&suffixes)),
            });
        }
    });
    postfix(Level::Arrow as u16, suffixes, |run: Run<'a>, suffixes: &'a [Suffix<'a>], fold: &mut Fold<'a, '_>| {
        let base = run.close_for(Level::Arrow, suffixes[0].span, fold.state());
        let span = base.span.to(suffixes[suffixes.len() - 1].span);
        let first = fold.state().arena.alloc(Expr { kind: ExprKind::Postfix { base, suffixes }, span });
        Run { first, open: 0, level: Level::Arrow }
    })
}

/// `UnaryExpr`
fn unary<'a>(input: &mut Input<'a, '_>) -> Parsed<Expr<'a>> {
    let start = input.token();
    if !matches!(start.text, "-" | "+") {
        return value(input);
    }
    let mut negate = false;
    while matches!(input.token().text, "-" | "+") {
        negate ^= input.advance().text == "-";
    }
    let operand = value(input)?;
    let operand = input.alloc(operand);
    Ok(input.expr(start.span, ExprKind::Unary { negate, operand }))
}

/// `ValueExpr`
fn value<'a>(input: &mut Input<'a, '_>) -> Parsed<Expr<'a>> {
    let start = input.token();
    match start.kind {
        Kind::Pragma(_) => extension(input),
        _ if start.text == "validate" && matches!(input.ahead(1).text, "{" | "lax" | "strict" | "type") => {
            validate(input)
        }
        _ => simple_map(input),
    }
}

fn simple_map<'a>(input: &mut Input<'a, '_>) -> Parsed<Expr<'a>> {
    let first = path(input)?;
    if !input.at("!") {
        return Ok(first);
    }
    let mut rest = Nodes::new();
    while input.at("!") {
        let span = input.advance().span;
        rest.push(Operation { operator: Operator::SimpleMap, span, operand: path(input)? });
    }
    let kind = ExprKind::Binary { first: input.alloc(first), rest: input.alloc_slice(&rest) };
    Ok(input.expr(first.span, kind))
}

fn validate<'a>(input: &mut Input<'a, '_>) -> Parsed<Expr<'a>> {
    input.require_xquery("`validate`")?;
    let start = input.advance().span;
    let mode = if input.eat("type") {
        Validation::Type(name(input)?)
    } else if input.eat("lax") {
        Validation::Lax
    } else {
        input.eat("strict");
        Validation::Strict
    };
    let operand = input.parse(between("{", custom(expr), "}"))?;
    let operand = input.alloc(operand);
    Ok(input.expr(start, ExprKind::Validate { mode, operand }))
}

fn extension<'a>(input: &mut Input<'a, '_>) -> Parsed<Expr<'a>> {
    let start = input.token().span;
    let mut pragmas = Nodes::new();
    while let Kind::Pragma(pragma) = input.token().kind {
        input.advance();
        pragmas.push(*pragma);
    }
    let has_body = input.ahead(1).text != "}";
    let body = enclosed(input)?;
    let kind = ExprKind::Extension { pragmas: input.alloc_slice(&pragmas), body: has_body.then(|| input.alloc(body)) };
    Ok(input.expr(start, kind))
}
