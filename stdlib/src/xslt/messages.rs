//! `xsl:message`, `xsl:assert` and warnings.

use xq4_formats::serialize::{self, Method, Parameters};
use xq4_vm::{Call, native};
use xq4_xdm::tree::ContentBuilder;
use xq4_xdm::{Error, Node, NodeKind, QName, Result, Value, ns};

pub const FUNCTIONS: crate::Family = &[MESSAGE, WARNING];

/// A message must not fail, so what a document cannot hold is shown as text.
fn as_document(items: &Value) -> Result<Node> {
    let mut builder = ContentBuilder::default();
    builder.open_document();
    for item in items {
        match &item {
            Value::Node(node) if node.kind() < NodeKind::Attribute => builder.copy(node)?,
            _ if item.is_atomic() => builder.content(&item)?,
            _ => builder.content(
                &serialize::to_string(&item, &Parameters { method: Method::Adaptive, ..Parameters::default() })?.into(),
            )?,
        }
    }
    builder.finish(None)
}

/// Text alone is shown as it is, and anything with markup as XML.
fn shown(document: &Node) -> Result<String> {
    if document.children().all(|child| child.kind() == NodeKind::Text) {
        return Ok(document.text().into());
    }
    serialize::to_string(
        &document.clone().into(),
        &Parameters { omit_xml_declaration: Some(true), ..Parameters::default() },
    )
}

fn deliver(cx: &Call, document: &Node, code: Option<&QName>) -> Result<()> {
    match (&cx.environment.message, &cx.environment.trace) {
        (Some(message), _) => message(document, code),
        (None, Some(trace)) => trace(code.is_none().then_some("warning:"), &shown(document)?),
        (None, None) => {}
    }
    Ok(())
}

/// `default` is the local name of the code for a `code` that is absent or is not a name.
#[native(
    "local:message($items as item()*, $terminates as xs:boolean, $code as xs:string?, $default as xs:string) as empty-sequence()",
    effects
)]
fn message(cx: &mut Call, items: Value, terminates: bool, code: Option<&str>, default: &str) -> Result<()> {
    let code = code.and_then(|code| cx.statics().namespaces.expand(code, "").ok());
    let (code, document) = (code.unwrap_or_else(|| QName::new("err", ns::ERR, default)), as_document(&items)?);
    deliver(cx, &document, Some(&code))?;
    if !terminates {
        return Ok(());
    }
    let mut error = Error::new(
        code,
        Some(shown(&document)?).filter(|text| !text.is_empty()).unwrap_or_else(|| "the stylesheet stopped".into()),
    );
    error.value = document.into();
    Err(error)
}

#[native("local:warning($problem as xs:string, $item as item()) as empty-sequence()", effects)]
fn warning(cx: &mut Call, problem: &str, item: &Value) -> Result<()> {
    deliver(cx, &as_document(&format!("{problem} {}", item.describe()).into())?, None)
}
