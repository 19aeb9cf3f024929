//! The instructions that make maps and arrays.

use xq4_bytecode::Operation;
use xq4_ir::{Expr, Exprs, Ir};
use xq4_xdm::{Result, ns};

use super::loops::Items;
use crate::source::Element;
use crate::translator::Translator;

impl<'a> Translator<'_, 'a> {
    /// `xsl:map`, or `xsl:record`, whose own attributes are its first entries.
    pub(super) fn map(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let (is_record, mut maps) = (element.kind == "record", Exprs::new());
        if is_record {
            let fields = element.attributes.iter().filter(|attribute| attribute.name.uri.is_empty());
            let values = fields.clone().map(|field| self.attribute(element, field)).collect::<Result<Exprs>>()?;
            maps.extend((!values.is_empty()).then(|| {
                ir.operate(Operation::MakeMapWith(fields.map(|field| field.name.local.into()).collect()), &values)
            }));
        }
        maps.push(if is_record { self.content(element)? } else { self.selected(element, "XTSE3185")? });
        let duplicates = element
            .attribute(if is_record { ns::XSL } else { "" }, "duplicates")
            .map(|own| self.attribute(element, own))
            .transpose()?;
        let map = self.call(ir, "local:map", &[ir.sequence(&maps), duplicates.unwrap_or(ir.nothing())])?;
        self.as_declared(element, map, "XPTY0004")
    }

    pub(super) fn map_entry(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let code = element.setting.code("XTSE3185", "XTSE3280");
        Ok(ir.operate(Operation::MakeMap, &[self.expression(element, "key")?, self.selected(element, code)?]))
    }

    pub(super) fn array(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let members = match self.optional(element, "for-each")? {
            None => self.selected(element, "XTSE3185")?,
            Some(items) => self.each(ir, items, Items::Plain, |translator, _| {
                let member = translator.selected(element, "XTSE3185")?;
                translator.call(ir, "local:joined-member", &[member])
            })?,
        };
        self.call(ir, "local:array", &[members])
    }
}
