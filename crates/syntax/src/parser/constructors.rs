//! Node constructors and string templates.

use chumsky::prelude::*;

use super::combinators::{Nodes, between, boxed};
use super::control::{enclosed, expr};
use super::primary::{name, qname_literal};
use super::{Input, Parsed, Tokens};
use crate::ast::{Content, DirectAttribute, DirectElement, Expr, ExprKind, Name, NodeConstructor, NodeName, Part};
use crate::lexer::Kind;

pub fn starts_computed(input: &mut Input<'_, '_>) -> bool {
    let (keyword, next) = (input.token().text, input.ahead(1));
    match keyword {
        "document" | "text" | "comment" => next.text == "{",
        "element" | "attribute" | "namespace" | "processing-instruction" => match next.text {
            "{" => true,
            "#" => input.ahead(2).is_name(),
            _ => next.is_name() && !input.shared().reserved.forbids_node(next) && input.ahead(2).text == "{",
        },
        _ => false,
    }
}

/// `ComputedConstructor`
pub fn computed<'a>(input: &mut Input<'a, '_>) -> Parsed<ExprKind<'a>> {
    let kind = match input.advance().text {
        "document" => NodeConstructor::Document,
        "text" => NodeConstructor::Text,
        "comment" => NodeConstructor::Comment,
        "element" => NodeConstructor::Element(node_name(input)?),
        "attribute" => NodeConstructor::Attribute(node_name(input)?),
        "namespace" => NodeConstructor::Namespace(node_ncname(input)?),
        _ => NodeConstructor::ProcessingInstruction(node_ncname(input)?),
    };
    Ok(ExprKind::Node { kind, content: boxed(enclosed)(input)? })
}

fn node_name<'a>(input: &mut Input<'a, '_>) -> Parsed<NodeName<'a>> {
    if input.token().is_name() {
        input.require_xquery("a constructor's name without `#`")?;
    }
    input.parse(choice((
        custom(name).map(NodeName::Plain),
        custom(qname_literal).map(NodeName::Literal),
        between("{", custom(boxed(expr)), "}").map(NodeName::Computed),
    )))
}

fn node_ncname<'a>(input: &mut Input<'a, '_>) -> Parsed<NodeName<'a>> {
    match node_name(input)? {
        NodeName::Plain(name) | NodeName::Literal(name) if !name.is_ncname() => {
            input.reject(name.span, format!("expected a name without a prefix, found `{name}`"))
        }
        name => Ok(name),
    }
}

/// `DirectConstructor`
pub fn direct<'a>(input: &mut Input<'a, '_>) -> Parsed<Expr<'a>> {
    let start = input.token();
    let (kind, text) = match start.kind {
        Kind::Element(name) => return element(input, name),
        Kind::Comment(text) => (NodeConstructor::Comment, text),
        Kind::Instruction(target, &text) => (NodeConstructor::ProcessingInstruction(NodeName::Plain(target)), text),
        _ => return input.expected("element content"),
    };
    input.advance();
    let content = input.alloc(Expr { kind: ExprKind::String(text), span: start.span });
    Ok(Expr { kind: ExprKind::Node { kind, content }, span: start.span })
}

fn element<'a>(input: &mut Input<'a, '_>, name: &'a Name<'a>) -> Parsed<Expr<'a>> {
    let start = input.advance().span;
    let mut attributes = Nodes::new();
    while let Kind::Attribute(name) = input.token().kind {
        attributes.push(DirectAttribute { name, value: parts(input)? });
    }
    let mut content = Nodes::new();
    loop {
        content.push(match input.token().kind {
            Kind::Text(text) => skip(input, Content::Text(text)),
            Kind::BoundarySpace(text) => skip(input, Content::BoundarySpace(text)),
            Kind::Symbol => Content::Enclosed(enclosed(input)?),
            Kind::Close => break,
            _ => Content::Constructor(input.nested(direct)?),
        });
    }
    input.advance();
    let element =
        DirectElement { name, attributes: input.alloc_slice(&attributes), content: input.alloc_slice(&content) };
    let kind = ExprKind::DirectElement(input.alloc(element));
    Ok(input.expr(start, kind))
}

/// `StringTemplate` or `StringConstructor`
pub fn template<'a>(input: &mut Input<'a, '_>) -> Parsed<ExprKind<'a>> {
    parts(input).map(ExprKind::Template)
}

/// An opening token, text and enclosed expressions, and the closing token.
fn parts<'a>(input: &mut Input<'a, '_>) -> Parsed<&'a [Part<'a>]> {
    input.advance();
    let mut parts = Nodes::new();
    loop {
        parts.push(match input.token().kind {
            Kind::Text(text) => skip(input, Part::Text(text)),
            Kind::Close => break,
            _ => Part::Enclosed(enclosed(input)?),
        });
    }
    input.advance();
    Ok(input.alloc_slice(&parts))
}

/// Moves past the token that `node` was made from.
fn skip<T>(input: &mut Input<'_, '_>, node: T) -> T {
    input.advance();
    node
}
