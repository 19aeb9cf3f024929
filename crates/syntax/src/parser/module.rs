//! Modules and prologs.

use chumsky::prelude::*;

use super::combinators::{Nodes, after, boxed, list, separated, slice, token};
use super::control::{enclosed, expr, single};
use super::functions::{declaration_annotations, signature};
use super::primary::{name, ncname, string, uri, variable};
use super::reserved::Reserved;
use super::types::{field, item_type, type_declaration};
use super::update::revalidation;
use super::{Input, Parsed, Tokens};
use crate::SyntaxError;
use crate::ast::{
    Declaration, DeclarationKind, Expr, Field, ItemType, Module, ModuleKind, Occurrence, SchemaPrefix, SequenceType,
};

/// `Module`
pub fn xquery_module<'a>(input: &mut Input<'a, '_>) -> Parsed<Module<'a>> {
    let (mut version, mut encoding) = (None, None);
    if matches!(input.ahead(1).text, "version" | "encoding") && input.eat("xquery") {
        let declaration = after("version", version_number).or_not().then(after("encoding", encoding_name).or_not());
        (version, encoding) = input.parse(declaration.then_ignore(token(";")))?;
        input.shared().reserved = Reserved::for_module(version, input.shared().tokens);
    }
    let start = input.token().span;
    let mut library = None;
    if input.ahead(1).text == "namespace" && input.eat("module") {
        let (prefix, uri) = input.parse(custom(namespace_prefix).then(custom(uri)).then_ignore(token(";")))?;
        library = Some(ModuleKind::Library { prefix, uri, span: input.since(start) });
    }
    let declarations = prolog(input)?;
    let kind = library.map_or_else(|| expr(input).map(ModuleKind::Main), Ok)?;
    Ok(Module { version, encoding, declarations, kind, has_methods: input.shared().has_methods })
}

/// `XPath`
pub fn xpath_module<'a>(input: &mut Input<'a, '_>) -> Parsed<Module<'a>> {
    let declarations = prolog(input)?;
    let kind = ModuleKind::Main(expr(input)?);
    Ok(Module { version: None, encoding: None, declarations, kind, has_methods: input.shared().has_methods })
}

fn version_number<'a>(input: &mut Input<'a, '_>) -> Parsed<&'a str> {
    let span = input.token().span;
    match string(input)? {
        version @ ("1.0" | "3.0" | "3.1" | "4.0") => Ok(version),
        other => {
            let message = format!("XQuery version \"{other}\" is not supported; use 1.0, 3.0, 3.1 or 4.0");
            input.abort(SyntaxError::new("XQST0031", span, message))
        }
    }
}

fn encoding_name<'a>(input: &mut Input<'a, '_>) -> Parsed<&'a str> {
    let span = input.token().span;
    let encoding = string(input)?;
    if encoding.starts_with(|c: char| c.is_ascii_alphabetic())
        && encoding.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '.' | '_' | '-'))
    {
        return Ok(encoding);
    }
    input.abort(SyntaxError::new("XQST0087", span, format!("\"{encoding}\" is not the name of an encoding")))
}

fn prolog<'a>(input: &mut Input<'a, '_>) -> Parsed<&'a [Declaration<'a>]> {
    let mut declarations = Nodes::<Declaration<'a>>::new();
    while starts_declaration(input) {
        let start = input.token().span;
        let kind = if input.eat("import") { import(input)? } else { declaration(input)? };
        let span = input.since(start);
        let allowed_in_xpath = match kind {
            DeclarationKind::DefaultElementNamespace { fixed: false, .. } => declarations.is_empty(),
            _ => matches!(kind, DeclarationKind::Namespace { .. }),
        };
        if !allowed_in_xpath && !input.is_xquery() {
            return input.reject(span, "XPath can declare only a default element namespace and then prefixes");
        }
        if !is_definition(&kind) && declarations.last().is_some_and(|last| is_definition(&last.kind)) {
            let message = "imports, namespaces and settings must come before variables, functions, types and options";
            return input.reject(span, message);
        }
        input.expect(";")?;
        declarations.push(Declaration { kind, span });
    }
    Ok(input.alloc_slice(&declarations))
}

/// `declare` and `import` are element names only if an operator follows.
fn starts_declaration(input: &mut Input<'_, '_>) -> bool {
    let next = input.ahead(1);
    let is_operator = next.operator.is_some() || matches!(next.text, "instance" | "treat" | "castable" | "cast");
    matches!(input.token().text, "declare" | "import") && (next.text == "%" || (next.is_word() && !is_operator))
}

/// Whether the declaration belongs to the second part of the prolog.
fn is_definition(kind: &DeclarationKind<'_>) -> bool {
    use DeclarationKind as D;
    matches!(
        kind,
        D::ContextValue { .. }
            | D::Variable { .. }
            | D::Function { .. }
            | D::Type { .. }
            | D::Record { .. }
            | D::Option { .. }
    )
}

/// `namespace prefix =`
fn namespace_prefix<'a>(input: &mut Input<'a, '_>) -> Parsed<&'a str> {
    input.parse(after("namespace", ncname).then_ignore(token("=")))
}

fn import<'a>(input: &mut Input<'a, '_>) -> Parsed<DeclarationKind<'a>> {
    let locations = token("at").ignore_then(separated(uri, ",")).or_not().map(Option::unwrap_or_default);
    let target = custom(uri).then(locations);
    if input.either("module", "schema")? {
        let (prefix, (uri, locations)) = input.parse(custom(namespace_prefix).or_not().then(target))?;
        return Ok(DeclarationKind::ModuleImport { prefix, uri, locations });
    }
    let default = token("fixed").or_not().then_ignore(group((token("default"), token("element"), token("namespace"))));
    let prefix = choice((
        custom(namespace_prefix).map(SchemaPrefix::Namespace),
        default.map(|fixed| SchemaPrefix::DefaultElementNamespace { fixed: fixed.is_some() }),
    ));
    let (prefix, (uri, locations)) = input.parse(prefix.or_not().then(target))?;
    Ok(DeclarationKind::SchemaImport { prefix, uri, locations })
}

fn declaration<'a>(input: &mut Input<'a, '_>) -> Parsed<DeclarationKind<'a>> {
    use DeclarationKind as D;
    input.expect("declare")?;
    Ok(match input.token().text {
        "namespace" => D::Namespace { prefix: namespace_prefix(input)?, uri: uri(input)? },
        "default" | "fixed" => default(input)?,
        _ if input.eat("boundary-space") => D::BoundarySpace { preserve: input.either("preserve", "strip")? },
        _ if input.eat("base-uri") => D::BaseUri(uri(input)?),
        _ if input.eat("construction") => D::Construction { preserve: input.either("preserve", "strip")? },
        _ if input.eat("ordering") => D::Ordering { ordered: input.either("ordered", "unordered")? },
        _ if input.eat("copy-namespaces") => {
            let preserve = input.either("preserve", "no-preserve")?;
            input.expect(",")?;
            D::CopyNamespaces { preserve, inherit: input.either("inherit", "no-inherit")? }
        }
        _ if input.eat("revalidation") => D::Revalidation(revalidation(input)?),
        _ if input.eat("decimal-format") => {
            D::DecimalFormat { name: Some(name(input)?), properties: properties(input)? }
        }
        _ if input.eat("context") => context_value(input)?,
        _ if input.eat("option") => D::Option { name: name(input)?, value: string(input)? },
        _ => annotated(input)?,
    })
}

fn default<'a>(input: &mut Input<'a, '_>) -> Parsed<DeclarationKind<'a>> {
    use DeclarationKind as D;
    let fixed = input.eat("fixed");
    input.expect("default")?;
    Ok(if fixed || matches!(input.token().text, "element" | "function") {
        let is_element = input.either("element", "function")?;
        let uri = input.parse(after("namespace", uri))?;
        if is_element { D::DefaultElementNamespace { fixed, uri } } else { D::DefaultFunctionNamespace { fixed, uri } }
    } else if input.eat("collation") {
        D::DefaultCollation(uri(input)?)
    } else if input.eat("order") {
        input.expect("empty")?;
        D::EmptyOrder { greatest: input.either("greatest", "least")? }
    } else if input.eat("decimal-format") {
        D::DecimalFormat { name: None, properties: properties(input)? }
    } else {
        return input.expected("`element`, `function`, `collation`, `order` or `decimal-format`");
    })
}

const DECIMAL_FORMAT_PROPERTIES: [&str; 11] = [
    "decimal-separator",
    "grouping-separator",
    "exponent-separator",
    "pattern-separator",
    "infinity",
    "minus-sign",
    "NaN",
    "percent",
    "per-mille",
    "zero-digit",
    "digit",
];

fn properties<'a>(input: &mut Input<'a, '_>) -> Parsed<&'a [(&'a str, &'a str)]> {
    let property = custom(|input: &mut Input<'a, '_>| {
        input.take("a property", |token| DECIMAL_FORMAT_PROPERTIES.contains(&token.text).then_some(token.text))
    });
    input.parse(slice(property.then(after("=", string)).repeated()))
}

fn context_value<'a>(input: &mut Input<'a, '_>) -> Parsed<DeclarationKind<'a>> {
    let start = input.token().span;
    let ty = if input.either("value", "item")? {
        type_declaration(input)?
    } else {
        let item = input.parse(after("as", item_type).or_not())?.unwrap_or(ItemType::Item);
        let span = input.since(start);
        Some(input.alloc(SequenceType { item, occurrence: Occurrence::ONE, span }))
    };
    let (external, value) = initializer(input)?;
    Ok(DeclarationKind::ContextValue { ty, external, value })
}

/// Whether a variable is external, and its value or default.
fn initializer<'a>(input: &mut Input<'a, '_>) -> Parsed<(bool, Option<&'a Expr<'a>>)> {
    let external = !input.either(":=", "external")?;
    let value = if !external || input.eat(":=") { Some(boxed(single)(input)?) } else { None };
    Ok((external, value))
}

/// The declarations that can have annotations.
fn annotated<'a>(input: &mut Input<'a, '_>) -> Parsed<DeclarationKind<'a>> {
    use DeclarationKind as D;
    let annotations = declaration_annotations(input)?;
    let body = choice((token("external").to(None), custom(boxed(enclosed)).map(Some)));
    let parsed = input.parse(choice((
        after("variable", variable).then(custom(initializer)).map(|(variable, (external, value))| D::Variable {
            annotations,
            variable,
            external,
            value,
        }),
        after("function", boxed(signature)).then(body).map(|(signature, body)| D::Function {
            annotations,
            signature,
            body,
        }),
        after("type", name).then(after("as", boxed(item_type))).map(|(name, ty)| D::Type { annotations, name, ty }),
        after("record", name).then(list("(", field_with_default, ")")).map(|(name, fields)| D::Record {
            annotations,
            name,
            fields,
        }),
    )));
    parsed.or_else(|_| input.expected("something to declare, such as `variable` or `function`"))
}

/// `ExtendedFieldDeclaration`
fn field_with_default<'a>(input: &mut Input<'a, '_>) -> Parsed<Field<'a>> {
    let (field, default) = input.parse(custom(field).then(after(":=", boxed(single)).or_not()))?;
    Ok(Field { default, span: input.since(field.span), ..field })
}
