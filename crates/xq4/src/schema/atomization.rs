//! Lets an assertion see typed values. Nodes carry no types, so `@min le @max` would compare two strings.
//!
//! Each place where XPath atomizes is wrapped in a call of [`TYPED`], which looks up what validation found:
//! `@min le @max` becomes `typed((@min)) le typed((@max))`.

use bumpalo::Bump;
use xq4_schema::Expression;
use xq4_syntax::ast::{
    Argument, ClauseKind, Expr, ExprKind, ItemType, Name, NodeTest, Operator, SuffixKind, TypeOperator,
};
use xq4_xdm::{Namespaces, Result, bail, deep, err, ns};

pub const TYPED: &str = "Q{urn:xq4:schema}typed";

/// The text of an assertion with the calls put in.
pub fn with_typed_values(expression: &Expression) -> Result<String> {
    let (arena, text) = (Bump::new(), expression.text.as_str());
    let module = xq4_syntax::parse_xpath(&arena, text).map_err(|error| err!(XPST0003, "{}", error.message))?;
    let mut rewriter =
        Rewriter { arena: &arena, text, namespaces: Namespaces::default(), out: String::new(), copied: 0 };
    expression.namespaces.iter().for_each(|(prefix, uri)| rewriter.namespaces.bind(prefix, uri));
    if let xq4_syntax::ast::ModuleKind::Main(body) = &module.kind {
        rewriter.visit(body, false)?;
    }
    Ok(rewriter.out + &text[rewriter.copied..])
}

struct Rewriter<'a> {
    arena: &'a Bump,
    text: &'a str,
    namespaces: Namespaces,
    out: String,
    /// How much of the text is in `out`.
    copied: usize,
}

impl Rewriter<'_> {
    /// Insertions come in the order of the text.
    fn insert(&mut self, at: u32, parts: &[&str]) {
        let at = (at as usize).max(self.copied);
        self.out.push_str(&self.text[self.copied..at]);
        self.out.extend(parts.iter().copied());
        self.copied = at;
    }

    fn visit(&mut self, expr: &Expr, is_atomized: bool) -> Result<()> {
        let is_wrapped = is_atomized && may_give_nodes(expr);
        // The span of `((a)) | b` starts at the `a`, so the call must open as many parentheses as the span closes.
        let starts_with_operand = matches!(expr.kind, ExprKind::Binary { .. } | ExprKind::TypeOperation { .. });
        let depth =
            2 + if is_wrapped && starts_with_operand { self.text[expr.span.range()].matches(')').count() } else { 0 };
        if is_wrapped {
            self.insert(expr.span.start, &[" ", TYPED, &"(".repeat(depth)]);
        }
        deep(|| self.visit_parts(expr))?;
        if is_wrapped {
            self.insert(expr.span.end, &[&")".repeat(depth)]);
        }
        Ok(())
    }

    fn visit_all<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr<'e>>) -> Result<()> {
        exprs.into_iter().try_for_each(|expr| self.visit(expr, false))
    }

    fn visit_parts(&mut self, expr: &Expr) -> Result<()> {
        use ExprKind::*;
        match expr.kind {
            Number(_) | String(_) | Variable(_) | ContextValue | Root => Ok(()),
            Sequence(parts) | Path(parts) => self.visit_all(parts),
            Binary { first, rest } => {
                let is_atomized = rest.iter().any(|operation| atomizes(operation.operator));
                let mut operands = [first].into_iter().chain(rest.iter().map(|operation| &operation.operand));
                operands.try_for_each(|operand| self.visit(operand, is_atomized))
            }
            Unary { operand, .. } => self.visit(operand, true),
            TypeOperation { operator, operand, .. } => {
                self.visit(operand, matches!(operator, TypeOperator::Cast | TypeOperator::Castable))
            }
            Postfix { base, suffixes } => {
                self.visit(base, false)?;
                suffixes.iter().try_for_each(|suffix| match suffix.kind {
                    SuffixKind::Filter(predicate) => self.visit(predicate, false),
                    _ => self.refuse(expr),
                })
            }
            Step(step) if !matches!(step.test, NodeTest::Dynamic(_)) => self.visit_all(step.predicates),
            Call { name, arguments } => self.visit_call(expr, name, arguments),
            Flwor { clauses, result } => {
                clauses.iter().try_for_each(|clause| match clause.kind {
                    ClauseKind::For { source: value, .. } => self.visit(value, false),
                    ClauseKind::Let { variable, value } if variable.ty.is_none() => self.visit(value, false),
                    _ => self.refuse(expr),
                })?;
                self.visit(result, false)
            }
            Quantified { bindings, test, .. } => {
                self.visit_all(bindings.iter().map(|binding| &binding.source).chain([test]))
            }
            If { branches, otherwise } => self
                .visit_all(branches.iter().flat_map(|branch| [&branch.condition, &branch.result]).chain([otherwise])),
            _ => self.refuse(expr),
        }
    }

    fn refuse(&self, expr: &Expr) -> Result<()> {
        bail!(XPST0003, "`{}` is beyond XPath 2.0, which assertions are written in", &self.text[expr.span.range()])
    }

    fn visit_call(&mut self, call: &Expr, name: &Name, arguments: &[Argument]) -> Result<()> {
        let uri = name.uri.or(if name.prefix.is_empty() { Some(ns::FN) } else { self.namespaces.resolve(name.prefix) });
        let name = format!("{}:{}", uri.and_then(ns::usual_prefix).unwrap_or_default(), name.local);
        if arguments.is_empty() && matches!(&*name, "fn:data" | "fn:number") {
            self.insert(
                call.span.start + self.text[call.span.range()].rfind(')').unwrap_or_default() as u32,
                &[TYPED, "(.)"],
            );
        }
        let signature = crate::functions().find(|function| function.name() == name).map(|found| found.to_string());
        let signature = signature.as_ref().and_then(|text| xq4_syntax::parse_signature(self.arena, text).ok());
        let parameters = signature.map_or(&[][..], |signature| signature.parameters);
        for (index, argument) in arguments.iter().enumerate() {
            let (Some(value), None) = (&argument.value, argument.keyword) else { return self.refuse(call) };
            let ty = parameters.get(index).or(parameters.last()).and_then(|parameter| parameter.variable.ty);
            self.visit(
                value,
                name == "fn:data" || name.starts_with("xs:") || ty.is_some_and(|ty| is_atomic(&ty.item)),
            )?;
        }
        Ok(())
    }
}

fn atomizes(operator: Operator) -> bool {
    use Operator::*;
    matches!(operator, ValueComparison(_) | GeneralComparison(_) | Arithmetic(_) | Concat | Range)
}

fn may_give_nodes(expr: &Expr) -> bool {
    match expr.kind {
        ExprKind::Number(_) | ExprKind::String(_) | ExprKind::Unary { .. } => false,
        ExprKind::Binary { rest, .. } => !rest.iter().any(|operation| atomizes(operation.operator)),
        _ => true,
    }
}

fn is_atomic(ty: &ItemType) -> bool {
    match ty {
        ItemType::Named(name) => name.prefix == "xs",
        ItemType::Choice(choices) => choices.iter().all(is_atomic),
        _ => matches!(ty, ItemType::Enum(_)),
    }
}
