//! Sequence types and item types.

use chumsky::prelude::*;

use super::combinators::{after, between, boxed, list, separated, slice, token};
use super::functions::annotations;
use super::path::name_tests;
use super::primary::{constant, name, ncname, string, uri, variable_name};
use super::{Input, Parsed, Tokens};
use crate::ast::{
    Constant, Field, FunctionType, FunctionTypeParameter, ItemType, JNodeSelector, Occurrence, SequenceType, Span,
};
use crate::lexer::Kind;

/// `TypeDeclaration?`
pub fn type_declaration<'a>(input: &mut Input<'a, '_>) -> Parsed<Option<&'a SequenceType<'a>>> {
    if input.eat("as") { boxed(sequence_type)(input).map(Some) } else { Ok(None) }
}

/// `SequenceType`
pub fn sequence_type<'a>(input: &mut Input<'a, '_>) -> Parsed<SequenceType<'a>> {
    let start = input.token();
    if start.text == "empty-sequence" && input.ahead(1).text == "(" {
        input.parse(group((token("empty-sequence"), token("("), token(")"))))?;
        return Ok(SequenceType { item: ItemType::Item, occurrence: Occurrence::ZERO, span: input.since(start.span) });
    }
    let item = item_type(input)?;
    Ok(with_occurrence(input, start.span, item))
}

/// `CastTarget OccurrenceIndicator?`. The QT4 suite also allows `item()`, which the grammar lacks.
pub fn cast_target<'a>(input: &mut Input<'a, '_>) -> Parsed<SequenceType<'a>> {
    use ItemType::{Array, Enum, Item, Map, Named, Record};
    let start = input.token();
    let item = item_type(input)?;
    if start.text != "(" && !matches!(item, Item | Named(_) | Enum(_) | Array(_) | Map { .. } | Record(_)) {
        let span = input.since(start.span);
        return input.reject(span, "this type cannot be the target of a cast");
    }
    // Before 4.0 these were operators here. An operand after one can only mean that it still is.
    let next = input.ahead(1);
    let starts_operand = matches!(next.kind, Kind::Number(_) | Kind::String(_))
        || matches!(next.kind, Kind::Symbol) && matches!(next.text, "$" | "(" | "@");
    if starts_operand && matches!(input.token().text, "+" | "*") {
        return Ok(SequenceType { item, occurrence: Occurrence::ONE, span: input.since(start.span) });
    }
    Ok(with_occurrence(input, start.span, item))
}

/// After an item type, `?`, `*` and `+` are never operators.
fn with_occurrence<'a>(input: &mut Input<'a, '_>, start: Span, item: ItemType<'a>) -> SequenceType<'a> {
    SequenceType { item, occurrence: occurrence(input), span: input.since(start) }
}

pub fn occurrence(input: &mut Input<'_, '_>) -> Occurrence {
    let indicators = [("?", Occurrence::OPTIONAL), ("*", Occurrence::ANY), ("+", Occurrence::ONE_OR_MORE)];
    indicators.into_iter().find(|(symbol, _)| input.eat(symbol)).map_or(Occurrence::ONE, |found| found.1)
}

pub fn is_node_type(word: &str) -> bool {
    matches!(word, "node" | "gnode" | "jnode" | "document-node" | "element" | "attribute" | "text" | "comment")
        || matches!(word, "processing-instruction" | "namespace-node" | "schema-element" | "schema-attribute")
}

/// Whether a `TypeTest` starts here.
pub fn starts_node_type(input: &mut Input<'_, '_>) -> bool {
    input.ahead(1).text == "(" && is_node_type(input.token().text)
}

/// `ItemType`
pub fn item_type<'a>(input: &mut Input<'a, '_>) -> Parsed<ItemType<'a>> {
    let start = input.token();
    match (start.text, input.ahead(1).text) {
        ("(", _) => input.nested(choice_type),
        ("%", _) | ("fn" | "function", "(") => input.nested(function_type),
        (_, "(") if start.is_word() => input.nested(keyword_type),
        _ if start.is_name() => name(input).map(ItemType::Named),
        _ => input.expected("a type"),
    }
}

fn choice_type<'a>(input: &mut Input<'a, '_>) -> Parsed<ItemType<'a>> {
    Ok(match input.parse(between("(", separated(item_type, "|"), ")"))? {
        [only] => *only,
        alternatives => ItemType::Choice(alternatives),
    })
}

/// The types that are written `keyword(...)`.
fn keyword_type<'a>(input: &mut Input<'a, '_>) -> Parsed<ItemType<'a>> {
    let keyword = input.advance();
    input.expect("(")?;
    let ty = match keyword.text {
        "item" => ItemType::Item,
        "gnode" => ItemType::GNode,
        "node" => ItemType::Node,
        "text" => ItemType::Text,
        "comment" => ItemType::Comment,
        "namespace-node" => ItemType::NamespaceNode,
        "jnode" => jnode_type(input)?,
        "document-node" => document_type(input)?,
        "element" | "attribute" => named_node_type(input, keyword.text == "element")?,
        "schema-element" => ItemType::SchemaElement(name(input)?),
        "schema-attribute" => ItemType::SchemaAttribute(name(input)?),
        "processing-instruction" => {
            ItemType::ProcessingInstruction(input.parse(custom(ncname).or(custom(uri)).or_not())?)
        }
        "enum" => ItemType::Enum(input.parse(separated(string, ","))?),
        "map" if input.eat("*") => ItemType::AnyMap,
        "map" => ItemType::Map { key: boxed(item_type)(input)?, value: input.parse(after(",", boxed(sequence_type)))? },
        "array" if input.eat("*") => ItemType::AnyArray,
        "array" => ItemType::Array(boxed(sequence_type)(input)?),
        "record" if input.eat("*") => ItemType::AnyRecord,
        "record" => ItemType::Record(input.parse(slice(custom(field).separated_by(token(","))))?),
        other => return input.reject(keyword.span, format!("`{other}(…)` is not an item type")),
    };
    input.expect(")")?;
    Ok(ty)
}

fn named_node_type<'a>(input: &mut Input<'a, '_>, is_element: bool) -> Parsed<ItemType<'a>> {
    let arguments = custom(name_tests).then(after(",", name).or_not());
    let (names, annotation) = input.parse(arguments.or_not())?.unwrap_or_default();
    Ok(if is_element {
        ItemType::Element { names, annotation, nillable: annotation.is_some() && input.eat("?") }
    } else {
        ItemType::Attribute { names, annotation }
    })
}

fn document_type<'a>(input: &mut Input<'a, '_>) -> Parsed<ItemType<'a>> {
    let element = match (input.token().text, input.ahead(1).text) {
        (")", _) => return Ok(ItemType::Document(None)),
        ("element" | "schema-element", "(") => item_type(input)?,
        _ => ItemType::Element { names: name_tests(input)?, annotation: None, nillable: false },
    };
    Ok(ItemType::Document(Some(input.alloc(element))))
}

fn jnode_type<'a>(input: &mut Input<'a, '_>) -> Parsed<ItemType<'a>> {
    let selector = choice((
        token("*").to(JNodeSelector::Any),
        token("(").then(token(")")).to(JNodeSelector::Root),
        custom(boxed(jnode_key)).map(JNodeSelector::Key),
    ));
    let arguments = input.parse(selector.then(after(",", boxed(sequence_type)).or_not()).or_not())?;
    let (selector, content) = arguments.unwrap_or((JNodeSelector::Any, None));
    Ok(ItemType::JNode { selector, content })
}

fn jnode_key<'a>(input: &mut Input<'a, '_>) -> Parsed<Constant<'a>> {
    if input.token().is_word() && input.ahead(1).text != "(" {
        ncname(input).map(Constant::String)
    } else {
        constant(input)
    }
}

/// `FieldDeclaration`
pub fn field<'a>(input: &mut Input<'a, '_>) -> Parsed<Field<'a>> {
    let start = input.token().span;
    let (name, ty) = input.parse(custom(string).or(custom(ncname)).then(custom(type_declaration)))?;
    Ok(Field { name, ty, default: None, span: input.since(start) })
}

fn function_type<'a>(input: &mut Input<'a, '_>) -> Parsed<ItemType<'a>> {
    let annotations = annotations(input)?;
    input.either("function", "fn")?;
    if input.ahead(1).text == "*" {
        input.parse(between("(", token("*"), ")"))?;
        return Ok(ItemType::Function { annotations, signature: None });
    }
    let (parameters, result) = input.parse(list("(", function_type_parameter, ")").then(after("as", sequence_type)))?;
    Ok(ItemType::Function { annotations, signature: Some(input.alloc(FunctionType { parameters, result })) })
}

fn function_type_parameter<'a>(input: &mut Input<'a, '_>) -> Parsed<FunctionTypeParameter<'a>> {
    let (name, ty) =
        input.parse(custom(variable_name).then_ignore(token("as")).or_not().then(custom(sequence_type)))?;
    Ok(FunctionTypeParameter { name, ty })
}
