//! Messages, result documents, and the evaluation of expressions that are made at run time.

use xq4_bytecode::{ErrorField, Operation};
use xq4_ir::{Expr, Exprs, Ir, Op, Type};
use xq4_xdm::types::{ItemType, MapType, Occurrence, SequenceType};
use xq4_xdm::{AtomicType, QName, Result};

use crate::implicit::Implicit;
use crate::source::Element;
use crate::source::grammar::SERIALIZATION;
use crate::templates::distinct_names;
use crate::translator::{ONE_NODE, OPTIONAL_ITEM, Translator, coerce};

impl<'a> Translator<'_, 'a> {
    /// `xsl:message` or `xsl:assert`.
    pub(super) fn message(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let items = self.temporary(|translator| {
            Result::<_>::Ok(ir.sequence(&[translator.expression(element, "select")?, translator.content(element)?]))
        })?;
        // An error in working out a message is reported in its place.
        let error = ir.variable(Type::ANY);
        let items = ir.node(
            Op::Try(error),
            &[items, ir.operate(Operation::ErrorField(ErrorField::Description), &[ir.var(error)])],
        );
        let (code, test) = (self.computed_or_nothing(element, "error-code")?, self.optional(element, "test")?);
        let Some(test) = test else {
            let terminates = self.computed_flag(ir, element, "terminate")?;
            return self.call(ir, "local:message", &[items, terminates, code, ir.constant("XTMM9000")]);
        };
        let failure = self.call(ir, "local:message", &[items, ir.constant(true), code, ir.constant("XTMM9001")])?;
        let holds = ir.node(Op::Try(ir.variable(Type::ANY)), &[ir.truth(test), ir.constant(false)]);
        Ok(if self.sheet.request.checks_assertions { ir.if_(holds, ir.nothing(), failure) } else { ir.nothing() })
    }

    /// `xsl:result-document` or `exsl:document`.
    pub(super) fn result_document(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let (is_exslt, mut cells) = (element.kind != "result-document", Exprs::new());
        for name in SERIALIZATION.split(' ').chain([if is_exslt { "version" } else { "output-version" }]) {
            let Some(mut value) = self.computed(element, name)? else { continue };
            if let (Some(_), "cdata-section-elements" | "suppress-indentation") = (value.constant(), name) {
                value = ir.constant(crate::declare::output_parameter(element, name)?);
            } else if !is_exslt && element.get(name).is_some_and(|text| !text.contains(['{', '}'])) {
                crate::declare::output_parameter(element, name)?;
            }
            cells.extend([ir.constant(name.trim_start_matches("output-")), value]);
        }
        let format = match self.computed(element, "format")? {
            Some(name) => self.expanded(ir, name, "", "XTDE1460")?,
            None => ir.constant((!is_exslt).then_some("")),
        };
        let mapped: xq4_xdm::Map =
            self.used_characters(element)?.into_iter().map(|(c, text)| (c.to_string(), text)).collect();
        let characters: Exprs =
            mapped.iter().flat_map(|(c, text)| [ir.constant(c.clone()), ir.constant(text.clone())]).collect();
        let href = self.computed(element, "href")?.unwrap_or(ir.constant(""));
        let mut uri = self.call(ir, "local:result-uri", &[href])?;
        if !is_exslt {
            uri = ir.if_(
                self.is_final_output(ir),
                uri,
                ir.raise("XTDE1480", "a result document cannot be written while a temporary value is being made"),
            );
        }
        let var = ir.variable_for(uri);
        self.set(Implicit::Output, var);
        let mut value = self.selected(element, "XTSE3185")?;
        let is_usual =
            ["format", "build-tree", "item-separator", "parameter-document"].iter().all(|name| !element.has(name))
                && element.token("method").is_none_or(|method| matches!(method, "xml" | "html" | "xhtml" | "text"));
        let is_validated = element.has("type") || matches!(element.token("validation"), Some("strict" | "lax"));
        if is_exslt || is_validated || is_usual && self.builds_plain_tree(self.package()) {
            value = self.document(ir, value, self.preserves_types(element));
            value = if is_exslt { value } else { self.validated(ir, element, value)? };
        }
        let arguments = [
            ir.var(var),
            format,
            ir.operate(Operation::MakeMap, &cells),
            ir.operate(Operation::MakeMap, &characters),
            value,
        ];
        Ok(ir.let_(var, uri, self.call(ir, "local:result-document", &arguments)?))
    }

    pub(super) fn evaluate(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let (written, mut cells) = (element.all("with-param").collect::<Vec<_>>(), Exprs::new());
        for (&parameter, name) in written.iter().zip(distinct_names(&written)?) {
            cells.extend([ir.constant(QName::from(name)), self.bound_value(parameter, "XTTE0590")?]);
        }
        let mut variables = ir.operate(Operation::MakeMap, &cells);
        if let Some(more) = self.optional(element, "with-params")? {
            let ty = ItemType::Map(Some(
                MapType { key: ItemType::Atomic(AtomicType::QName), value: SequenceType::ANY }.into(),
            ));
            let more = coerce(ir, more, &SequenceType::new(ty, Occurrence::ONE), "XTTE3165", || "`with-params`".into());
            variables = self.call(ir, "map:merge", &[ir.sequence(&[more, variables])])?;
        }
        let namespaces = self
            .optional(element, "namespace-context")?
            .map(|node| coerce(ir, node, ONE_NODE, "XTTE3170", || "`namespace-context`".into()));
        let item = self.expression(element, "context-item")?;
        // Before version 4.0 nothing was kept from an expression, and the attribute did not exist.
        let is_trusted = if element.setting.version < 4.0 && !element.has("trusted") {
            ir.constant(true)
        } else {
            self.computed_flag(ir, element, "trusted")?
        };
        let arguments = [
            self.expression(element, "xpath")?,
            coerce(ir, item, OPTIONAL_ITEM, element.setting.code("XPTY0004", "XTTE3210"), || "`context-item`".into()),
            variables,
            namespaces.unwrap_or(ir.nothing()),
            self.computed_or_nothing(element, "base-uri")?,
            is_trusted,
            ir.constant(false),
            self.computed_flag(ir, element, "schema-aware")?,
        ];
        let value = self.call(ir, "local:evaluate", &arguments)?;
        self.as_declared(element, value, "XPTY0004")
    }
}
