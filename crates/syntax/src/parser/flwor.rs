//! FLWOR expressions, and XPath's `for` and `let`.

use chumsky::prelude::*;

use super::combinators::{Nodes, after, between, boxed, separated, token};
use super::control::single;
use super::primary::{uri, variable, variable_name};
use super::types::type_declaration;
use super::{Input, Parsed, Rule, Tokens};
use crate::ast::{Clause, ClauseKind, ExprKind, ForBinding, GroupingKey, OrderKey, Shape, Window, WindowCondition};

pub fn starts_flwor(input: &mut Input<'_, '_>) -> bool {
    matches!(
        (input.token().text, input.ahead(1).text, input.ahead(2).text),
        ("for" | "let", "$", _) | ("for", "member" | "key" | "value", "$") | ("for", "tumbling" | "sliding", "window")
    )
}

pub fn flwor<'a>(input: &mut Input<'a, '_>) -> Parsed<ExprKind<'a>> {
    let mut clauses = Nodes::new();
    clauses_and_return(input, &mut clauses)?;
    finish(input, clauses)
}

/// Parses the result of a FLWOR expression, and merges into `clauses` the FLWOR expressions that it starts with.
fn finish<'a>(input: &mut Input<'a, '_>, mut clauses: Nodes<Clause<'a>>) -> Parsed<ExprKind<'a>> {
    let result = loop {
        if !starts_flwor(input) {
            break single(input)?;
        }
        let (start, outer) = (input.token().span, clauses.len());
        clauses_and_return(input, &mut clauses)?;
        if clauses[outer..].iter().any(sees_whole_stream) {
            let inner = clauses.drain(outer..).collect();
            let kind = input.nested(|input| finish(input, inner))?;
            break input.expr(start, kind);
        }
    };
    Ok(ExprKind::Flwor { clauses: input.alloc_slice(&clauses), result: input.alloc(result) })
}

/// Whether the clause would change its meaning if the clauses of an outer expression came before it.
fn sees_whole_stream(clause: &Clause<'_>) -> bool {
    use ClauseKind::{Count, GroupBy, OrderBy, While};
    matches!(clause.kind, While(_) | Count(_) | GroupBy(_) | OrderBy { .. })
}

fn clauses_and_return<'a>(input: &mut Input<'a, '_>, clauses: &mut Nodes<Clause<'a>>) -> Parsed<()> {
    loop {
        let start = input.token();
        let kind = match start.text {
            "for" if matches!(input.ahead(1).text, "tumbling" | "sliding") => window(input)?,
            "for" => {
                bindings(input, clauses, for_binding)?;
                continue;
            }
            "let" => {
                bindings(input, clauses, let_binding)?;
                continue;
            }
            "where" | "while" | "trace" | "count" | "group" | "order" | "stable" => intermediate_clause(input)?,
            _ => return input.expect("return"),
        };
        clauses.push(Clause { kind, span: input.since(start.span) });
    }
}

/// A keyword and its bindings, each of which becomes a clause.
fn bindings<'a>(
    input: &mut Input<'a, '_>,
    clauses: &mut Nodes<Clause<'a>>,
    binding: impl Rule<'a, ClauseKind<'a>>,
) -> Parsed<()> {
    input.advance();
    loop {
        let start = input.token().span;
        let kind = binding(input)?;
        clauses.push(Clause { kind, span: input.since(start) });
        if !input.eat(",") {
            return Ok(());
        }
    }
}

fn for_binding<'a>(input: &mut Input<'a, '_>) -> Parsed<ClauseKind<'a>> {
    let binding = input.parse(choice((
        after("member", variable).map(ForBinding::Member),
        after("key", variable)
            .then(after("value", variable).or_not())
            .map(|(key, value)| ForBinding::Entry { key: Some(key), value }),
        after("value", variable).map(|value| ForBinding::Entry { key: None, value: Some(value) }),
        custom(item_binding),
    )))?;
    let (position, source) = input.parse(after("at", variable_name).or_not().then(after("in", boxed(single))))?;
    Ok(ClauseKind::For { binding, position, source })
}

fn item_binding<'a>(input: &mut Input<'a, '_>) -> Parsed<ForBinding<'a>> {
    let variable = variable(input)?;
    let allowing_empty = input.at("allowing");
    if allowing_empty {
        input.require_xquery("`allowing empty`")?;
        input.parse(token("allowing").then(token("empty")))?;
    }
    Ok(ForBinding::Item { variable, allowing_empty })
}

fn let_binding<'a>(input: &mut Input<'a, '_>) -> Parsed<ClauseKind<'a>> {
    let value = after(":=", boxed(single));
    let (shape, open, close) = match input.ahead(1).text {
        "(" => (Shape::Sequence, "(", ")"),
        "[" => (Shape::Array, "[", "]"),
        "{" => (Shape::Map, "{", "}"),
        _ => return Ok(ClauseKind::Let { variable: variable(input)?, value: input.parse(value)? }),
    };
    let variables = input.parse(token("$").ignore_then(between(open, separated(variable, ","), close)))?;
    Ok(ClauseKind::Destructure { shape, variables, ty: type_declaration(input)?, value: input.parse(value)? })
}

fn window<'a>(input: &mut Input<'a, '_>) -> Parsed<ClauseKind<'a>> {
    input.require_xquery("a window clause")?;
    input.expect("for")?;
    let sliding = input.either("sliding", "tumbling")?;
    let (variable, source) = input.parse(after("window", variable).then(after("in", single)))?;
    let start = input.parse(after("start", window_condition).or_not())?;
    let only_end = input.eat("only");
    let has_end = sliding || only_end || input.at("end");
    let end = if has_end { Some(input.parse(after("end", window_condition))?) } else { None };
    Ok(ClauseKind::Window(input.alloc(Window { sliding, variable, source, start, end, only_end })))
}

fn window_condition<'a>(input: &mut Input<'a, '_>) -> Parsed<WindowCondition<'a>> {
    let (current, position, previous, next, when) = input.parse(group((
        custom(variable_name).or_not(),
        after("at", variable_name).or_not(),
        after("previous", variable_name).or_not(),
        after("next", variable_name).or_not(),
        after("when", single).or_not(),
    )))?;
    Ok(WindowCondition { current, position, previous, next, when })
}

fn intermediate_clause<'a>(input: &mut Input<'a, '_>) -> Parsed<ClauseKind<'a>> {
    input.require_xquery("this clause")?;
    input.parse(choice((
        after("where", boxed(single)).map(ClauseKind::Where),
        after("while", boxed(single)).map(ClauseKind::While),
        after("trace", boxed(single)).map(ClauseKind::Trace),
        after("count", variable_name).map(ClauseKind::Count),
        token("group").then(token("by")).ignore_then(separated(grouping_key, ",")).map(ClauseKind::GroupBy),
        custom(order_by),
    )))
}

fn grouping_key<'a>(input: &mut Input<'a, '_>) -> Parsed<GroupingKey<'a>> {
    let variable = variable(input)?;
    let has_value = variable.ty.is_some() || input.at(":=");
    let value = if has_value { Some(input.parse(after(":=", single))?) } else { None };
    Ok(GroupingKey { variable, value, collation: input.parse(after("collation", uri).or_not())? })
}

fn order_by<'a>(input: &mut Input<'a, '_>) -> Parsed<ClauseKind<'a>> {
    let stable = input.eat("stable");
    let keys = input.parse(token("order").then(token("by")).ignore_then(separated(order_key, ",")))?;
    Ok(ClauseKind::OrderBy { stable, keys })
}

fn order_key<'a>(input: &mut Input<'a, '_>) -> Parsed<OrderKey<'a>> {
    let value = single(input)?;
    let descending = !input.eat("ascending") && input.eat("descending");
    let empty_greatest = if input.eat("empty") { Some(input.either("greatest", "least")?) } else { None };
    Ok(OrderKey { value, descending, empty_greatest, collation: input.parse(after("collation", uri).or_not())? })
}
