//! Paths, axis steps and node tests.

use chumsky::prelude::*;

use super::combinators::{Nodes, between, separated, slice};
use super::control::{enclosed, expr};
use super::primary::{name, postfix, starts_primary};
use super::reserved::reject_operator_as_name;
use super::types::{item_type, starts_node_type};
use super::{Input, Parsed, Tokens};
use crate::SyntaxError;
use crate::ast::{Axis, Expr, ExprKind, ItemType, NameTest, NodeTest, Step};
use crate::lexer::Kind;

const ANY_GNODE: NodeTest<'static> = NodeTest::Type(&ItemType::GNode);
const DOUBLE_SLASH: Step<'static> = Step { axis: Axis::DescendantOrSelf, test: ANY_GNODE, predicates: &[] };

/// `PathExpr`
pub fn path<'a>(input: &mut Input<'a, '_>) -> Parsed<Expr<'a>> {
    let start = input.token();
    let root = Expr { kind: ExprKind::Root, span: start.span };
    let first = if matches!(start.text, "/" | "//") { root } else { step(input)? };
    if !matches!(input.token().text, "/" | "//") {
        return Ok(first);
    }
    let mut steps = Nodes::from_slice(&[first]);
    while matches!(input.token().text, "/" | "//") {
        let slash = input.advance();
        if slash.text == "//" {
            steps.push(Expr { kind: ExprKind::Step(&DOUBLE_SLASH), span: slash.span });
        } else if slash.span == start.span && !starts_primary(input) && !starts_axis_step(input) {
            return Ok(root);
        }
        steps.push(step(input)?);
    }
    let steps = input.alloc_slice(&steps);
    Ok(input.expr(start.span, ExprKind::Path(steps)))
}

fn starts_axis_step(input: &mut Input<'_, '_>) -> bool {
    let token = input.token();
    token.is_name() || matches!(token.kind, Kind::Wildcard(_)) || matches!(token.text, "@" | ".." | "*")
}

/// `StepExpr`
fn step<'a>(input: &mut Input<'a, '_>) -> Parsed<Expr<'a>> {
    if starts_axis_step(input) && !starts_primary(input) { axis_step(input) } else { postfix(input) }
}

fn axis_step<'a>(input: &mut Input<'a, '_>) -> Parsed<Expr<'a>> {
    let start = input.token().span;
    let (axis, test) = if input.eat("..") {
        (Axis::Parent, ANY_GNODE)
    } else if input.eat("@") {
        (Axis::Attribute, node_test(input)?)
    } else if input.ahead(1).text == "::" {
        (axis(input)?, node_test(input)?)
    } else {
        reject_operator_as_name(input)?;
        let test = simple_node_test(input)?;
        let axis = match test {
            NodeTest::Type(ItemType::Attribute { .. } | ItemType::SchemaAttribute(_)) => Axis::Attribute,
            NodeTest::Type(ItemType::NamespaceNode) if input.is_xquery() => {
                let error = SyntaxError::new("XQST0134", input.since(start), "XQuery has no namespace axis");
                return input.abort(error);
            }
            NodeTest::Type(ItemType::NamespaceNode) => Axis::Namespace,
            _ => Axis::Child,
        };
        (axis, test)
    };
    let predicates = if input.at("[") { input.parse(slice(custom(predicate).repeated()))? } else { &[] };
    let step = input.alloc(Step { axis, test, predicates });
    Ok(input.expr(start, ExprKind::Step(step)))
}

/// `Predicate`
pub fn predicate<'a>(input: &mut Input<'a, '_>) -> Parsed<Expr<'a>> {
    input.parse(between("[", custom(expr), "]"))
}

fn axis(input: &mut Input<'_, '_>) -> Parsed<Axis> {
    let token = input.token();
    let axis = match token.text {
        "child" => Axis::Child,
        "attribute" => Axis::Attribute,
        "self" => Axis::Itself,
        "descendant" => Axis::Descendant,
        "descendant-or-self" => Axis::DescendantOrSelf,
        "parent" => Axis::Parent,
        "ancestor" => Axis::Ancestor,
        "ancestor-or-self" => Axis::AncestorOrSelf,
        "following" => Axis::Following,
        "following-or-self" => Axis::FollowingOrSelf,
        "following-sibling" => Axis::FollowingSibling,
        "following-sibling-or-self" => Axis::FollowingSiblingOrSelf,
        "preceding" => Axis::Preceding,
        "preceding-or-self" => Axis::PrecedingOrSelf,
        "preceding-sibling" => Axis::PrecedingSibling,
        "preceding-sibling-or-self" => Axis::PrecedingSiblingOrSelf,
        "namespace" if input.is_xquery() => return input.reject(token.span, "XQuery has no namespace axis"),
        "namespace" => Axis::Namespace,
        _ => return input.expected("the name of an axis"),
    };
    input.advance();
    input.expect("::")?;
    Ok(axis)
}

fn node_test<'a>(input: &mut Input<'a, '_>) -> Parsed<NodeTest<'a>> {
    match input.token().text {
        "(" => Ok(match input.parse(between("(", separated(simple_node_test, "|"), ")"))? {
            [only] => *only,
            tests => NodeTest::Union(tests),
        }),
        "{" => enclosed(input).map(|keys| NodeTest::Dynamic(input.alloc(keys))),
        _ => simple_node_test(input),
    }
}

fn simple_node_test<'a>(input: &mut Input<'a, '_>) -> Parsed<NodeTest<'a>> {
    if starts_node_type(input) {
        return item_type(input).map(|ty| NodeTest::Type(input.alloc(ty)));
    }
    name_test(input).map(NodeTest::Name)
}

/// `NameTestUnion`
pub fn name_tests<'a>(input: &mut Input<'a, '_>) -> Parsed<&'a [NameTest<'a>]> {
    input.parse(separated(name_test, "|"))
}

fn name_test<'a>(input: &mut Input<'a, '_>) -> Parsed<NameTest<'a>> {
    if input.token().is_name() {
        return name(input).map(NameTest::Name);
    }
    input.take("a name or a wildcard", |token| match token.kind {
        Kind::Wildcard(test) => Some(*test),
        _ => (token.text == "*").then_some(NameTest::Any),
    })
}
