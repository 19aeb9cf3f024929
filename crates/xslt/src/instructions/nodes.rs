//! The instructions that make nodes.

use xq4_compiler::lower::Focus;
use xq4_ir::{Constructor, Expr, Exprs, Ir, Kinds, Op};
use xq4_xdm::{Name, NodeKind, QName, Result, chars, deep, ns};

use crate::implicit::Implicit;
use crate::patterns::is_kind;
use crate::sheet::Kind;
use crate::source::{Bindings, Element};
use crate::templates::Given;
use crate::translator::{ONE_ITEM, ONE_NODE, OPTIONAL_ITEM, Translator, coerce};
use crate::value_templates::first;

/// If an expression makes nothing but new text nodes: one that gives their strings instead, which is far cheaper.
fn as_strings<'a>(ir: Ir<'a>, texts: Expr<'a>) -> Option<Expr<'a>> {
    let kept = match texts.op {
        _ if texts.is_nothing() => return Some(texts),
        Op::Text { .. } => return Some(ir.at(texts.span).concat(texts.args)),
        Op::Sequence => 0,
        Op::If | Op::Let(_) | Op::For { .. } => 1,
        _ => return None,
    };
    let (operands, results) = texts.args.split_at(kept);
    let args = operands.iter().copied().map(Some).chain(results.iter().map(|result| deep(|| as_strings(ir, result))));
    Some(ir.at(texts.span).node(texts.op, &args.collect::<Option<Exprs>>()?))
}

impl<'a> Translator<'_, 'a> {
    /// A new document, for which no instruction says what becomes of types.
    pub fn document(&mut self, ir: Ir<'a>, content: Expr<'a>, preserves_types: bool) -> Expr<'a> {
        ir.unary(Op::Document(self.site(ir, &[], true, preserves_types)), content)
    }

    /// The element that an instruction makes.
    fn new_element(
        &mut self,
        ir: Ir<'a>,
        by: &'a Element<'a>,
        declarations: Bindings<'a>,
        args: &[Expr<'a>],
    ) -> Expr<'a> {
        ir.node(Op::Element(self.site(ir, declarations, passes_namespaces_on(by), self.preserves_types(by))), args)
    }

    /// How an element or a document is constructed here.
    pub fn site(
        &mut self,
        ir: Ir<'a>,
        declarations: Bindings<'a>,
        passes_namespaces_on: bool,
        preserves_types: bool,
    ) -> &'a Constructor<'a> {
        let (mut context, preserves_types) = (self.lowerer.scope.context, preserves_types && self.is_schema_aware());
        if !passes_namespaces_on || preserves_types {
            let mut statics = self.lowerer.statics().clone();
            statics.copy_mode.inherit_namespaces = passes_namespaces_on;
            statics.copy_mode.preserve_types = preserves_types;
            context = self.lowerer.add_context(statics);
        }
        ir.alloc(Constructor { declarations, context, is_isolated: !passes_namespaces_on, is_nested: false })
    }

    pub(super) fn text(&mut self, ir: Ir<'a>, parent: &'a Element<'a>, text: &'a str) -> Result<Expr<'a>> {
        Ok(ir.unary(
            Op::Text { is_unescaped: false },
            if parent.setting.expands_text { self.expand(parent, text, false)? } else { ir.constant(text) },
        ))
    }

    fn aliased(&self, name: Name<'a>) -> Name<'a> {
        let locals = self.sheet.locals.borrow();
        let alias = locals[self.package()].aliases.iter().find(|(from, _)| *from == name.uri);
        alias.map_or(name, |&(_, (prefix, uri))| Name { prefix, uri, ..name })
    }

    fn copied_namespaces(&self, ir: Ir<'a>, element: &Element<'a>) -> Bindings<'a> {
        let locals = self.sheet.locals.borrow();
        let aliases = &locals[self.package()].aliases;
        let is_copied = |&(_, uri): &(&str, &str)| {
            let is_alias = aliases.iter().any(|(_, (_, to))| *to == uri);
            let is_replaced = aliases.iter().any(|(from, (_, to))| *from == uri && *to != uri);
            !uri.is_empty() && !is_replaced && (is_alias || !element.setting.excluded.contains(&uri))
        };
        ir.slice(&element.setting.bindings.iter().copied().filter(is_copied).collect::<Vec<_>>())
    }

    pub(super) fn literal(
        &mut self,
        ir: Ir<'a>,
        element: &'a Element<'a>,
        parent: &'a Element<'a>,
    ) -> Result<Expr<'a>> {
        let mut args: Exprs = smallvec::smallvec![
            ir.constant(QName::from(self.aliased(element.name))),
            self.used_attribute_sets(ir, element)?
        ];
        for attribute in element.attributes.iter().filter(|attribute| attribute.name.uri != ns::XSL) {
            let name = if attribute.name.uri.is_empty() { attribute.name } else { self.aliased(attribute.name) };
            args.push(
                ir.node(Op::Attribute, &[ir.constant(QName::from(name)), self.value_template(element, attribute)?]),
            );
        }
        args.push(self.content(element)?);
        // Directly within another literal element, the same namespaces are in scope already. But only an element's own
        // declarations keep a new attribute from taking a prefix.
        let is_repeated = parent.kind.is_empty()
            && !self.is_schema_aware()
            && std::ptr::eq(parent.setting, element.setting)
            && passes_namespaces_on(parent)
            && !element.all("attribute").any(|attribute| attribute.has("namespace"));
        let declarations = if is_repeated && parent.name.prefix == element.name.prefix {
            &[]
        } else {
            self.copied_namespaces(ir, element)
        };
        Ok(self.new_element(ir, element, declarations, &args))
    }

    pub fn used_attribute_sets(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let mut calls = Exprs::new();
        for text in chars::tokens(element.standard("use-attribute-sets").unwrap_or_default()) {
            let name = element
                .expand(text, "")
                .map_err(|error| if error.is("XTSE0020") { error.recode("XTSE0710") } else { error })?;
            let Some(set) = self.sheet.template(self.package(), Kind::AttributeSet, name) else {
                // libxslt passes over it, and stylesheets in use rely on that.
                if element.setting.is_version_1() {
                    let operands = [ir.constant("no attribute set has as its name"), ir.constant(QName::from(name))];
                    calls.push(self.call(ir, "local:warning", &operands)?);
                    continue;
                }
                refuse!(element, XTSE0710, "there is no attribute set `{name}`")
            };
            self.check_original(element, name)?;
            if element.flag("streamable") == Some(true) && set.element.flag("streamable") != Some(true) {
                refuse!(element, XTSE0730, "a streamable attribute set cannot use `{name}`, which is not");
            }
            if element.kind == "attribute-set" && self.leads_to(set.element, element, &mut Vec::new()) {
                // A cycle through an override has always been a dynamic error.
                let code = element
                    .setting
                    .code("XTDE0640", if self.sheet.packages.len() > 1 { "XTDE0640" } else { "XTSE0720" });
                return Err(element.error(code, format_args!("the attribute set `{name}` uses itself")));
            }
            calls.push(self.call_template(ir, set, self.passed(ir), |_| Given::Nothing)?);
        }
        Ok(ir.sequence(&calls))
    }

    /// Whether one attribute set is another, or uses it.
    fn leads_to(&self, from: &'a Element<'a>, to: &'a Element<'a>, seen: &mut Vec<*const Element<'a>>) -> bool {
        if seen.contains(&std::ptr::from_ref(from)) {
            return false;
        }
        seen.push(from);
        let names = chars::tokens(from.get("use-attribute-sets").unwrap_or_default())
            .filter_map(|text| from.expand(text, "").ok());
        let mut used = names
            .filter(|name| name.uri != ns::XSL)
            .filter_map(|name| self.sheet.template(from.setting.package, Kind::AttributeSet, name));
        std::ptr::eq(from, to) || used.any(|set| deep(|| self.leads_to(set.element, to, seen)))
    }

    fn node_name(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let (name, uri) = (self.computed_or_nothing(element, "name")?, self.computed_or_nothing(element, "namespace")?);
        let (is_element, default) = (element.kind == "element", element.setting.declared("").unwrap_or_default());
        let plain = name.constant().and_then(|name| chars::split_qname(chars::trim(name.as_str()?)));
        let known =
            plain.filter(|(prefix, local)| *prefix != "xmlns" && *local != "xmlns").and_then(|(prefix, local)| {
                let own = match uri.constant()?.as_str() {
                    Some(stated) => Some(stated)
                        .filter(|stated| is_element && prefix.is_empty() && !matches!(*stated, ns::XML | ns::XMLNS))?,
                    None if prefix.is_empty() => Some(default).filter(|_| is_element).unwrap_or_default(),
                    None => element.setting.resolve(prefix)?,
                };
                Some(QName::new(prefix, own, local))
            });
        known.map_or_else(
            || self.call(ir, "local:computed-name", &[name, uri, ir.constant(default), ir.constant(is_element)]),
            |name| Ok(ir.constant(name)),
        )
    }

    pub(super) fn element(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let args = [self.node_name(ir, element)?, self.used_attribute_sets(ir, element)?, self.content(element)?];
        Ok(self.new_element(ir, element, &[], &args))
    }

    /// At most one item, whose string value is the text that an instruction gives its node.
    fn simple_content(&mut self, ir: Ir<'a>, element: &'a Element<'a>, code: &str) -> Result<Expr<'a>> {
        let (items, stated) = (self.selected(element, code)?, self.computed(element, "separator")?);
        if let Some(strings) = as_strings(ir, items).filter(|_| !items.is_nothing()) {
            return Ok(if strings.ty.is_one(Kinds::STRING) {
                strings
            } else {
                ir.concat(if let Op::Sequence = strings.op { strings.args } else { std::slice::from_ref(&strings) })
            });
        }
        let takes_first =
            element.setting.is_version_1() && element.kind == "value-of" && element.has("select") && stated.is_none();
        let is_spaced = element.has("select") || !matches!(element.kind, "attribute" | "value-of" | "text");
        if takes_first {
            return Ok(first(ir, items));
        }
        self.joined(ir, items, stated.unwrap_or(ir.constant(if is_spaced { " " } else { "" })))
    }

    pub(super) fn computed_attribute(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        Ok(ir.node(Op::Attribute, &[self.node_name(ir, element)?, self.simple_content(ir, element, "XTSE0840")?]))
    }

    pub(super) fn value_of(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let text = self.simple_content(ir, element, "XTSE0870")?;
        if !element.has("cdata") && element.flag("disable-output-escaping") != Some(true) {
            return Ok(ir.unary(Op::Text { is_unescaped: false }, text));
        }
        let var = ir.variable_for(text);
        let node = |is_unescaped| ir.unary(Op::Text { is_unescaped }, ir.var(var));
        // Only version 1.0 lets text keep its own way of being written as it passes through a variable.
        let is_final = if element.setting.is_version_1() { ir.constant(true) } else { self.is_final_output(ir) };
        let (is_marked, marked) = match element.has("cdata") {
            true => (
                ir.node(Op::And, &[self.computed_flag(ir, element, "cdata")?, is_final]),
                self.call(ir, "local:cdata", &[ir.concat(&[ir.var(var)])])?,
            ),
            false => (is_final, node(true)),
        };
        Ok(ir.let_(var, text, ir.if_(is_marked, marked, node(false))))
    }

    pub(super) fn leaf(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let (native, code) = match element.kind {
            "comment" => ("local:comment", "XTSE0940"),
            "namespace" if !element.has("select") && element.children.is_empty() => {
                refuse!(element, XTSE0910, "`xsl:namespace` needs `select` or content")
            }
            "namespace" => ("local:namespace", "XTSE0910"),
            _ => ("local:instruction", "XTSE0880"),
        };
        let (name, text) = (self.computed(element, "name")?, ir.concat(&[self.simple_content(ir, element, code)?]));
        self.call(ir, native, &name.into_iter().chain([text]).collect::<Exprs>())
    }

    pub(super) fn copy(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let selected = self.optional(element, "select")?;
        let items = match selected {
            Some(items) => coerce(ir, items, OPTIONAL_ITEM, "XTTE3180", || "the item to copy".into()),
            None => coerce(ir, self.context_item(ir), ONE_ITEM, "XTTE0945", || "the item to copy".into()),
        };
        let var = ir.variable(items.ty.item());
        if selected.is_some() {
            self.lowerer.scope.focus = Focus::Fixed(var);
            self.clear(Implicit::Rule);
        }
        let (item, sets) = (ir.var(var), self.used_attribute_sets(ir, element)?);
        let is_element = is_kind(ir, item, NodeKind::Element);
        let name = match element.flag("copy-namespaces") {
            Some(false) => ir.if_(is_element, self.call(ir, "fn:node-name", &[item])?, item),
            _ => item,
        };
        let args = [name, if sets.is_nothing() { sets } else { ir.when(is_element, sets) }, self.content(element)?];
        let parent = self.new_element(ir, element, &[], &args);
        let is_parent = ir.node(Op::Or, &[is_element, is_kind(ir, item, NodeKind::Document)]);
        let leaf = self.deep_copy(ir, item, true, self.preserves_types(element))?;
        Ok(ir.for_(var, None, items, ir.if_(is_parent, parent, leaf)))
    }

    pub fn deep_copy(
        &mut self,
        ir: Ir<'a>,
        items: Expr<'a>,
        keeps_namespaces: bool,
        keeps_types: bool,
    ) -> Result<Expr<'a>> {
        match (keeps_namespaces, keeps_types && self.is_schema_aware()) {
            (_, true) => self.call(ir, "local:copy-with-types", &[items, ir.constant(keeps_namespaces)]),
            (false, _) => self.call(ir, "local:copy-without-namespaces", &[items]),
            _ => Ok(ir.unary(Op::Copy, items)),
        }
    }

    pub(super) fn copy_of(&mut self, ir: Ir<'a>, element: &'a Element<'a>, parent: &Element) -> Result<Expr<'a>> {
        let items = self.expression(element, "select")?;
        match (element.flag("copy-namespaces"), element.flag("copy-accumulators")) {
            (keeps_namespaces, _) if keeps_namespaces == Some(false) || self.preserves_types(element) => {
                self.deep_copy(ir, items, keeps_namespaces != Some(false), self.preserves_types(element))
            }
            (_, Some(true)) => self.call(ir, "fn:copy-of", &[items]),
            // A copy that gets no parent has a base URI of its own, which may depend on that of the instruction.
            _ if parent.kind == "variable" && parent.has("as") => self.call(ir, "local:copy", &[items]),
            _ => Ok(ir.unary(Op::Copy, items)),
        }
    }

    pub(super) fn number(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let numbers = match self.optional(element, "value")? {
            Some(_) if ["select", "level", "count", "from"].iter().any(|name| element.has(name)) => {
                refuse!(element, XTSE0975, "`value` cannot be given with `select`, `level`, `count` or `from`")
            }
            Some(values) => self.call(ir, "local:rounded", &[values, ir.constant(element.setting.is_version_1())])?,
            None => {
                let node = match self.optional(element, "select")? {
                    Some(node) => coerce(ir, node, ONE_NODE, "XTTE1000", || "the node to number".into()),
                    None => coerce(ir, self.context_item(ir), ONE_NODE, "XTTE0990", || "the node to number".into()),
                };
                let mut test = |name| {
                    let item = ir.variable(xq4_ir::Type::one(Kinds::XML_NODE));
                    let test = element.has(name).then(|| self.attribute_matches(element, name, item)).transpose()?;
                    Result::<_>::Ok(test.map_or(ir.nothing(), |test| crate::translator::callback(ir, &[item], test)))
                };
                let (count, from) = (test("count")?, test("from")?);
                let is_fixed = [count, from].iter().all(|test| test.free.is_some_and(<[_]>::is_empty));
                let (level, instruction) =
                    (element.token("level").unwrap_or("single"), is_fixed.then(|| self.sheet.new_number()));
                let patterns = ["count", "from"].into_iter().filter(|name| element.has(name));
                let shapes = patterns.map(|name| Ok(ir.constant(self.candidates(element, name)?)));
                let shapes = ir.sequence(&shapes.collect::<Result<Exprs>>()?);
                self.call(
                    ir,
                    "local:place",
                    &[node, ir.constant(level), count, from, ir.constant(instruction), shapes],
                )?
            }
        };
        let attributes = self.computed_array(
            ir,
            element,
            &["format", "lang", "letter-value", "ordinal", "start-at", "grouping-separator", "grouping-size"],
        )?;
        Ok(ir.unary(Op::Text { is_unescaped: false }, self.call(ir, "local:format-numbers", &[numbers, attributes])?))
    }
}

fn passes_namespaces_on(element: &Element) -> bool {
    element.standard("inherit-namespaces").and_then(crate::source::boolean) != Some(false)
}
