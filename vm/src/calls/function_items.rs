//! Calling function items, and checking what goes in and out.

use std::rc::Rc;
use std::sync::Arc;

use smallvec::SmallVec;
use xq4_bytecode::Check;
use xq4_xdm::types::{FunctionType, ItemType, SequenceType};
use xq4_xdm::{AtomicType, Body, Decimal, Error, Function, FunctionInfo, Result, Value, bail, deep};

use crate::machine::fiber::Fiber;
use crate::operations::containers;
use crate::{Context, Unit};

type Arguments = SmallVec<[Value; 6]>;
type Closure = dyn Fn(&mut Context, &mut [Value]) -> Result<Value>;

/// The body of a function item that the library makes.
pub struct NativeClosure(Box<Closure>);

impl NativeClosure {
    /// An anonymous function item. Its arguments and its result are coerced to the signature.
    pub fn item(
        signature: Arc<FunctionType>,
        body: impl Fn(&mut Context, &mut [Value]) -> Result<Value> + 'static,
    ) -> Value {
        Self::function(signature, body).into()
    }

    /// Like [`NativeClosure::item`], for a caller that will put values of its own in [`Function::captured`], to know
    /// the function by later. The body is not given those.
    pub fn function(
        signature: Arc<FunctionType>,
        body: impl Fn(&mut Context, &mut [Value]) -> Result<Value> + 'static,
    ) -> Function {
        let body = Body::Native(Rc::new(NativeClosure(Box::new(body))));
        Function { info: Rc::new(FunctionInfo::anonymous(signature)), body, captured: Vec::new() }
    }
}

/// Where a call has got to, once the wrappers around its function are taken off.
pub(crate) enum Resolved {
    /// This function of the caller's own unit is to run, on [`Callee::arguments`].
    Bytecode(u32),
    /// The call has been made, and gave this.
    Result(Value),
}

/// A call on its way through *wrappers*: the function items that coercion and partial application put around another.
#[derive(Default)]
pub(crate) struct Callee {
    pub arguments: Arguments,
    /// The coerced functions whose result types remain to be applied, outermost first.
    pub coerced: Value,
}

impl Callee {
    /// Takes the wrappers off. Any function but one of `unit`, for which the caller can push a frame, is called here.
    pub fn resolve(
        &mut self,
        function: Value,
        arguments: &mut [Value],
        unit: &Rc<Unit>,
        cx: &mut Context,
    ) -> Result<Resolved> {
        self.arguments.extend(arguments.iter_mut().map(Value::take));
        let target = self.unwrap(&function)?;
        if let Value::Function(target) = target
            && let Body::Bytecode { unit: own, index } = &target.body
            && std::ptr::addr_eq(Rc::as_ptr(own), Rc::as_ptr(unit))
        {
            self.arguments.extend(target.captured.iter().cloned());
            return Ok(Resolved::Bytecode(*index));
        }
        self.finish(target, cx).map(Resolved::Result)
    }

    #[inline]
    pub fn pass(&mut self, registers: &mut [Value]) {
        registers.iter_mut().zip(&mut self.arguments).for_each(|(register, argument)| register.set(argument.take()));
    }

    /// Applies the wrappers to the arguments, and gives the function inside them.
    #[inline]
    fn unwrap<'f>(&mut self, mut function: &'f Value) -> Result<&'f Value> {
        while let Value::Function(wrapper) = function {
            if wrapper.arity() != self.arguments.len() {
                return Err(wrong_arity(function, self.arguments.len()));
            }
            match &wrapper.body {
                Body::Coerced { target } => {
                    let signature = &wrapper.info.signature;
                    coerce_arguments(&mut self.arguments, signature)?;
                    self.arguments.truncate(target.arity().unwrap_or(0));
                    if !signature.result.is_any() {
                        self.coerced.append(function.clone())?;
                    }
                    function = target;
                }
                Body::Partial { target, holes } => {
                    let mut all: Arguments = wrapper.captured.iter().cloned().collect();
                    holes.iter().zip(&mut self.arguments).for_each(|(&hole, argument)| all[hole] = argument.take());
                    (self.arguments, function) = (all, target);
                }
                _ => break,
            }
        }
        Ok(function)
    }

    /// Runs a function that is not a wrapper.
    #[inline]
    fn finish(&mut self, target: &Value, cx: &mut Context) -> Result<Value> {
        let arguments = &mut self.arguments[..];
        let result = match (target, &*arguments) {
            (Value::Function(function), _) => run(function, arguments, cx)?,
            (Value::Map(_) | Value::Array(_), [key]) => containers::call(target, key)?,
            (Value::Map(_) | Value::Array(_), _) => return Err(wrong_arity(target, arguments.len())),
            (Value::JNode(node), _) => deep(|| cx.call_with(node.value(), arguments))?,
            (Value::Empty | Value::Sequence(_), _) => {
                target.flat_map(|function| cx.call_with(&function, &mut arguments.to_vec()))?
            }
            _ => bail!(XPTY0004, "{} is not a function", target.describe()),
        };
        if self.coerced.is_empty() { Ok(result) } else { coerce_result(result, &self.coerced) }
    }
}

fn run(function: &Function, arguments: &mut [Value], cx: &mut Context) -> Result<Value> {
    match &function.body {
        Body::Bytecode { unit, index } => {
            let mut result = Value::Empty;
            Fiber::call(cx, unit, *index, arguments, &function.captured, &mut result).map(|()| result)
        }
        Body::Native(body) if let Some(NativeClosure(body)) = body.downcast_ref() => {
            coerce_arguments(arguments, &function.info.signature)?;
            function.info.signature.result.coerce(deep(|| body(cx, arguments))?)
        }
        _ => bail!(XPTY0004, "{} cannot be called", function.info),
    }
}

impl Context {
    /// Calls a function item.
    #[inline(always)]
    pub fn call<const N: usize>(&mut self, function: &Value, mut arguments: [Value; N]) -> Result<Value> {
        self.call_with(function, &mut arguments)
    }

    /// Calls a function item, and takes the arguments.
    #[inline(always)]
    pub fn call_with(&mut self, function: &Value, arguments: &mut [Value]) -> Result<Value> {
        let mut result = Value::Empty;
        self.call_into(function, arguments, &mut result).map(|()| result.take())
    }

    /// Like [`Context::call_with`], with the result written to `result`.
    #[inline(never)]
    pub fn call_into(&mut self, function: &Value, arguments: &mut [Value], result: &mut Value) -> Result<()> {
        self.tick()?;
        self.callbacks += u64::from(cfg!(debug_assertions));
        if let Value::Function(function) = function
            && let Body::Bytecode { unit, index } = &function.body
            && function.arity() == arguments.len()
        {
            return Fiber::call(self, unit, *index, arguments, &function.captured, result);
        }
        self.call_wrapped(function, arguments).map(|value| result.set(value))
    }

    #[inline(never)]
    fn call_wrapped(&mut self, function: &Value, arguments: &mut [Value]) -> Result<Value> {
        let mut callee = Callee { arguments: arguments.iter_mut().map(Value::take).collect(), coerced: Value::Empty };
        let target = callee.unwrap(function)?;
        callee.finish(target, self)
    }
}

/// The function `target` with some of its arguments given; `None` is a placeholder.
pub fn partially_apply(target: Value, arguments: Vec<Option<Value>>) -> Result<Value> {
    let Some(info) = FunctionInfo::of(&target) else { bail!(XPTY0004, "{} is not a function", target.describe()) };
    if info.signature.parameters.len() != arguments.len() {
        return Err(wrong_arity(&target, arguments.len()));
    }
    if arguments.iter().all(Option::is_none) && matches!(target, Value::Function(_)) {
        return Ok(target);
    }
    let holes: Box<[usize]> = (0..arguments.len()).filter(|&index| arguments[index].is_none()).collect();
    let parameters = holes.iter().map(|&hole| info.signature.parameters[hole].clone()).collect();
    let signature = Arc::new(FunctionType { parameters, result: info.signature.result.clone() });
    let coerce = |(argument, ty): (Option<Value>, &SequenceType)| argument.map_or(Ok(Value::Empty), |a| ty.coerce(a));
    let captured = arguments.into_iter().zip(&info.signature.parameters).map(coerce).collect::<Result<_>>()?;
    let info = FunctionInfo { annotations: info.annotations.clone(), ..FunctionInfo::anonymous(signature) };
    Ok(Function { info: Rc::new(info), body: Body::Partial { target, holes }, captured }.into())
}

#[cold]
fn wrong_arity(function: &Value, count: usize) -> Error {
    let arity = function.arity().unwrap_or(0);
    xq4_xdm::err!(XPTY0004, "{} takes {arity} argument(s), but got {count}", function.describe())
}

#[inline]
fn coerce_arguments(arguments: &mut [Value], signature: &FunctionType) -> Result<()> {
    for (argument, ty) in arguments.iter_mut().zip(&signature.parameters) {
        if !ty.accepts_unchanged(argument) {
            *argument = ty.coerce(argument.take())?;
        }
    }
    Ok(())
}

#[inline(never)]
pub(crate) fn coerce_result(result: Value, functions: &Value) -> Result<Value> {
    functions.items()?.iter().rev().try_fold(result, |result, function| match function {
        Value::Function(function) => function.info.signature.result.coerce(result),
        _ => Ok(result),
    })
}

#[inline(never)]
pub(crate) fn coerce(value: &mut Value, check: &Check) -> Result<()> {
    match (&*value, &check.ty.item, check.ty.occurrence.allows(1)) {
        (Value::Node(node), ItemType::Atomic(AtomicType::String), true) if node.atomizes_to_text() => {
            value.set(node.string_value().into())
        }
        (Value::Node(node), ItemType::Atomic(AtomicType::Decimal), true)
            if node.is_untyped()
                && node.bytes().len() < 32
                && let Some(Decimal::Small(decimal)) = Decimal::parse(node.text()) =>
        {
            value.put(|| Value::Decimal(decimal))
        }
        (&Value::Integer(n), ItemType::Atomic(AtomicType::Double), true) => value.put(|| Value::Double(n as f64)),
        _ if let Some(conversion) = check.conversion => {
            *value = conversion.apply(value, check.ty.occurrence.allows(0))?
        }
        _ if check.ty.accepts_unchanged(value) => {}
        _ => {
            *value = check.ty.coerce(value.take()).map_err(|mut error| {
                error.message = format!("in {}: {}", check.role, error.message);
                match check.code.filter(|_| ["XPTY0004", "FOTY0013", "FORG0001"].iter().any(|code| error.is(code))) {
                    Some(code) => error.recode(code),
                    None => error,
                }
            })?
        }
    }
    Ok(())
}

#[inline(never)]
pub(crate) fn is_instance(value: &Value, check: &Check) -> bool {
    check.ty.matches(value)
}

/// Moves the registers from `first` on to the front, and drops the others.
#[inline(never)]
pub(crate) fn shift_down(registers: &mut [Value], first: usize) {
    for from in first..registers.len() {
        registers.swap(from - first, from);
    }
    let count = registers.len().saturating_sub(first);
    registers[count..].iter_mut().for_each(Value::clear);
}
