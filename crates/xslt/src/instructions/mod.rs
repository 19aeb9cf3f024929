//! Sequence constructors, and the instructions in them.

mod calls;
mod conditions;
mod containers;
mod effects;
mod groups;
mod loops;
mod nodes;

use xq4_ir::{Expr, Exprs, Ir, Var};
use xq4_xdm::{Result, deep, ns};

use crate::implicit::Implicit;
use crate::source::{Child, Element, grammar};
use crate::translator::Translator;
pub use loops::{Iteration, separated};

/// What one child of a sequence constructor adds.
enum Piece<'a> {
    Items(Expr<'a>),
    /// A variable for the pieces after it.
    Binding(Var<'a>, Expr<'a>),
    /// Items that count only if the others are all empty, or only if they are not.
    OnEmpty(Expr<'a>),
    OnNonEmpty(Expr<'a>),
}

impl<'a> Translator<'_, 'a> {
    pub fn content(&mut self, element: &'a Element<'a>) -> Result<Expr<'a>> {
        self.sequence(element, element.children)
    }

    /// Some of the children of an element, as a sequence constructor.
    pub fn sequence(&mut self, parent: &'a Element<'a>, children: &'a [Child<'a>]) -> Result<Expr<'a>> {
        self.within(parent, |translator, ir| {
            let mut pieces = Vec::with_capacity(children.len());
            for (at, child) in children.iter().enumerate() {
                let is_last = || children[at + 1..].iter().all(|later| later.is("fallback") || later.is("catch"));
                pieces.push(match *child {
                    Child::Text(text) => Piece::Items(translator.text(ir, parent, text)?),
                    Child::Element(element) if element.kind == "on-empty" && !is_last() => {
                        refuse!(element, XTSE0010, "`xsl:on-empty` must come last")
                    }
                    Child::Element(element) if element.kind == "on-empty" => {
                        Piece::OnEmpty(translator.selected(element, "XTSE3185")?)
                    }
                    Child::Element(element) if element.kind == "on-non-empty" => {
                        Piece::OnNonEmpty(translator.selected(element, "XTSE3185")?)
                    }
                    Child::Element(element) if element.kind == "variable" => translator.local_variable(ir, element)?,
                    Child::Element(element) => Piece::Items(deep(|| {
                        translator.within(element, |translator, ir| translator.instruction(ir, element, parent))
                    })?),
                });
            }
            if pieces.iter().any(|piece| matches!(piece, Piece::OnEmpty(_) | Piece::OnNonEmpty(_))) {
                return translator.conditional_content(ir, pieces);
            }
            let mut later = Exprs::new();
            for piece in pieces.into_iter().rev() {
                match piece {
                    Piece::Binding(var, value) => {
                        later = smallvec::smallvec![ir.let_(var, value, in_reverse(ir, later))]
                    }
                    Piece::Items(items) | Piece::OnEmpty(items) | Piece::OnNonEmpty(items) => later.push(items),
                }
            }
            Ok(in_reverse(ir, later))
        })
    }

    fn conditional_content(&mut self, ir: Ir<'a>, pieces: Vec<Piece<'a>>) -> Result<Expr<'a>> {
        let (mut bindings, mut plain, mut all, mut on_empty) = (Vec::new(), Exprs::new(), Exprs::new(), None);
        for piece in pieces {
            match piece {
                Piece::Binding(var, value) => bindings.push((var, value)),
                Piece::Items(items) => {
                    let var = ir.variable_for(items);
                    bindings.push((var, items));
                    plain.push(ir.var(var));
                    all.push(ir.var(var));
                }
                Piece::OnEmpty(items) => on_empty = Some(items),
                Piece::OnNonEmpty(items) => all.push(items),
            }
        }
        let is_empty = self.call(ir, "local:is-vacuous", &[ir.sequence(&plain)])?;
        Ok(ir.let_all(
            bindings.into_iter(),
            ir.if_(is_empty, on_empty.unwrap_or_else(|| ir.sequence(&plain)), ir.sequence(&all)),
        ))
    }

    fn local_variable(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Piece<'a>> {
        if element.has("visibility") || element.flag("static") == Some(true) {
            refuse!(element, XTSE0090, "a local variable can be neither static nor visible");
        }
        let value = self.bound_value(element, "XTTE0570")?;
        let var = ir.variable_for(value);
        self.lowerer.variables.push((element.declared_name()?, var));
        Ok(Piece::Binding(var, value))
    }

    /// The value that a variable or a parameter gives itself. `code` is for one of the wrong type.
    pub fn bound_value(&mut self, element: &'a Element<'a>, code: &'static str) -> Result<Expr<'a>> {
        self.within(element, |translator, ir| {
            if element.has("select") {
                let value = translator.selected(element, "XTSE0620")?;
                return translator.as_declared(element, value, code);
            }
            let value = translator.temporary(|translator| translator.content(element))?;
            let is_no_node = |child: &Element| {
                matches!(child.kind, "map" | "map-entry" | "record" | "array" | "array-member" | "select")
            };
            match element.children {
                _ if element.has("as") || element.elements().any(is_no_node) => {
                    translator.as_declared(element, value, code)
                }
                [] => Ok(ir.constant("")),
                _ => Ok(translator.document(ir, value, true)),
            }
        })
    }

    /// Lowers what does not go to a result, and so cannot start another.
    pub fn temporary<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        self.scoped(|translator| {
            translator.clear(Implicit::Output);
            lower(translator)
        })
    }

    /// The value of `select`, or else of the content. `code` is for an element that has both.
    pub fn selected(&mut self, element: &'a Element<'a>, code: &str) -> Result<Expr<'a>> {
        match self.optional(element, "select")? {
            Some(_) if element.has_content() => {
                Err(element.error(code, format_args!("`{}` cannot have both `select` and content", element.name)))
            }
            Some(value) => Ok(value),
            None => self.content(element),
        }
    }

    fn instruction(&mut self, ir: Ir<'a>, element: &'a Element<'a>, parent: &'a Element<'a>) -> Result<Expr<'a>> {
        match element.kind {
            "" if element.setting.extensions.contains(&element.name.uri) => self.extension(ir, element),
            "" | "element" | "attribute" | "document" | "copy" | "copy-of" => {
                let nodes = match element.kind {
                    "" => self.literal(ir, element, parent),
                    "element" => self.element(ir, element),
                    "attribute" => self.computed_attribute(ir, element),
                    "document" => self.content(element).map(|it| self.document(ir, it, self.preserves_types(element))),
                    "copy" => self.copy(ir, element),
                    _ => self.copy_of(ir, element, parent),
                };
                self.validated(ir, element, nodes?)
            }
            "text" | "value-of" => self.value_of(ir, element),
            "comment" | "processing-instruction" | "namespace" => self.leaf(ir, element),
            "number" => self.number(ir, element),

            "apply-templates" => self.apply_templates(ir, element),
            "apply-imports" | "next-match" => self.next_rule(ir, element),
            "call-template" => self.call_by_name(ir, element),

            "if" => self.if_(ir, element),
            "choose" | "switch" => self.choose(ir, element),
            "try" => self.try_(ir, element),
            "where-populated" => self.content(element).and_then(|items| self.call(ir, "local:populated", &[items])),
            "fork"
                if element.all("for-each-group").count() > 0
                    && element.elements().filter(|own| own.kind != "fallback").count() > 1 =>
            {
                refuse!(element, XTSE0010, "`xsl:fork` holds either sequences or one `xsl:for-each-group`")
            }
            "fork" => self.content(element),
            "fallback" => Ok(ir.nothing()),
            "sequence" => {
                self.selected(element, "XTSE3185").and_then(|items| self.as_declared(element, items, "XPTY0004"))
            }
            "select" => self.select(element),
            "func:result" => self.bound_value(element, "XTTE0570"),

            "for-each" => self.for_each(ir, element),
            "perform-sort" => self.perform_sort(ir, element),
            "iterate" => self.iterate(ir, element),
            "break" | "next-iteration" => self.end_turn(ir, element),
            "source-document" => self.source_document(ir, element),
            "for-each-group" => self.for_each_group(ir, element),
            "merge" => self.merge(ir, element),
            "analyze-string" => self.analyze_string(ir, element),

            "map" | "record" => self.map(ir, element),
            "map-entry" => self.map_entry(ir, element),
            "array" => self.array(ir, element),
            "array-member" => {
                self.selected(element, "XTSE3185").and_then(|items| self.call(ir, "local:member", &[items]))
            }

            "message" | "assert" => self.message(ir, element),
            "result-document" | "exsl:document" => self.result_document(ir, element),
            "evaluate" => self.evaluate(ir, element),

            _ if element.setting.version > 4.0 && element.all("fallback").count() > 0 => self.fallback(ir, element),
            "include" => refuse!(element, XTSE0170, "`xsl:include` must be at the top level"),
            "import" => refuse!(element, XTSE0190, "`xsl:import` must be at the top level"),
            kind if grammar::rule(kind).is_none() && element.name.uri == ns::XSL => {
                refuse!(element, XTSE0010, "XSLT has no element `{}`", element.name)
            }
            _ => refuse!(element, XTSE0010, "`{}` is not allowed here", element.name),
        }
    }

    fn fallback(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        Ok(ir.sequence(&element.all("fallback").map(|fallback| self.content(fallback)).collect::<Result<Exprs>>()?))
    }

    fn select(&mut self, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let value = match crate::source::leading(element.children, "fallback").1 {
            [] => self.lowerer.ir.nothing(),
            [Child::Text(text)] => self.lower(self.parse(text)?)?,
            _ => refuse!(element, XTSE0010, "`xsl:select` holds only the text of an expression"),
        };
        self.as_declared(element, value, "XPTY0004")
    }
}

fn in_reverse<'a>(ir: Ir<'a>, mut parts: Exprs<'a>) -> Expr<'a> {
    parts.reverse();
    ir.sequence(&parts)
}
