//! The expressions of the XQuery Update Facility. Each starts with two tokens that cannot start any other expression, so
//! none of its words is reserved.

use chumsky::prelude::*;

use super::combinators::{after, boxed, list, separated};
use super::control::{enclosed, single};
use super::primary::{primary, variable_name};
use super::{Input, Parsed, Tokens};
use crate::ast::{CopyModify, Expr, ExprKind, InsertPlace, Name, Revalidation, Suffix, SuffixKind, Update};

/// `InsertExpr`, `DeleteExpr`, `ReplaceExpr`, `RenameExpr` or `UpdatingFunctionCall`
pub fn update<'a>(input: &mut Input<'a, '_>) -> Parsed<ExprKind<'a>> {
    let keyword = input.token().text;
    input.require_xquery("an updating expression")?;
    input.advance();
    let is_value = input.advance().text == "value";
    if is_value {
        input.expect("of")?;
        input.expect("node")?;
    }
    let update = match keyword {
        "insert" => Update::Insert { source: single(input)?, place: place(input)?, target: single(input)? },
        "delete" => Update::Delete(single(input)?),
        "replace" => {
            Update::Replace { is_value, target: single(input)?, replacement: input.parse(after("with", single))? }
        }
        "rename" => Update::Rename { target: single(input)?, name: input.parse(after("as", single))? },
        _ => Update::Invoke { function: primary(input)?, arguments: input.parse(list("(", single, ")"))? },
    };
    Ok(ExprKind::Update(input.alloc(update)))
}

/// `InsertExprTargetChoice`
fn place(input: &mut Input<'_, '_>) -> Parsed<InsertPlace> {
    if input.eat("as") {
        let place = if input.either("first", "last")? { InsertPlace::AsFirst } else { InsertPlace::AsLast };
        return input.expect("into").map(|()| place);
    }
    input.take("`into`, `as first into`, `as last into`, `before` or `after`", |token| match token.text {
        "into" => Some(InsertPlace::Into),
        "before" => Some(InsertPlace::Before),
        "after" => Some(InsertPlace::After),
        _ => None,
    })
}

/// `CopyModifyExpr`
pub fn copy_modify<'a>(input: &mut Input<'a, '_>) -> Parsed<ExprKind<'a>> {
    input.require_xquery("`copy`")?;
    input.advance();
    let (copies, updates, result) =
        input.parse(group((separated(copy, ","), after("modify", single), after("return", single))))?;
    Ok(ExprKind::CopyModify(input.alloc(CopyModify { copies, updates, result })))
}

fn copy<'a>(input: &mut Input<'a, '_>) -> Parsed<(&'a Name<'a>, Expr<'a>)> {
    input.parse(custom(variable_name).then(after(":=", single)))
}

pub fn starts_transform(input: &mut Input<'_, '_>) -> bool {
    match input.token().text {
        "transform" => input.ahead(1).text == "with",
        "update" => input.ahead(1).text == "{",
        _ => false,
    }
}

/// `transform with { … }`, or the extension `update { … }`.
pub fn transform<'a>(input: &mut Input<'a, '_>) -> Parsed<Suffix<'a>> {
    input.require_xquery("changing a copy")?;
    let start = input.advance();
    let each = start.text == "update";
    if !each {
        input.expect("with")?;
    }
    let kind = SuffixKind::Transform { each, updates: boxed(enclosed)(input)? };
    Ok(Suffix { kind, span: input.since(start.span) })
}

/// The mode of a `RevalidationDecl`.
pub fn revalidation(input: &mut Input<'_, '_>) -> Parsed<Revalidation> {
    input.take("`strict`, `lax` or `skip`", |token| {
        [Revalidation::Strict, Revalidation::Lax, Revalidation::Skip].into_iter().find(|it| it.keyword() == token.text)
    })
}
