//! The elements of a stylesheet, as they are once it has been preprocessed.

use std::ops::Range;

use xq4_bytecode::Span;
use xq4_xdm::types::NameTest;
use xq4_xdm::{Error, Location, Name, Result, chars, ns};

use super::Setting;

pub struct File<'a> {
    /// Its index among the program's sources.
    pub index: u32,
    pub name: Option<&'a str>,
    pub text: &'a str,
}

#[derive(Clone, Copy)]
pub struct Element<'a> {
    pub name: Name<'a>,
    /// The local name of an element of XSLT, the usual name of one of EXSLT, and otherwise empty.
    pub kind: &'a str,
    pub attributes: &'a [Attribute<'a>],
    pub children: &'a [Child<'a>],
    pub setting: &'a Setting<'a>,
    /// Where its start tag is in its file.
    pub offset: usize,
}

#[derive(Clone, Copy)]
pub struct Attribute<'a> {
    pub name: Name<'a>,
    pub value: &'a str,
}

#[derive(Clone, Copy)]
pub enum Child<'a> {
    Element(&'a Element<'a>),
    Text(&'a str),
}

impl<'a> Child<'a> {
    pub fn element(self) -> Option<&'a Element<'a>> {
        if let Child::Element(element) = self { Some(element) } else { None }
    }

    pub fn is(self, kind: &str) -> bool {
        self.element().is_some_and(|element| element.kind == kind)
    }
}

/// Splits off the elements of one kind that some children start with.
pub fn leading<'a>(children: &'a [Child<'a>], kind: &str) -> (Vec<&'a Element<'a>>, &'a [Child<'a>]) {
    let (first, rest) = children.split_at(children.iter().take_while(|child| child.is(kind)).count());
    (first.iter().filter_map(|child| child.element()).collect(), rest)
}

pub fn boolean(text: &str) -> Option<bool> {
    match chars::trim(text) {
        "yes" | "true" | "1" => Some(true),
        "no" | "false" | "0" => Some(false),
        _ => None,
    }
}

pub fn is_reserved(uri: &str) -> bool {
    [ns::XSL, ns::XML, ns::XMLNS, ns::XS, ns::XSI, ns::FN, ns::MATH, ns::MAP, ns::ARRAY, ns::ERR].contains(&uri)
}

impl<'a> Element<'a> {
    pub fn attribute(&self, uri: &str, local: &str) -> Option<&'a Attribute<'a>> {
        self.attributes.iter().find(|attribute| attribute.name.is(uri, local))
    }

    pub fn get(&self, name: &str) -> Option<&'a str> {
        self.attribute("", name).map(|attribute| attribute.value)
    }

    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// An attribute without the whitespace around it.
    pub fn token(&self, name: &str) -> Option<&'a str> {
        self.get(name).map(chars::trim)
    }

    pub fn flag(&self, name: &str) -> Option<bool> {
        self.get(name).and_then(boolean)
    }

    /// Whether its attributes are all its own, so that those which mean something to XSLT need its namespace.
    pub fn is_literal(&self) -> bool {
        self.name.uri != ns::XSL || self.kind == "record"
    }

    /// An attribute that XSLT defines, on any kind of element.
    pub fn standard(&self, name: &str) -> Option<&'a str> {
        self.attribute(if self.is_literal() { ns::XSL } else { "" }, name).map(|attribute| attribute.value)
    }

    pub fn elements(&self) -> impl Iterator<Item = &'a Element<'a>> + use<'a> {
        self.children.iter().filter_map(|child| child.element())
    }

    pub fn all(&self, kind: &'a str) -> impl Iterator<Item = &'a Element<'a>> + use<'a> {
        self.elements().filter(move |child| child.kind == kind)
    }

    /// Whether it has children other than `xsl:fallback`.
    pub fn has_content(&self) -> bool {
        self.children.iter().any(|child| !child.is("fallback"))
    }

    /// Its name, as it is written in its start tag.
    pub fn span(&self) -> Span {
        let (file, len) = (self.setting.file, 1 + self.name.prefix.len() + usize::from(!self.name.prefix.is_empty()));
        let end = (self.offset + len + self.name.local.len()).min(file.text.len());
        Span { source: file.index, start: self.offset as u32, end: end as u32, inlined: 0 }
    }

    /// Where the value of an attribute is in the file. One that a DTD or a shadow attribute gave is nowhere.
    pub fn range_of(&self, attribute: &Attribute) -> Option<Range<usize>> {
        let (text, mut at) = (self.setting.file.text, self.span().end as usize);
        loop {
            let open = at + memchr::memchr3(b'"', b'\'', b'>', text.as_bytes().get(at..)?)?;
            let quote = Some(text.as_bytes()[open]).filter(|quote| *quote != b'>')?;
            let close = open + 1 + memchr::memchr(quote, &text.as_bytes()[open + 1..])?;
            let name = text.get(at..open)?.trim_matches(|c| chars::is_space(c) || c == '=');
            if name.split_once(':').unwrap_or(("", name)) == (attribute.name.prefix, attribute.name.local) {
                return Some(open + 1..close);
            }
            at = close + 1;
        }
    }

    /// Puts an error at this element, unless it has a place already.
    pub fn locate(&self, mut error: Error) -> Error {
        let (file, span) = (self.setting.file, self.span());
        if error.location.is_none() && !file.text.is_empty() {
            let range = span.start as usize..span.end as usize;
            error.location = Some(Location::in_text(file.name, file.text.as_bytes(), range));
        }
        error
    }

    pub fn error(&self, code: &str, message: impl std::fmt::Display) -> Error {
        self.locate(Error::standard(code, message))
    }

    /// Expands a name that is written on this element. One without a prefix is in the namespace `default`.
    pub fn expand(&self, text: &'a str, default: &'a str) -> Result<Name<'a>> {
        let text = chars::trim(text);
        let braced =
            text.strip_prefix("Q{").and_then(|rest| rest.split_once('}')).filter(|(uri, _)| !uri.contains('{'));
        let Some((prefix, local)) = chars::split_qname(braced.map_or(text, |(_, name)| name)) else {
            refuse!(self, XTSE0020, "`{text}` is not a valid name");
        };
        let uri = match braced {
            Some((uri, _)) => chars::trim(uri),
            None if prefix.is_empty() => default,
            None => self.namespace(prefix)?,
        };
        Ok(Name::new(prefix, uri, local))
    }

    fn namespace(&self, prefix: &str) -> Result<&'a str> {
        match self.setting.resolve(prefix) {
            Some(uri) => Ok(uri),
            None => refuse!(self, XTSE0280, "the prefix `{prefix}` is not declared"),
        }
    }

    /// The name in an attribute, if it has that.
    pub fn name_in(&self, attribute: &str) -> Result<Option<Name<'a>>> {
        self.get(attribute).map(|text| self.expand(text, "")).transpose()
    }

    /// The name that it declares, which is empty if it has none.
    pub fn declared_name(&self) -> Result<Name<'a>> {
        let name = self.name_in("name")?.unwrap_or_default();
        if is_reserved(name.uri) && !(self.kind == "template" && name.is(ns::XSL, "initial-template")) {
            refuse!(self, XTSE0080, "`{name}` is in a reserved namespace");
        }
        Ok(name)
    }

    /// A name or a wildcard. A name without a prefix is in the namespace `default`, which may be `##any`.
    pub fn name_test(&self, text: &'a str, default: &'a str) -> Result<NameTest> {
        Ok(match (text.strip_prefix("*:"), text.strip_suffix(":*"), text.strip_suffix("}*")) {
            _ if text == "*" => NameTest::Any,
            _ if default == "##any" && chars::is_ncname(text) => NameTest::Local(text.into()),
            (Some(local), ..) if chars::is_ncname(local) => NameTest::Local(local.into()),
            (_, Some(prefix), _) if chars::is_ncname(prefix) => NameTest::Uri(self.namespace(prefix)?.into()),
            (.., Some(start)) if start.starts_with("Q{") => NameTest::Uri(chars::trim(&start[2..]).into()),
            _ => NameTest::Exact(self.expand(text, default)?.into()),
        })
    }
}
