//! The record type `fn:generator`.

use std::sync::{Arc, LazyLock};

use super::{Field, FunctionType, ItemType, Occurrence, RecordDefinition, RecordRef, RecordType, SequenceType};
use crate::{AtomicType, QName, ns};

impl RecordType {
    /// The type `fn:generator`, the only record type that allows extra entries.
    ///
    /// All queries and the library share this one instance. Record types are compared by address, so with two instances
    /// a generator's methods would be wrapped in one more coercion each time it passed from one to the other.
    pub fn generator() -> &'static Arc<RecordType> {
        static GENERATOR: LazyLock<Arc<RecordType>> = LazyLock::new(|| {
            Arc::new_cyclic(|itself| {
                let one = |item| SequenceType::new(item, Occurrence::ONE);
                let generator = || one(ItemType::Record(Some(RecordRef::Weak(itself.clone()))));
                let method = |result| FunctionType { parameters: vec![generator()], result };
                let fields = [
                    ("initialized", ItemType::Atomic(AtomicType::Boolean)),
                    ("end-reached", ItemType::Atomic(AtomicType::Boolean)),
                    ("get-current", ItemType::Function(Some(Arc::new(method(SequenceType::ANY))))),
                    ("move-next", ItemType::Function(Some(Arc::new(method(generator()))))),
                ];
                let fields = fields.map(|(name, item)| Field { name: name.into(), ty: one(item) }).into();
                let definition = RecordDefinition { fields, is_recursive: true, is_extensible: true };
                RecordType { name: Some(QName::new("fn", ns::FN, "generator")), definition: definition.into() }
            })
        });
        &GENERATOR
    }
}

impl RecordRef {
    pub fn is_generator(&self) -> bool {
        self.address() == Arc::as_ptr(RecordType::generator())
    }
}
