//! *Value templates*: attributes and text in which each `{expression}` stands for its value.

use xq4_bytecode::Operation;
use xq4_ir::{Expr, Exprs, Ir, Kinds, Op};
use xq4_xdm::Result;

use crate::source::{Attribute, Element, boolean};
use crate::translator::Translator;

/// Where the expression that `text` starts with ends, and whether it is more than whitespace and comments.
pub fn closing_brace(text: &str) -> Option<(usize, bool)> {
    // What is open, innermost last: a brace, a comment, or the quote of a string or of a string template.
    let (bytes, mut open, mut has_tokens, mut at) = (text.as_bytes(), Vec::new(), false, 0);
    loop {
        let (byte, next) = (*bytes.get(at)?, bytes.get(at + 1).copied());
        match (open.last().copied(), byte) {
            (None | Some(b'{' | b'('), b'(') if next == Some(b':') => {
                open.push(b'(');
                at += 1;
            }
            (Some(b'('), b':') if next == Some(b')') => {
                open.pop();
                at += 1;
            }
            (Some(b'`'), b'{') if next == Some(b'{') => at += 1,
            (Some(b'`'), b'{') => open.push(byte),
            (Some(quote @ (b'"' | b'\'' | b'`')), _) if byte == quote => open.truncate(open.len() - 1),
            (Some(b'(' | b'"' | b'\'' | b'`'), _) => {}
            (None, b'}') => return Some((at, has_tokens)),
            (_, b'}') => open.truncate(open.len() - 1),
            (_, b'{' | b'"' | b'\'' | b'`') => {
                open.push(byte);
                has_tokens = true;
            }
            _ => has_tokens |= !byte.is_ascii_whitespace(),
        }
        at += 1;
    }
}

impl<'a> Translator<'_, 'a> {
    pub fn value_template(&mut self, element: &'a Element<'a>, attribute: &Attribute<'a>) -> Result<Expr<'a>> {
        if !attribute.value.contains(['{', '}']) {
            return Ok(self.lowerer.ir.constant(attribute.value));
        }
        self.in_attribute(element, attribute, |translator| {
            translator.expand(element, attribute.value, element.setting.is_version_1())
        })
    }

    /// The string in an attribute, if the element has that.
    pub fn computed(&mut self, element: &'a Element<'a>, name: &str) -> Result<Option<Expr<'a>>> {
        element.attribute("", name).map(|attribute| self.value_template(element, attribute)).transpose()
    }

    /// Like [`Translator::computed`], but gives the empty sequence for an absent attribute.
    pub fn computed_or_nothing(&mut self, element: &'a Element<'a>, name: &str) -> Result<Expr<'a>> {
        Ok(self.computed(element, name)?.unwrap_or_else(|| self.lowerer.ir.nothing()))
    }

    /// An array of the strings in some attributes.
    pub fn computed_array(&mut self, ir: Ir<'a>, element: &'a Element<'a>, names: &[&str]) -> Result<Expr<'a>> {
        let values = names.iter().map(|name| self.computed_or_nothing(element, name)).collect::<Result<Exprs>>()?;
        Ok(ir.operate(Operation::MakeArray, &values))
    }

    /// An attribute that is `yes` or `no`, and is `no` if it is absent.
    pub fn computed_flag(&mut self, ir: Ir<'a>, element: &'a Element<'a>, name: &str) -> Result<Expr<'a>> {
        let Some(text) = self.computed(element, name)? else { return Ok(ir.constant(false)) };
        match text.constant().and_then(|text| text.as_str()).map(boolean) {
            Some(Some(flag)) => Ok(ir.constant(flag)),
            Some(None) => refuse!(element, XTSE0020, "`{name}` must be `yes` or `no`"),
            None => self.call(ir, "local:boolean", &[text]),
        }
    }

    /// `takes_first` is the rule of version 1.0, by which only the first item of each expression counts.
    pub fn expand(&mut self, element: &Element<'a>, text: &'a str, takes_first: bool) -> Result<Expr<'a>> {
        let (ir, placement) = (self.lowerer.ir, self.lowerer.scope.placement);
        let (mut parts, mut fixed, mut at) = (Exprs::new(), String::new(), 0);
        while let Some(brace) = text[at..].find(['{', '}']).map(|offset| at + offset) {
            let (bracket, rest) = text[brace..].split_at(1);
            fixed.push_str(&text[at..brace]);
            if rest.starts_with(bracket) {
                fixed.push_str(bracket);
                at = brace + 2;
                continue;
            }
            if bracket == "}" {
                refuse!(element, XTSE0370, "a `}}` that closes nothing must be doubled in `{text}`");
            }
            let Some((len, has_tokens)) = closing_brace(rest) else {
                refuse!(element, XTSE0350, "a `{{` is not closed in `{text}`")
            };
            if has_tokens {
                self.lowerer.scope.placement = placement.map(|placement| placement.skipping(brace + 1));
                let value = self.lower(self.parse(&rest[..len])?)?;
                let value = if takes_first { first(ir, ir.atomize(value)) } else { value };
                parts.extend((!fixed.is_empty()).then(|| ir.constant(std::mem::take(&mut fixed))));
                parts.push(self.joined(ir, value, ir.constant(" "))?);
            }
            at = brace + len + 2;
        }
        fixed.push_str(&text[at..]);
        parts.extend((!fixed.is_empty()).then(|| ir.constant(fixed)));
        Ok(ir.concat(&parts))
    }

    /// At most one item, whose string value is the text that some items make.
    pub fn joined(&mut self, ir: Ir<'a>, items: Expr<'a>, separator: Expr<'a>) -> Result<Expr<'a>> {
        let is_space = separator.constant().and_then(|separator| separator.as_str()) == Some(" ");
        // A node with a list type is several values.
        let single = if self.is_schema_aware() { Kinds::ATOMIC } else { Kinds::ATOMIC | Kinds::XML_NODE };
        if items.ty.is_at_most_one() && items.ty.is(single) && separator.constant().is_some() {
            Ok(items)
        } else if is_space && !items.ty.may_be(Kinds::of_node(xq4_xdm::NodeKind::Text)) {
            Ok(ir.operate(Operation::Join, &[items]))
        } else {
            self.call(ir, "local:simple-content", &[items, separator])
        }
    }
}

pub fn first<'a>(ir: Ir<'a>, items: Expr<'a>) -> Expr<'a> {
    match items.op {
        _ if items.ty.is_at_most_one() => items,
        // Only the first node need be atomized.
        Op::Atomize if items.args[0].ty.is(Kinds::XML_NODE) => first(ir, items.args[0]),
        _ => ir.unary(Op::First, items),
    }
}
