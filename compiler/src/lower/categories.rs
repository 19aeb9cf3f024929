//! Where an updating expression may stand.
//!
//! An *updating* expression gives pending updates, and a *simple* one gives values. A *vacuous* one, such as `()` or
//! `error()`, gives neither, so it goes with both. The two kinds are never mixed, and updates can only be the result of a
//! query, a function, or the clause that changes a copy.
//!
//! Lowering notes each updating expression as *unclaimed*. Each of those three places then claims the ones that make up
//! its result. Any that is left at the end stands where it may not. So a program without updates pays nothing for this.

use std::collections::BTreeMap;

use xq4_bytecode::Intrinsic;
use xq4_syntax::ast::{self, ArrowTarget, ExprKind as E, Operator, SuffixKind};
use xq4_xdm::{Name, Result, deep, err, ns};

use super::{Annotations, Lowerer, reject};

/// The places of the unclaimed expressions, by the address of a part of their syntax trees.
pub(super) type Unclaimed = BTreeMap<usize, xq4_bytecode::Span>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Category {
    Vacuous,
    Simple,
    Updating,
}

/// Whether an annotation says which category a function has.
pub fn is_category(annotation: Name) -> bool {
    annotation.is(ns::XQ, "updating") || annotation.is(ns::XQ, "simple")
}

pub fn is_updating(annotations: &Annotations) -> bool {
    annotations.iter().any(|(name, _)| name.is(ns::XQ, "updating"))
}

fn address<T>(syntax: &T) -> usize {
    std::ptr::from_ref(syntax).addr()
}

impl<'a> Lowerer<'a> {
    /// Notes an updating expression, by its [`ast::Update`] or by the name in its call.
    pub(super) fn note_updating<T>(&mut self, syntax: &T, span: xq4_bytecode::Span) {
        self.unclaimed.insert(address(syntax), span);
    }

    /// Claims the updates that a lowered expression gives. It must give nothing else.
    pub(super) fn claim_updates(&mut self, written: &'a ast::Expr<'a>, what: &str) -> Result<()> {
        if self.claim(written)? == Category::Simple {
            reject!(self, written.span, XUST0002, "{what} must give updates, such as `delete node …`, not values");
        }
        Ok(())
    }

    /// Claims the updates that a lowered expression gives, and says whether there were any.
    pub(crate) fn claim_any(&mut self, written: &'a ast::Expr<'a>) -> Result<bool> {
        Ok(!self.unclaimed.is_empty() && self.claim(written)? == Category::Updating)
    }

    pub(super) fn check_all_claimed(&self) -> Result<()> {
        let Some(&first) = self.unclaimed.values().min_by_key(|span| (span.source, span.start)) else { return Ok(()) };
        let mut error = err!(
            XUST0001,
            "an update cannot stand here; it must be the result of the query, of an %updating function, or of `modify`"
        );
        error.location = self.parts.locate(first);
        Err(error)
    }

    fn claim(&mut self, written: &'a ast::Expr<'a>) -> Result<Category> {
        let branches: Vec<&ast::Expr> = match written.kind {
            E::Update(update) => return Ok(self.claim_at(address(update))),
            E::Call { name, arguments } => return self.claim_call(name, arguments.len()),
            E::Postfix { suffixes: [.., ast::Suffix { kind: SuffixKind::Arrow { target, .. }, .. }], .. }
                if let ArrowTarget::Static(name) = *target =>
            {
                return Ok(self.claim_at(address(name)));
            }
            E::Sequence(parts) => parts.iter().collect(),
            E::Flwor { result, .. } | E::Extension { body: Some(result), .. } => vec![result],
            E::Binary { rest: [.., last], .. } if matches!(last.operator, Operator::SimpleMap | Operator::Pipeline) => {
                vec![&last.operand]
            }
            E::If { branches, otherwise } => branches.iter().map(|it| &it.result).chain([otherwise]).collect(),
            E::Switch(switch) => switch.cases.iter().map(|it| &it.result).chain([&switch.default]).collect(),
            E::Typeswitch(switch) => switch.cases.iter().chain([&switch.default]).map(|it| &it.result).collect(),
            E::Try(attempt) => attempt.catches.iter().map(|it| &it.body).chain([&attempt.body]).collect(),
            _ => return Ok(Category::Simple),
        };
        let (mut simple, mut has_updates) = (None, false);
        for branch in branches {
            match deep(|| self.claim(branch))? {
                Category::Vacuous => {}
                Category::Simple => simple = simple.or(Some(branch.span)),
                Category::Updating => has_updates = true,
            }
        }
        Ok(match (simple, has_updates) {
            (Some(span), true) => {
                reject!(self, span, XUST0001, "this gives a value, so it cannot stand beside an update")
            }
            (Some(_), false) => Category::Simple,
            (None, true) => Category::Updating,
            (None, false) => Category::Vacuous,
        })
    }

    fn claim_at(&mut self, address: usize) -> Category {
        if self.unclaimed.remove(&address).is_some() { Category::Updating } else { Category::Simple }
    }

    /// `fn:error` and `fn:message` give no value, so they are vacuous.
    fn claim_call(&mut self, name: &'a ast::Name<'a>, arity: usize) -> Result<Category> {
        let is_vacuous = matches!(self.function(name, arity)?.intrinsic(), Some(Intrinsic::Error | Intrinsic::Message));
        Ok(if is_vacuous { Category::Vacuous } else { self.claim_at(address(name)) })
    }
}
