//! Inlines small functions, and function items whose bodies are known. Coercing or partially applying such an item
//! gives another, so no wrapper is left at run time.
//!
//! `fn($x) { $x + 1 }(E)` → `let $x := E return $x + 1`

use std::sync::Arc;

use xq4_bytecode::{FunctionHeader, Operation};
use xq4_xdm::types::{FunctionType, ItemType};

use xq4_ir::{Expr, Exprs, Ir, Lambda, Op, Type, Var};

/// The most nodes that are worth copying to save a call.
const LARGEST: u32 = 64;
/// The limit for a function item that is called in only one place, whose body is then moved rather than copied.
const LARGEST_ALONE: u32 = 2000;

pub(super) fn inline<'a>(ir: Ir<'a>, expr: Expr<'a>) -> Option<Expr<'a>> {
    match (expr.op, expr.args) {
        (Op::Call(function), arguments) if !function.is_recursive.get() => Some(ir.inlined(
            function.label,
            function.parameters,
            function.body.get().filter(|body| body.size <= LARGEST)?,
            arguments,
        )),
        // `(let $v := E return fn…)(A)` → `let $v := E return fn…(A)`, so that the call can see the function.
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
            fits.then(|| ir.inlined(&lambda.label(), lambda.parameters, body, arguments))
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

/// The parameters and the body of a function item, if it is written here or a variable is bound to it.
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

/// Function coercion of a known function item, as a new one that checks the arguments and the result.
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

/// A partial application of a known function item, as a new one that calls it.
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
