//! Copying expressions. A variable has one binder, so a copy gets new variables for those that it binds.

use foldhash::HashMap;
use xq4_bytecode::{InlinedCall, Span};
use xq4_xdm::deep;

use crate::{Expr, Exprs, Ir, Lambda, Op, Var};

impl<'a> Ir<'a> {
    pub fn copy(self, expr: Expr<'a>) -> Expr<'a> {
        Copier { ir: self, renamed: HashMap::default(), inlined: None }.copy(expr)
    }

    /// A copy of a function's body that stands for a call of it, with the arguments bound to copies of the parameters.
    /// Its spans record the call, which is at this span, so that a stack trace can still name the function.
    pub fn inlined(self, label: &str, parameters: &[Var<'a>], body: Expr<'a>, arguments: &[Expr<'a>]) -> Expr<'a> {
        let outermost = self.add_inlined_call(InlinedCall { function: label.into(), call: self.span });
        let inlined = Some(HashMap::from_iter([(0, outermost)]));
        let mut copier = Copier { ir: self, renamed: HashMap::default(), inlined };
        let parameters = copier.bind_all(parameters);
        self.let_all(parameters.iter().copied().zip(arguments.iter().copied()), copier.copy(body))
    }

    /// Gives the number by which a span refers to the call.
    fn add_inlined_call(self, call: InlinedCall) -> u32 {
        let mut calls = self.arena.inlined_calls.borrow_mut();
        calls.push(call);
        calls.len() as u32
    }
}

struct Copier<'a> {
    ir: Ir<'a>,
    /// The new variable for the id of each old one.
    renamed: HashMap<u32, Var<'a>>,
    /// While a call is being inlined: for each value of [`Span::inlined`] in the body, its value in the copy.
    inlined: Option<HashMap<u32, u32>>,
}

impl<'a> Copier<'a> {
    fn bind(&mut self, var: Var<'a>) -> Var<'a> {
        let copy = self.ir.new_variable(var.ty.get(), var.is_mutable);
        copy.order.set(var.order.get());
        copy.is_lazy.set(var.is_lazy.get());
        copy.is_likely_short.set(var.is_likely_short.get());
        self.renamed.insert(var.id, copy);
        copy
    }

    fn bind_all(&mut self, vars: &[Var<'a>]) -> &'a [Var<'a>] {
        self.ir.slice(&vars.iter().map(|var| self.bind(var)).collect::<Vec<_>>())
    }

    fn used(&self, var: Var<'a>) -> Var<'a> {
        self.renamed.get(&var.id).copied().unwrap_or(var)
    }

    fn copy(&mut self, expr: Expr<'a>) -> Expr<'a> {
        let op = match expr.op {
            Op::Constant(_) => return expr,
            Op::Var(var) => Op::Var(self.used(var)),
            Op::Assign(var) => Op::Assign(self.used(var)),
            Op::Break(var) => Op::Break(self.used(var)),
            Op::Row(var) => Op::Row(self.used(var)),
            Op::Once(var) => Op::Once(self.used(var)),
            Op::Let(var) => Op::Let(self.bind(var)),
            Op::Try(var) => Op::Try(self.bind(var)),
            Op::Block(var) => Op::Block(self.bind(var)),
            Op::Slot(var) => Op::Slot(self.bind(var)),
            Op::For { item, position } => {
                Op::For { item: self.bind(item), position: position.map(|var| self.bind(var)) }
            }
            Op::Rows { table, cells } => Op::Rows { table: self.used(table), cells: self.bind_all(cells) },
            Op::Closure(lambda) => {
                Op::Closure(self.ir.alloc(Lambda { parameters: self.bind_all(lambda.parameters), ..*lambda }))
            }
            op => op,
        };
        // The body of a function item runs in a frame of its own, and not as part of the inlined call.
        let inlined = if let Op::Closure(_) = op { self.inlined.take() } else { None };
        let args: Exprs = expr.args.iter().map(|arg| arg.descend(|| self.copy(arg))).collect();
        self.inlined = self.inlined.take().or(inlined);
        self.ir.at(self.span(expr.span)).node(op, &args)
    }

    fn span(&mut self, old: Span) -> Span {
        let Some(known) = self.inlined.as_ref().filter(|_| old != Span::default()) else { return old };
        if let Some(&inlined) = known.get(&old.inlined) {
            return Span { inlined, ..old };
        }
        // This code had itself been inlined into the body, so the chain of calls gets one link longer.
        let InlinedCall { function, call } = self.ir.arena.inlined_calls.borrow()[old.inlined as usize - 1].clone();
        let inlined = self.ir.add_inlined_call(InlinedCall { function, call: deep(|| self.span(call)) });
        self.inlined.iter_mut().for_each(|known| _ = known.insert(old.inlined, inlined));
        Span { inlined, ..old }
    }
}
