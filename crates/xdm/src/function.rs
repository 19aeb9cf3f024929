//! Function items. This crate only stores them; the VM calls them.

use std::any::Any;
use std::fmt;
use std::rc::Rc;
use std::sync::Arc;

use crate::types::FunctionType;
use crate::{QName, Value, drop_nested};

pub struct Function {
    pub info: Rc<FunctionInfo>,
    pub body: Body,
    /// The captured variables of a closure, or the arguments that a partial application supplied.
    pub captured: Vec<Value>,
}

/// What a query can ask about a function.
#[derive(Clone)]
pub struct FunctionInfo {
    pub name: Option<QName>,
    pub signature: Arc<FunctionType>,
    pub annotations: Vec<Annotation>,
    /// Whether every function with this name and arity is this function.
    pub is_identified_by_name: bool,
}

#[derive(Clone)]
pub struct Annotation {
    pub name: QName,
    pub values: Value,
}

#[derive(Default)]
pub enum Body {
    /// Function number `index` of the VM's loaded program `unit`.
    Bytecode { unit: Rc<dyn Any>, index: u32 },
    /// The result of function coercion: calls `target`, and checks the arguments and the result against this function's
    /// signature. If `target` has fewer parameters, the extra arguments are dropped.
    Coerced { target: Value },
    /// A partial application of `target`. `holes` are the indexes of its `?` placeholders, which this function's
    /// arguments fill. The other arguments are in `Function::captured`.
    Partial { target: Value, holes: Box<[usize]> },
    /// A function written in Rust. Only the VM knows its real type.
    Native(Rc<dyn Any>),
    /// A placeholder, left when `drop` moves the real body out to free it without deep recursion.
    #[default]
    Dropped,
}

impl Function {
    #[inline]
    pub fn arity(&self) -> usize {
        self.info.signature.parameters.len()
    }
}

impl FunctionInfo {
    pub fn anonymous(signature: Arc<FunctionType>) -> Self {
        FunctionInfo { name: None, signature, annotations: Vec::new(), is_identified_by_name: false }
    }

    /// The description of a function item, which a map or an array is too.
    pub fn of(function: &Value) -> Option<Rc<FunctionInfo>> {
        match function {
            Value::Function(function) => Some(function.info.clone()),
            _ => FunctionType::of_container(function).map(|signature| Rc::new(Self::anonymous(Arc::new(signature)))),
        }
    }
}

impl Value {
    /// The arity of a function item.
    #[inline]
    pub fn arity(&self) -> Option<usize> {
        match self {
            Value::Function(function) => Some(function.arity()),
            Value::Map(_) | Value::Array(_) => Some(1),
            _ => None,
        }
    }
}

impl Drop for Function {
    fn drop(&mut self) {
        drop_nested((std::mem::take(&mut self.body), std::mem::take(&mut self.captured)));
    }
}

impl fmt::Display for FunctionInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.name.as_ref().map_or("(anonymous-function)".into(), |name| name.name().readable());
        write!(f, "{name}#{}", self.signature.parameters.len())
    }
}
