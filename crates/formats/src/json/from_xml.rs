//! Writes JSON from its XML representation, as `fn:xml-to-json` does.

use std::fmt::Write;

use foldhash::HashSet;
use xq4_xdm::{Node, NodeKind, Result, bail, chars, deep, err, ns};

use super::short_escape;

#[derive(Clone, Copy)]
pub struct Layout {
    pub escape_solidus: bool,
    pub indent: bool,
}

/// The error is `FOJS0006` if the node does not represent JSON, and `FOJS0007` for a bad escape sequence.
pub fn from_xml(node: &Node, layout: Layout) -> Result<String> {
    let mut writer = Writer { layout, out: String::new() };
    match node.kind() {
        NodeKind::Element => writer.value(node, 0)?,
        NodeKind::Document => match members(node).collect::<Result<Vec<_>>>()?.as_slice() {
            [root] => writer.value(root, 0)?,
            _ => bail!(FOJS0006, "a document that represents JSON has exactly one element"),
        },
        _ => bail!(FOJS0006, "only a document or an element can represent JSON"),
    }
    Ok(writer.out)
}

struct Writer {
    layout: Layout,
    out: String,
}

impl Writer {
    fn value(&mut self, element: &Node, level: usize) -> Result<()> {
        let name = element.name().unwrap_or_default();
        check_attributes(element, name.local)?;
        match (name.uri, name.local) {
            (ns::FN, "map") => deep(|| self.container(element, ['{', '}'], level))?,
            (ns::FN, "array") => deep(|| self.container(element, ['[', ']'], level))?,
            (ns::FN, "string") => self.string(content(element)?, flag(element, "escaped")?)?,
            (ns::FN, "number") => self.number(chars::trim(content(element)?))?,
            (ns::FN, "boolean") => self.out += if boolean(content(element)?)? { "true" } else { "false" },
            (ns::FN, "null") if chars::trim(content(element)?).is_empty() => self.out += "null",
            (ns::FN, "null") => bail!(FOJS0006, "<{name}> must be empty"),
            _ => bail!(FOJS0006, "{} is not an element of the XML representation of JSON", name.expanded()),
        }
        Ok(())
    }

    fn container(&mut self, element: &Node, [open, close]: [char; 2], level: usize) -> Result<()> {
        let (mut keys, mut is_empty) = (HashSet::default(), true);
        self.out.push(open);
        for member in members(element) {
            let member = member?;
            self.out += if std::mem::take(&mut is_empty) { "" } else { "," };
            self.new_line(level + 1);
            match (open, member.attribute("", "key")) {
                ('{', Some(key)) => {
                    let is_escaped = flag(&member, "escaped-key")?;
                    self.string(key, is_escaped)?;
                    if !keys.insert(code_units(key, is_escaped)?) {
                        bail!(FOJS0006, "a map has the key `{key}` twice");
                    }
                    self.out += if self.layout.indent { ": " } else { ":" };
                }
                ('{', None) => bail!(FOJS0006, "each child of <map> needs a `key` attribute"),
                (_, Some(key)) => bail!(FOJS0006, "a child of <array> cannot have the key `{key}`"),
                (_, None) => {}
            }
            self.value(&member, level + 1)?;
        }
        if !is_empty {
            self.new_line(level);
        }
        self.out.push(close);
        Ok(())
    }

    fn new_line(&mut self, level: usize) {
        if self.layout.indent {
            self.out.push('\n');
            self.out.extend(std::iter::repeat_n("  ", level));
        }
    }

    /// Keeps the digits, and changes only what JSON's grammar does not allow.
    fn number(&mut self, text: &str) -> Result<()> {
        let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (mantissa, exponent) = unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let power = exponent.get(1..).map_or("0", |power| power.strip_prefix(['+', '-']).unwrap_or(power));
        if ![whole, fraction, power].into_iter().all(is_digits) || power.is_empty() || matches!(mantissa, "" | ".") {
            bail!(FOJS0006, "`{text}` is not a finite number");
        }
        let whole = whole.trim_start_matches('0');
        self.out += if text.starts_with('-') { "-" } else { "" };
        self.out += if whole.is_empty() { "0" } else { whole };
        if mantissa.contains('.') {
            self.out.extend([".", if fraction.is_empty() { "0" } else { fraction }]);
        }
        self.out += exponent;
        Ok(())
    }

    fn string(&mut self, mut text: &str, is_escaped: bool) -> Result<()> {
        self.out.push('"');
        while let Some(c) = text.chars().next() {
            let mut len = c.len_utf8();
            match short_escape(c).filter(|_| c != '/' || self.layout.escape_solidus) {
                Some(_) if c == '\\' && is_escaped => {
                    len = escape_sequence(text)?.1;
                    self.out += &text[..len];
                }
                Some(escape) => self.out += escape,
                None if c.is_control() => _ = write!(self.out, "\\u{:04X}", u32::from(c)),
                None => self.out.push(c),
            }
            text = &text[len..];
        }
        self.out.push('"');
        Ok(())
    }
}

/// The UTF-16 code unit that the escape sequence at the start of `text` stands for, and the sequence's length.
fn escape_sequence(text: &str) -> Result<(u16, usize)> {
    let short = "\"\\/\u{8}\u{C}\n\r\t".chars().find(|&c| short_escape(c).is_some_and(|own| text.starts_with(own)));
    let long = || {
        let digits = text.strip_prefix("\\u")?.get(..4).filter(|digits| !digits.starts_with('+'))?;
        Some((u16::from_str_radix(digits, 16).ok()?, 6))
    };
    let sequence = short.map(|c| (c as u16, 2)).or_else(long);
    sequence.ok_or_else(|| err!(FOJS0007, "{} does not start with a JSON escape sequence", crate::found(text)))
}

/// A key in the form in which keys are compared.
fn code_units(mut key: &str, is_escaped: bool) -> Result<Vec<u16>> {
    let mut units = Vec::with_capacity(key.len());
    while let Some(at) = key.find('\\').filter(|_| is_escaped) {
        let (unit, len) = escape_sequence(&key[at..])?;
        units.extend(key[..at].encode_utf16().chain([unit]));
        key = &key[at + len..];
    }
    units.extend(key.encode_utf16());
    Ok(units)
}

/// The child elements, between which there may be no text.
fn members(parent: &Node) -> impl Iterator<Item = Result<Node>> {
    parent.children().filter_map(|child| match child.kind() {
        NodeKind::Element => Some(Ok(child)),
        NodeKind::Text if !chars::trim(child.text()).is_empty() => {
            Some(Err(err!(FOJS0006, "expected an element, found the text {}", crate::found(chars::trim(child.text())))))
        }
        _ => None,
    })
}

fn content(element: &Node) -> Result<&str> {
    if element.children().any(|child| child.kind() == NodeKind::Element) {
        bail!(FOJS0006, "<{}> cannot have child elements", element.name().unwrap_or_default());
    }
    Ok(element.text())
}

fn check_attributes(element: &Node, kind: &str) -> Result<()> {
    for attribute in element.attributes() {
        let name = attribute.name().unwrap_or_default();
        match (name.uri, name.local) {
            ("", "key") => {}
            ("", "escaped-key") => _ = boolean(attribute.text())?,
            ("", "escaped") if kind == "string" => {}
            ("" | ns::FN, _) => bail!(FOJS0006, "<{kind}> cannot have the attribute `{name}`"),
            _ => {}
        }
    }
    Ok(())
}

fn flag(element: &Node, attribute: &str) -> Result<bool> {
    element.attribute("", attribute).map_or(Ok(false), boolean)
}

fn boolean(text: &str) -> Result<bool> {
    match chars::trim(text) {
        "true" | "1" => Ok(true),
        "false" | "0" => Ok(false),
        _ => bail!(FOJS0006, "`{text}` is not a boolean"),
    }
}
