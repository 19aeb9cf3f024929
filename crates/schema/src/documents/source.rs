//! A tag together with its document, which gives meaning to its names and has its defaults.

use std::fmt::Display;

use xq4_xdm::{Error, QName, Result, chars, err, ns};

use super::{Document, Tag, located};
use crate::components::Methods;
use crate::wording::{self, quoted};

#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub tag: &'a Tag,
    pub document: &'a Document,
}

impl<'a> Source<'a> {
    /// Tells apart the tags of one file that is used as several documents.
    pub fn identity(self) -> (usize, usize) {
        (std::ptr::from_ref(self.tag).addr(), std::ptr::from_ref(self.document).addr())
    }

    pub fn error(self, message: impl Display) -> Error {
        self.locate(err!(XQST0012, "{message}"))
    }

    pub fn locate(self, error: Error) -> Error {
        located(&self.tag.node, error)
    }

    /// An error with this message if the condition holds.
    pub fn forbid(self, condition: bool, message: &str) -> Result<()> {
        if condition { Err(self.error(message)) } else { Ok(()) }
    }

    pub fn root(self) -> Source<'a> {
        Source { tag: &self.document.root, ..self }
    }

    pub fn children(self) -> impl Iterator<Item = Source<'a>> {
        self.tag.children.iter().map(move |tag| Source { tag, ..self })
    }

    pub fn children_named(self, names: &[&str]) -> impl Iterator<Item = Source<'a>> {
        self.children().filter(|child| names.contains(&child.tag.name))
    }

    pub fn child(self, names: &[&str]) -> Option<Source<'a>> {
        self.children_named(names).next()
    }

    pub fn token(self, attribute: &str) -> Option<&'a str> {
        self.tag.token(attribute)
    }

    pub fn has(self, attribute: &str) -> bool {
        self.tag.text(attribute).is_some()
    }

    pub fn boolean(self, attribute: &str) -> Option<bool> {
        self.token(attribute).map(|value| matches!(value, "true" | "1"))
    }

    pub fn is_set(self, attribute: &str) -> bool {
        self.boolean(attribute) == Some(true)
    }

    /// Refuses a tag that has both attributes.
    pub fn exclude(self, one: &str, other: &str) -> Result<()> {
        if self.has(one) && self.has(other) {
            return Err(self.error(format_args!("xs:{} cannot have both `{one}` and `{other}`", self.tag.name)));
        }
        Ok(())
    }

    /// Whether it has `ref` in place of `name`. It may then have no children, and no attributes but `allowed`.
    pub fn is_reference(self, allowed: &[&str]) -> Result<bool> {
        let kind = self.tag.name;
        if !self.has("ref") {
            return if self.has("name") {
                Ok(false)
            } else {
                Err(self.error(format!("xs:{kind} needs `name` or `ref`")))
            };
        }
        for attribute in self.tag.node.attributes() {
            let name = attribute.name().unwrap_or_default();
            if name.uri.is_empty() && !matches!(name.local, "ref" | "id") && !allowed.contains(&name.local) {
                self.exclude("ref", name.local)?;
            }
        }
        match self.children().next() {
            Some(child) => Err(child.error(format!("an xs:{kind} with `ref` cannot contain xs:{}", child.tag.name))),
            None => Ok(true),
        }
    }

    pub fn blocks(self) -> Methods {
        methods(self.token("block").or(self.root().token("blockDefault")), "extension restriction substitution")
    }

    pub fn finals(self) -> Methods {
        methods(self.token("final").or(self.root().token("finalDefault")), "extension restriction list union")
    }

    /// Expands a name that is written in one of its attributes.
    pub fn expand(self, text: &str) -> Result<QName> {
        let split = chars::split_qname(text);
        let (prefix, local) = split.ok_or_else(|| self.error(format!("{} is not a valid name", quoted(text))))?;
        let uri = match self.tag.prefixes.resolve(prefix) {
            Some(uri) => uri,
            _ if !prefix.is_empty() => return Err(self.error(format!("the prefix of `{text}` is not declared"))),
            _ if self.document.is_chameleon => &self.document.namespace,
            _ => "",
        };
        Ok(QName::new(prefix, uri, local))
    }

    /// Expands the name of a component, which must be in a namespace that the document may refer to.
    pub fn reference(self, text: &str) -> Result<QName> {
        let (name, document) = (self.expand(text)?, self.document);
        let uri = name.uri();
        if uri != document.namespace
            && !matches!(uri, ns::XS | ns::XSI)
            && !document.imports.iter().any(|own| own == uri)
        {
            let namespace = wording::namespace(uri);
            return Err(self.error(format!("`{text}` is in {namespace}, for which this document has no xs:import")));
        }
        Ok(name)
    }

    /// The namespace of element names with no prefix in its XPath expression.
    pub fn xpath_namespace(self) -> &'a str {
        match self.token("xpathDefaultNamespace").or(self.root().token("xpathDefaultNamespace")) {
            None | Some("##local") => "",
            Some("##defaultNamespace") => self.tag.prefixes.resolve("").unwrap_or_default(),
            Some("##targetNamespace") => &self.document.namespace,
            Some(uri) => uri,
        }
    }

    /// The namespace of a local element or attribute. `default` names the attribute of `xs:schema` for its form.
    pub fn local_namespace(self, default: &str) -> Result<&'a str> {
        let own = self.document.namespace.as_str();
        let Some(namespace) = self.token("targetNamespace") else {
            return Ok(if self.token("form").or(self.root().token(default)) == Some("qualified") { own } else { "" });
        };
        self.exclude("targetNamespace", "form")?;
        let is_named = |node: &xq4_xdm::Node, local| node.name().is_some_and(|name| name.is(ns::XS, local));
        let mut ancestors = std::iter::successors(self.tag.node.parent(), xq4_xdm::Node::parent);
        let derivation = ancestors.find(|node| is_named(node, "complexType") || is_named(node, "restriction"));
        let base = derivation.as_ref().and_then(|node| node.attribute("", "base"));
        let restricts =
            base.is_some_and(|base| self.expand(chars::trim(base)).is_ok_and(|base| !base.is(ns::XS, "anyType")));
        let problem = "`targetNamespace` may name another namespace only in the restriction of a complex type";
        self.forbid((namespace != own || own.is_empty()) && !restricts, problem)?;
        Ok(namespace)
    }
}

fn methods(words: Option<&str>, all: &str) -> Methods {
    let words = words.map_or("", |words| if words == "#all" { all } else { words });
    chars::tokens(words).fold(Methods::NONE, |methods, word| methods | Methods::named(word))
}
