//! Making instances of the built-in record types.

use std::rc::Rc;
use std::sync::Arc;

use xq4_vm::{Call, Context, NativeClosure, mismatched_body};
use xq4_xdm::types::{ItemType, RecordType};
use xq4_xdm::{Map, Result, Value};

/// A map with these fields, whose names differ.
pub fn record<const N: usize>(fields: [(&str, Value); N]) -> Value {
    Map::from_distinct(fields.map(|(name, value)| (name.into(), value)).into()).into()
}

/// A built-in record type that has functions among its fields.
#[derive(Clone)]
pub struct BuiltInRecord(Rc<RecordHandle>);

/// Lets copies of a [`BuiltInRecord`] leave alone the count that threads share.
struct RecordHandle(Arc<RecordType>);

impl BuiltInRecord {
    pub fn named(cx: &mut Call, name: &str) -> Result<BuiltInRecord> {
        let prepare = |cx: &mut Call| match &cx.services().sequence_type(name)?.item {
            ItemType::Record(Some(record)) if let Some(record) = record.get() => Ok(RecordHandle(Arc::clone(&record))),
            _ => Err(mismatched_body()),
        };
        cx.prepared([name, ""], prepare).map(BuiltInRecord)
    }

    /// The entry for a field whose type is a function type.
    pub fn method(
        &self,
        name: &str,
        body: impl Fn(&mut Context, &mut [Value]) -> Result<Value> + 'static,
    ) -> Result<(Value, Value)> {
        match self.0.0.fields().iter().find(|field| *field.name == *name).map(|field| &field.ty.item) {
            Some(ItemType::Function(Some(signature))) => {
                Ok((name.into(), NativeClosure::item(signature.clone(), body)))
            }
            _ => Err(mismatched_body()),
        }
    }
}
