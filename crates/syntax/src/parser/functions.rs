//! Calls, arrows, function items, signatures and annotations.

use chumsky::prelude::*;

use super::combinators::{Nodes, after, between, boxed, list, separated, slice, token};
use super::control::{enclosed, single};
use super::primary::{constant, name, ncname, primary, variable};
use super::reserved::calls_own_function;
use super::types::type_declaration;
use super::{Input, Parsed, Tokens};
use crate::ast::{
    Annotation, Argument, ArrowTarget, Expr, ExprKind, InlineFunction, Name, Number, NumberKind, Parameter, Signature,
    Suffix, SuffixKind,
};
use crate::lexer::Kind;

/// An EQName that is not a reserved function name.
fn function_name<'a>(input: &mut Input<'a, '_>) -> Parsed<&'a Name<'a>> {
    let token = input.token();
    let word = token.text;
    match word {
        "if" | "switch" | "typeswitch" => input.reject(
            token.span,
            format!("`{word}` is not a function name; as an operand, the `{word}` expression needs parentheses"),
        ),
        _ if input.shared().reserved.forbids_function(word) => {
            input.reject(token.span, format!("`{word}` is reserved; as the name of a function it needs a prefix"))
        }
        _ => name(input),
    }
}

/// `FunctionCall`
pub fn call<'a>(input: &mut Input<'a, '_>) -> Parsed<ExprKind<'a>> {
    Ok(ExprKind::Call { name: function_name(input)?, arguments: arguments(input)? })
}

/// `ArgumentList`
fn arguments<'a>(input: &mut Input<'a, '_>) -> Parsed<&'a [Argument<'a>]> {
    let arguments = input.parse(list("(", argument, ")"))?;
    let mut keywords = arguments.iter().map(|argument| argument.keyword).skip_while(Option::is_none);
    if let Some(Some(first)) = keywords.next()
        && keywords.any(|keyword| keyword.is_none())
    {
        return input.reject(first.span, format!("every argument after `{first} :=` needs a keyword too"));
    }
    Ok(arguments)
}

fn argument<'a>(input: &mut Input<'a, '_>) -> Parsed<Argument<'a>> {
    let has_keyword = input.ahead(1).text == ":=";
    let keyword = if has_keyword { Some(input.parse(custom(name).then_ignore(token(":=")))?) } else { None };
    Ok(Argument { keyword, value: argument_value(input)? })
}

fn argument_value<'a>(input: &mut Input<'a, '_>) -> Parsed<Option<Expr<'a>>> {
    if matches!(input.ahead(1).text, "," | ")") && input.eat("?") {
        return Ok(None);
    }
    single(input).map(Some)
}

/// `PositionalArgumentList`
pub fn positional_arguments<'a>(input: &mut Input<'a, '_>) -> Parsed<&'a [Argument<'a>]> {
    let arguments = input.parse(list("(", argument, ")"))?;
    match arguments.iter().find_map(|argument| argument.keyword) {
        Some(keyword) => input.reject(keyword.span, "only a static function call can have keyword arguments"),
        None => Ok(arguments),
    }
}

/// `=?> name(arguments)`, which cannot have placeholders.
pub fn method_call<'a>(input: &mut Input<'a, '_>) -> Parsed<SuffixKind<'a>> {
    let (name, arguments) = input.parse(after("=?>", ncname).then(list("(", single, ")")))?;
    Ok(SuffixKind::Method { name, arguments })
}

/// `SequenceArrowTarget` or `MappingArrowTarget`
pub fn arrow<'a>(input: &mut Input<'a, '_>) -> Parsed<Suffix<'a>> {
    let start = input.token().span;
    let mapping = input.either("=!>", "=>")?;
    let (first, second) = (input.token(), input.ahead(1).text);
    let dynamic = match (first.text, second) {
        _ if calls_own_function(input) => false,
        ("$" | "(" | "{" | "[" | "%", _) | ("fn" | "function", "(" | "{") | ("map" | "array", "{") => true,
        _ if first.is_name() => second == "#" && matches!(input.ahead(2).kind, Kind::Number(_)),
        _ => return input.expected("a function to call"),
    };
    let (target, arguments) = if dynamic {
        (ArrowTarget::Dynamic(boxed(primary)(input)?), positional_arguments(input)?)
    } else {
        (ArrowTarget::Static(function_name(input)?), arguments(input)?)
    };
    Ok(Suffix { kind: SuffixKind::Arrow { mapping, target, arguments }, span: input.since(start) })
}

/// `NamedFunctionRef`
pub fn function_ref<'a>(input: &mut Input<'a, '_>) -> Parsed<ExprKind<'a>> {
    let name = function_name(input)?;
    input.expect("#")?;
    let arity = input.take("the function's arity", |token| match token.kind {
        Kind::Number(Number { kind: NumberKind::Integer { radix: 10 }, digits }) => Some(digits),
        _ => None,
    })?;
    Ok(ExprKind::FunctionRef { name, arity })
}

/// `InlineFunctionExpr`
pub fn inline_function<'a>(input: &mut Input<'a, '_>) -> Parsed<ExprKind<'a>> {
    // The one annotation that XPath has too.
    let is_method =
        input.at("%") && input.ahead(1).text == "method" && matches!(input.ahead(2).text, "fn" | "function");
    let annotations = if is_method { input.parse(slice(custom(annotation).repeated()))? } else { annotations(input)? };
    input.shared().has_methods |= annotations.iter().any(|annotation| annotation.name.local == "method");
    input.either("function", "fn")?;
    let (parameters, result) = if input.at("(") {
        (Some(input.parse(list("(", variable, ")"))?), type_declaration(input)?)
    } else {
        (None, None)
    };
    let body = enclosed(input)?;
    Ok(ExprKind::InlineFunction(input.alloc(InlineFunction { annotations, parameters, result, body })))
}

/// The name, parameters and result type of a declared function.
pub fn signature<'a>(input: &mut Input<'a, '_>) -> Parsed<Signature<'a>> {
    let (name, parameters, result) =
        input.parse(group((custom(function_name), list("(", parameter, ")"), custom(type_declaration))))?;
    Ok(Signature { name, parameters, result })
}

fn parameter<'a>(input: &mut Input<'a, '_>) -> Parsed<Parameter<'a>> {
    let (variable, default) = input.parse(custom(variable).then(after(":=", boxed(single)).or_not()))?;
    Ok(Parameter { variable, default })
}

/// `Annotation*`
pub fn annotations<'a>(input: &mut Input<'a, '_>) -> Parsed<&'a [Annotation<'a>]> {
    if !input.at("%") {
        return Ok(&[]);
    }
    input.require_xquery("an annotation")?;
    input.parse(slice(custom(annotation).repeated()))
}

/// `(CompatibilityAnnotation | Annotation)*`. The bare word `updating` stands for `%updating`.
pub fn declaration_annotations<'a>(input: &mut Input<'a, '_>) -> Parsed<&'a [Annotation<'a>]> {
    let mut all = Nodes::from_slice(annotations(input)?);
    while input.at("updating") {
        all.push(Annotation { name: name(input)?, values: &[] });
        all.extend_from_slice(annotations(input)?);
    }
    Ok(input.alloc_slice(&all))
}

fn annotation<'a>(input: &mut Input<'a, '_>) -> Parsed<Annotation<'a>> {
    let (name, values) = input.parse(after("%", name).then(between("(", separated(constant, ","), ")").or_not()))?;
    Ok(Annotation { name, values: values.unwrap_or_default() })
}
