//! The XQuery Update Facility at run time.
//!
//! An updating expression gives *primitives*: items that each stand for one change that is yet to be made. The compiler
//! sees to it that they reach only the functions here. A function with the prefix `local` does part of the work of an
//! expression, and only the compiler can call it.

mod expressions;
mod invocation;
mod pending;
mod put;
mod snapshot;

use std::rc::Rc;
use std::sync::Arc;

use xq4_formats::edit::Action;
use xq4_xdm::types::{FunctionType, SequenceType};
use xq4_xdm::{Body, Function, FunctionInfo, Node, Value};

use crate::Family;
pub use put::Stored;
pub use snapshot::{Snapshot, Updated, ends_snapshot};

pub(crate) const PUBLIC_FAMILIES: &[Family] = &[put::FUNCTIONS];
pub(crate) const FAMILIES: &[Family] =
    &[expressions::FUNCTIONS, invocation::FUNCTIONS, put::INTERNAL, snapshot::FUNCTIONS];

enum Primitive {
    Edit(Node, Action),
    /// One primitive holds all the targets of a `delete`, which are often very many.
    Delete(Value),
    Put(Box<put::Put>),
}

/// A function item is the one kind of item that can carry anything, so a primitive travels as one. Nothing calls it.
impl From<Primitive> for Value {
    fn from(primitive: Primitive) -> Value {
        thread_local! {
            static INFO: Rc<FunctionInfo> = Rc::new(FunctionInfo::anonymous(Arc::new(FunctionType {
                parameters: Vec::new(),
                result: SequenceType::ANY,
            })));
        }
        Function { info: INFO.with(Rc::clone), body: Body::Native(Rc::new(primitive)), captured: Vec::new() }.into()
    }
}

impl Primitive {
    fn of(item: &Value) -> Option<&Primitive> {
        match item {
            Value::Function(function) if let Body::Native(body) = &function.body => body.downcast_ref(),
            _ => None,
        }
    }
}

/// The primitives in a sequence, and its other items. There are others only if `invoke updating` called a simple function.
fn separate(items: &Value) -> (Value, Value) {
    let those = |are_primitives| items.iter().filter(|item| Primitive::of(item).is_some() == are_primitives).collect();
    match those(false) {
        Value::Empty => (items.clone(), Value::Empty),
        others => (those(true), others),
    }
}

/// A node, for a message.
fn described(node: &Node) -> String {
    Value::from(node.clone()).describe().to_string()
}
