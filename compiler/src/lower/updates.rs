//! The expressions of the XQuery Update Facility.
//!
//! Each becomes a call of a native in `stdlib/src/update`. An updating expression gives its pending updates as ordinary
//! items, which [`categories`](super::categories) keeps away from every other expression. So loops, conditions, `try` and
//! the optimiser need to know nothing of updates.

use xq4_bytecode::Operation;
use xq4_syntax::ast::{self, InsertPlace, Update};
use xq4_xdm::{Result, err, ns};

use super::categories::is_category;
use super::{Annotations, Focus, Lowerer, Scope, reject};
use xq4_ir::{Expr, Exprs, Ir, Op};

impl<'a> Lowerer<'a> {
    pub(super) fn call_update_native(&mut self, ir: Ir<'a>, name: &str, arguments: &[Expr<'a>]) -> Result<Expr<'a>> {
        let found = self.compiler.library.update_function(name);
        let (id, declaration) = found.ok_or_else(|| err!(XPST0017, "the library lacks the function {name}"))?;
        let callable = self.elsewhere(Scope::built_in(), |lowerer| lowerer.native_callable(id, declaration))?;
        self.call_with(ir, callable, arguments)
    }

    pub(super) fn update(&mut self, ir: Ir<'a>, update: &'a Update<'a>) -> Result<Expr<'a>> {
        let (native, arguments) = match update {
            Update::Insert { source, place, target } => {
                let place = match place {
                    InsertPlace::Into => "into",
                    InsertPlace::AsFirst => "first",
                    InsertPlace::AsLast => "last",
                    InsertPlace::Before => "before",
                    InsertPlace::After => "after",
                };
                ("local:insert", vec![self.expr(source)?, ir.constant(place), self.expr(target)?])
            }
            Update::Delete(targets) => ("local:delete", vec![self.expr(targets)?]),
            Update::Replace { is_value, target, replacement } => {
                let native = if *is_value { "local:replace-value" } else { "local:replace-node" };
                (native, vec![self.expr(target)?, self.expr(replacement)?])
            }
            Update::Rename { target, name } => ("local:rename", vec![self.expr(target)?, self.expr(name)?]),
            Update::Invoke { function, arguments } => {
                ("local:invoke", vec![self.expr(function)?, ir.operate(Operation::MakeArray, &self.exprs(arguments)?)])
            }
        };
        self.note_updating(update, ir.span);
        self.call_update_native(ir, native, &arguments)
    }

    /// Trees never change, so the variables name the copies in `modify`, and then the updated trees in `return`.
    pub(super) fn copy_modify(&mut self, ir: Ir<'a>, written: &'a ast::CopyModify<'a>) -> Result<Expr<'a>> {
        let mut bindings = Vec::new();
        for (name, source) in written.copies {
            let node = self.expr(source)?;
            let copy = self.call_update_native(self.at(source.span), "local:copy", &[node])?;
            let var = ir.variable_for(copy);
            self.name_variable(Some(name), var)?;
            bindings.push((var, copy));
        }
        let copies: Exprs = bindings.iter().map(|(var, _)| ir.var(var)).collect();
        let updated = self.modify(ir.sequence(&copies), &written.updates)?;
        let all = ir.variable_for(updated);
        bindings.push((all, updated));
        for ((name, _), position) in written.copies.iter().zip(1i64..) {
            let one = ir.unary(Op::First, ir.node(Op::Select, &[ir.var(all), ir.constant(position)]));
            let var = ir.variable_for(one);
            self.name_variable(Some(name), var)?;
            bindings.push((var, one));
        }
        Ok(ir.let_all(bindings.into_iter(), self.expr(&written.result)?))
    }

    /// `nodes transform with { updates }`, or `nodes update { updates }` for `each` node.
    pub(super) fn transform(
        &mut self,
        ir: Ir<'a>,
        nodes: Expr<'a>,
        each: bool,
        updates: &'a ast::Expr<'a>,
    ) -> Result<Expr<'a>> {
        let item = each.then(|| ir.variable(nodes.ty.item()));
        let copy = self.call_update_native(ir, "local:copy", &[item.map_or(nodes, |item| ir.var(item))])?;
        let var = ir.variable_for(copy);
        let updated = self.focused(Focus::Fixed(var), |lowerer| lowerer.modify(ir.var(var), updates))?;
        let updated = ir.let_(var, copy, updated);
        Ok(item.map_or(updated, |item| ir.for_(item, None, nodes, updated)))
    }

    fn modify(&mut self, copies: Expr<'a>, written: &'a ast::Expr<'a>) -> Result<Expr<'a>> {
        let (ir, updates) = (self.at(written.span), self.expr(written)?);
        self.claim_updates(written, "the expression that changes a copy")?;
        self.call_update_native(ir, "local:modify", &[copies, updates, ir.constant(self.scope.revalidation.keyword())])
    }

    /// The body of a query. If it is updating, it hands its updates to the host.
    pub(crate) fn query_body(&mut self, written: &'a ast::Expr<'a>) -> Result<Expr<'a>> {
        let (ir, body) = (self.at(written.span), self.expr(written)?);
        if !self.claim_any(written)? {
            return Ok(body);
        }
        self.call_update_native(ir, "local:end-snapshot", &[body, ir.constant(self.scope.revalidation.keyword())])
    }

    /// The body of an updating function item. It runs only for `invoke updating`, and hands its updates straight to that.
    pub(super) fn updating_body(&mut self, ir: Ir<'a>, body: Expr<'a>) -> Result<Expr<'a>> {
        let entry = self.call_update_native(ir, "local:enter-updating", &[])?;
        Ok(ir.sequence(&[entry, self.call_update_native(ir, "local:leave-updating", &[body])?]))
    }

    /// The annotations of a function, which may give it a category. `is_allowed` must let those through.
    pub(crate) fn function_annotations(
        &self,
        written: &[ast::Annotation<'a>],
        visibility_error: &str,
        is_allowed: fn(xq4_xdm::Name) -> bool,
    ) -> Result<Annotations> {
        if let [_, second, ..] = self.categories_in(written)?[..] {
            reject!(self, second.name.span, XUST0033, "give at most one of %updating and %simple");
        }
        self.annotations_with(written, visibility_error, is_allowed)
    }

    /// The annotations that are `%updating` or `%simple`.
    pub(crate) fn categories_in<'w>(&self, written: &'w [ast::Annotation<'a>]) -> Result<Vec<&'w ast::Annotation<'a>>> {
        let category = |it: &'w ast::Annotation<'a>| Ok(is_category(self.name(it.name, ns::XQ)?).then_some(it));
        written.iter().map(category).filter_map(Result::transpose).collect()
    }

    /// `value instance of ty`. A type has no place for `%simple` or `%updating("required")`, so they are tested apart.
    pub(super) fn instance_of(
        &mut self,
        ir: Ir<'a>,
        value: Expr<'a>,
        ty: &'a ast::SequenceType<'a>,
    ) -> Result<Expr<'a>> {
        let resolved = self.type_or_any(Some(ty))?;
        let assertions = match ty.item {
            ast::ItemType::Function { annotations, .. } => self.categories_in(annotations)?,
            _ => Vec::new(),
        };
        let wants_updating = match assertions.first().map(|assertion| (assertion.name.local, assertion.values)) {
            Some(("simple", _) | (_, [ast::Constant::String("prohibited")])) => false,
            Some((_, [ast::Constant::String("required")])) => true,
            _ => return Ok(ir.instance_of(value, resolved)),
        };
        let var = ir.variable_for(value);
        let fits = self.call_update_native(ir, "local:have-category", &[ir.var(var), ir.constant(wants_updating)])?;
        Ok(ir.let_(var, value, ir.node(Op::And, &[ir.instance_of(ir.var(var), resolved), fits])))
    }
}
