//! Functions with the annotation `%method`, and the lookups that bind them to their map.
//!
//! A method is a partial application whose hidden first argument is its focus, empty until a lookup supplies it.

use std::rc::Rc;
use std::sync::Arc;

use xq4_xdm::types::RecordType;
use xq4_xdm::{Annotation, Body, Function, FunctionInfo, QName, Result, Value, bail, deep, ns};

use crate::operations::containers;
use crate::partially_apply;

/// The method for a function that takes the focus as its first argument.
pub(crate) fn make(function: Value) -> Result<Value> {
    let arguments = (0..function.arity().unwrap_or(0)).map(|index| (index == 0).then_some(Value::Empty)).collect();
    let mut method = partially_apply(function, arguments)?;
    if let Value::Function(method) = &mut method
        && let Some(method) = Rc::get_mut(method)
    {
        let annotation = Annotation { name: QName::new("", ns::XQ, "method"), values: Value::Empty };
        Rc::make_mut(&mut method.info).annotations.insert(0, annotation);
    }
    Ok(method)
}

/// `containers?(keys)`, or `containers?*` without keys.
pub(crate) fn lookup(containers: &Value, keys: Option<&Value>) -> Result<Value> {
    containers::each_container(containers, &|container| {
        let bound = |value: Value| bind(&value, container).unwrap_or(value);
        match (container, keys) {
            (Value::Map(_), Some(keys)) => keys.atomize()?.flat_map(|key| containers::call(container, &key).map(bound)),
            (Value::Map(map), None) => Value::concat(map.values().cloned().map(bound)),
            (_, Some(keys)) => containers::lookup(container, keys),
            (_, None) => containers::members(container),
        }
    })
}

/// Fails if `value` is a generator that cannot be moved or, if `is_read`, read. `=?>` checks this before it calls a
/// generator's method, so the methods that a query writes need not.
pub(crate) fn check_generator(value: Value, is_read: bool) -> Result<Value> {
    if let Value::Map(map) = &value
        && map.record_type().is_some_and(|ty| Arc::ptr_eq(ty, RecordType::generator()))
    {
        let flag = |name| matches!(map.field(name), Some(Value::Boolean(true)));
        if is_read && !flag("initialized") {
            bail!(FOGR0001, "the generator is not initialized; call move-next first");
        }
        if flag("end-reached") {
            bail!(FOGR0002, "the generator has no more values");
        }
    }
    Ok(value)
}

/// If `value` is a method, the plain function that has `map` as its focus.
fn bind(value: &Value, map: &Value) -> Option<Value> {
    let Value::Function(method) = value else { return None };
    let at = method.info.annotations.iter().position(|annotation| annotation.name.is(ns::XQ, "method"))?;
    let (mut info, mut captured) = (FunctionInfo::clone(&method.info), method.captured.clone());
    info.annotations.remove(at);
    let body = match &method.body {
        Body::Coerced { target } => Body::Coerced { target: deep(|| bind(target, map))? },
        Body::Partial { target, holes } => {
            let target = deep(|| bind(target, map)).unwrap_or_else(|| {
                captured[0] = map.clone();
                target.clone()
            });
            Body::Partial { target, holes: holes.clone() }
        }
        _ => return None,
    };
    Some(Function { info: Rc::new(info), body, captured }.into())
}
