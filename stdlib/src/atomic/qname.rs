//! Functions on QNames.

use xq4_vm::{Call, native};
use xq4_xdm::{AtomicType, Node, QName, Result, Value, bail, chars, err};

pub const FUNCTIONS: crate::Family = &[
    QNAME,
    RESOLVE_QNAME,
    PARSE_QNAME,
    EXPANDED_QNAME,
    PREFIX_FROM_QNAME,
    LOCAL_NAME_FROM_QNAME,
    NAMESPACE_URI_FROM_QNAME,
    NAMESPACE_URI_FOR_PREFIX,
];

fn split(text: &str) -> Result<(&str, &str)> {
    chars::split_qname(text).ok_or_else(|| err!(FOCA0002, "`{text}` is not a valid name"))
}

#[native("fn:QName($uri as xs:string?, $qname as xs:string) as xs:QName")]
fn qname(uri: &str, qname: &str) -> Result<QName> {
    let (prefix, local) = split(qname)?;
    if uri.is_empty() && !prefix.is_empty() {
        bail!(FOCA0002, "`{qname}` has a prefix, so it needs a namespace");
    }
    Ok(QName::new(prefix, uri, local))
}

#[native("fn:resolve-QName($value as xs:string?, $element as element()) as xs:QName?")]
fn resolve_qname(value: Option<&str>, element: &Node) -> Result<Option<QName>> {
    let Some((prefix, local)) = value.map(chars::trim).map(split).transpose()? else { return Ok(None) };
    match element.resolve_prefix(prefix).unwrap_or_default() {
        "" if !prefix.is_empty() => bail!(FONS0004, "the prefix `{prefix}` is not declared on the element"),
        uri => Ok(Some(QName::new(prefix, uri, local))),
    }
}

#[native("fn:parse-QName($value as xs:string?) as xs:QName?")]
fn parse_qname(cx: &mut Call, value: Option<&str>) -> Result<Option<QName>> {
    value.map(|text| cx.statics().namespaces.expand(text, "")).transpose()
}

#[native("fn:expanded-QName($value as xs:QName?) as xs:string?")]
fn expanded_qname(value: Option<&QName>) -> Option<String> {
    Some(value?.name().expanded())
}

#[native("fn:prefix-from-QName($value as xs:QName?) as xs:NCName?")]
fn prefix_from_qname(value: Option<&QName>) -> Option<Value> {
    let prefix = value?.prefix();
    (!prefix.is_empty()).then(|| Value::String(AtomicType::NcName, prefix.into()))
}

#[native("fn:local-name-from-QName($value as xs:QName?) as xs:NCName?")]
fn local_name_from_qname(value: Option<&QName>) -> Option<Value> {
    Some(Value::String(AtomicType::NcName, value?.local().into()))
}

#[native("fn:namespace-uri-from-QName($value as xs:QName?) as xs:anyURI?")]
fn namespace_uri_from_qname(value: Option<&QName>) -> Option<Value> {
    Some(Value::uri(value?.uri()))
}

#[native("fn:namespace-uri-for-prefix($value as (xs:NCName | enum(''))?, $element as element()) as xs:anyURI?")]
fn namespace_uri_for_prefix(value: &str, element: &Node) -> Option<Value> {
    element.resolve_prefix(value).filter(|uri| !uri.is_empty()).map(Value::uri)
}
