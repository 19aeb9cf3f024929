//! The names of computed nodes, and the nodes that have no children.

use xq4_xdm::tree::ContentBuilder;
use xq4_xdm::{Name, Namespaces, NodeKind, QName, Result, Value, bail, chars, ns};

/// A QName for an element or an attribute; a string for the other kinds.
pub(crate) fn node_name(kind: NodeKind, name: &Value, namespaces: &Namespaces) -> Result<Value> {
    if matches!((kind, name), (NodeKind::Element, Value::QName(plain)) if plain.uri().is_empty()) {
        return Ok(name.clone());
    }
    let name = name.atomize_optional("the name of a node")?;
    let text = name.as_str().map(chars::trim);
    match (kind, &name, text) {
        (NodeKind::Element | NodeKind::Attribute, Value::QName(qname), _) => {
            check_name(kind, qname)?;
            Ok(match (kind, qname.prefix(), qname.uri()) {
                (NodeKind::Attribute, "", uri @ ns::XML) => QName::new("xml", uri, qname.local()).into(),
                (NodeKind::Attribute, "", uri) if !uri.is_empty() => QName::new("ns0", uri, qname.local()).into(),
                _ => name,
            })
        }
        (NodeKind::Element | NodeKind::Attribute, _, Some(text)) => {
            let default = if kind == NodeKind::Element { namespaces.default_element() } else { "" };
            let qname = namespaces.expand(text, default).map_err(|error| error.recode("XQDY0074"))?;
            node_name(kind, &qname.into(), namespaces)
        }
        (NodeKind::ProcessingInstruction | NodeKind::Namespace, Value::QName(qname), _) if qname.uri().is_empty() => {
            node_name(kind, &qname.local().into(), namespaces)
        }
        (NodeKind::ProcessingInstruction, _, Some(target)) => match target {
            _ if !chars::is_ncname(target) => bail!(XQDY0041, "`{target}` cannot name a processing instruction"),
            _ if target.eq_ignore_ascii_case("xml") => bail!(XQDY0064, "`{target}` is a reserved name"),
            _ => Ok(target.into()),
        },
        (NodeKind::Namespace, Value::Empty, _) | (NodeKind::Namespace, _, Some("")) => Ok("".into()),
        (NodeKind::Namespace, _, Some(prefix)) if chars::is_ncname(prefix) => Ok(prefix.into()),
        (NodeKind::Namespace, _, Some(prefix)) => bail!(XQDY0074, "`{prefix}` is not a valid prefix"),
        _ => bail!(XPTY0004, "{} cannot be a name for {}()", name.describe(), kind.keyword()),
    }
}

fn check_name(kind: NodeKind, name: &QName) -> Result<()> {
    let (prefix, uri) = (name.prefix(), name.uri());
    let is_reserved = prefix == "xmlns" || uri == ns::XMLNS || prefix == "xml" && uri != ns::XML;
    let misuses_xml = uri == ns::XML && prefix != "xml";
    match kind {
        NodeKind::Element if is_reserved || misuses_xml => bail!(XQDY0096, "`{name:?}` cannot name an element"),
        NodeKind::Attribute if is_reserved || misuses_xml && !prefix.is_empty() || name.is("", "xmlns") => {
            bail!(XQDY0044, "`{name:?}` cannot name an attribute")
        }
        _ => Ok(()),
    }
}

pub(crate) fn leaf(kind: NodeKind, name: &Value, content: &Value) -> Result<Value> {
    let (name, content) = (name.as_str().unwrap_or_default(), content.atomize()?);
    let joined = content.join(" ")?;
    let text = match kind {
        NodeKind::Text if content.is_empty() => return Ok(Value::Empty),
        NodeKind::Comment if joined.contains("--") || joined.ends_with('-') => {
            bail!(XQDY0072, "a comment cannot contain `--` or end with `-`")
        }
        NodeKind::ProcessingInstruction if joined.contains("?>") => {
            bail!(XQDY0026, "a processing instruction cannot contain `?>`")
        }
        NodeKind::ProcessingInstruction => joined.trim_start_matches(chars::is_space),
        NodeKind::Namespace => {
            let uri = chars::trim(&joined);
            if content.len() > 1 || !content.is_empty() && content.as_str().is_none() {
                bail!(XPTY0004, "{} cannot be a namespace URI", content.describe());
            }
            if name == "xmlns" || (name == "xml") != (uri == ns::XML) || uri == ns::XMLNS || uri.is_empty() {
                bail!(XQDY0101, "the prefix `{name}` cannot be bound to `{uri}`");
            }
            uri
        }
        _ => &joined,
    };
    Ok(ContentBuilder::leaf(kind, Name::local(name), text)?.into())
}
