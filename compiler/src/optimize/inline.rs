//! Inlines small functions, and function items whose bodies are known. Coercing or partially applying such an item
//! gives another, so no wrapper is left at run time.
//!
//! `fn($x) { $x + 1 }(E)` → `let $x := E return $x + 1`

use std::sync::Arc;

use foldhash::HashMap;
use xq4_bytecode::{FunctionHeader, Operation};
use xq4_xdm::deep;
use xq4_xdm::types::{FunctionType, ItemType};

use crate::ir::{Expr, Exprs, Ir, Lambda, Op, Type, Var};

/// The most nodes that are worth copying to save a call.
const LARGEST: u32 = 64;
/// The same for a function item that nothing else uses.
const LARGEST_ALONE: u32 = 2000;

pub(super) fn inline<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    match (expr.op, expr.args) {
        (Op::Call(function), arguments) if !function.is_recursive.get() => {
            Some(apply(ir, function.parameters, function.body.get().filter(|body| body.size <= LARGEST)?, arguments))
        }
        // Brings a function out from under the variables that it captures.
        (Op::Let(_) | Op::CallValue, [first, rest @ ..])
            if matches!(first.op, Op::Let(_)) && ends_in_function(first) =>
        {
            let inner =
                ir.node(expr.op, &std::iter::once(first.args[1]).chain(rest.iter().copied()).collect::<Exprs>());
            Some(ir.node(first.op, &[first.args[0], inner]))
        }
        (Op::CallValue, [function, arguments @ ..]) => {
            let (lambda, body) = known(function)?;
            let is_alone = function.var().is_none_or(|var| var.uses.get() <= 2);
            let fits = lambda.parameters.len() == arguments.len()
                && body.size <= if is_alone { LARGEST_ALONE } else { LARGEST };
            fits.then(|| apply(ir, lambda.parameters, body, arguments))
        }
        (Op::Coerce(check), &[function]) if check.ty.occurrence.allows(1) => match &check.ty.item {
            ItemType::Function(Some(signature)) => coerce(ir, function, signature, &check.role),
            _ => None,
        },
        (Op::Operate(Operation::Partial(holes), _), [function, given @ ..]) if !given.is_empty() => {
            partial(ir, function, holes, given)
        }
        _ => None,
    }
}

fn known<'a>(function: Expr<'a>) -> Option<(&'a Lambda<'a>, Expr<'a>)> {
    let closure = function.var().map_or(Some(function), |var| var.value.get())?;
    if let Op::Closure(lambda) = closure.op { Some((lambda, closure.args[0])) } else { None }
}

fn ends_in_function(mut expr: Expr) -> bool {
    while let Op::Let(_) = expr.op {
        expr = expr.args[1];
    }
    matches!(expr.op, Op::Closure(_))
}

/// A copy of a body, with the arguments bound to copies of the parameters.
fn apply<'a>(ir: Ir<'a>, parameters: &[Var<'a>], body: Expr<'a>, arguments: &[Expr<'a>]) -> Expr<'a> {
    let mut copier = Copier { ir, renamed: HashMap::default() };
    let parameters = copier.bind_all(parameters);
    ir.let_all(parameters.iter().copied().zip(arguments.iter().copied()), copier.copy(body))
}

fn coerce<'a>(ir: Ir<'a>, function: Expr<'a>, signature: &Arc<FunctionType>, role: &str) -> Option<Expr<'a>> {
    let (lambda, _) = known(function).filter(|(lambda, _)| lambda.parameters.len() <= signature.parameters.len())?;
    if lambda.header.signature == *signature {
        return Some(function);
    }
    let parameters: Vec<Var> = signature.parameters.iter().map(|_| ir.variable(Type::ANY)).collect();
    let coerced =
        |(var, ty): (&Var<'a>, _)| ir.coerce(ir.var(var), ty, || format!("an argument of the function in {role}"));
    let mut arguments: Exprs = parameters.iter().zip(&signature.parameters).map(coerced).collect();
    let ignored: Exprs = arguments.drain(lambda.parameters.len()..).collect();
    let FunctionHeader { name, annotations, .. } = &**lambda.header;
    let header = FunctionHeader {
        name: name.clone(),
        signature: signature.clone(),
        annotations: annotations.clone(),
        is_identified_by_name: false,
    };
    Some(ir.with(function, |function| {
        let result = ir.coerce(ir.call_value(function, &arguments), &signature.result, || {
            format!("the result of the function in {role}")
        });
        ir.closure(
            ir.keep(Arc::new(header)),
            &parameters,
            ir.let_all(ignored.into_iter().map(|value| (ir.variable_for(value), value)), result),
        )
    }))
}

fn partial<'a>(ir: Ir<'a>, function: Expr<'a>, holes: &[usize], given: &[Expr<'a>]) -> Option<Expr<'a>> {
    let (lambda, _) = known(function).filter(|(lambda, _)| lambda.parameters.len() == holes.len() + given.len())?;
    let (mut given, mut bindings, mut parameters, mut types, mut arguments) =
        (given.iter(), Vec::new(), Vec::new(), Vec::new(), Exprs::new());
    for (index, ty) in lambda.header.signature.parameters.iter().enumerate() {
        let var = ir.variable(Type::ANY);
        arguments.push(ir.var(var));
        if holes.contains(&index) {
            parameters.push(var);
            types.push(ty.clone());
        } else {
            bindings.push((var, ir.coerce(given.next()?, ty, || "a partial application".into())));
        }
    }
    let signature = Arc::new(FunctionType { parameters: types, result: lambda.header.signature.result.clone() });
    let header = FunctionHeader {
        name: None,
        signature,
        annotations: lambda.header.annotations.clone(),
        is_identified_by_name: false,
    };
    Some(ir.with(function, |function| {
        ir.let_all(
            bindings.into_iter(),
            ir.closure(ir.keep(Arc::new(header)), &parameters, ir.call_value(function, &arguments)),
        )
    }))
}

/// Copies an expression, with new variables for those that it binds.
struct Copier<'a> {
    ir: Ir<'a>,
    renamed: HashMap<u32, Var<'a>>,
}

impl<'a> Copier<'a> {
    fn bind(&mut self, var: Var<'a>) -> Var<'a> {
        let copy = self.ir.new_variable(var.ty.get(), var.is_mutable);
        copy.order.set(var.order.get());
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
        let args: Exprs = expr.args.iter().map(|arg| deep(|| self.copy(arg))).collect();
        self.ir.at(expr.span).node(op, &args)
    }
}
