//! Item types that have names, and record types. A named type is resolved on first use, since it may name later ones.

use std::cell::Cell;
use std::collections::HashSet;
use std::sync::{Arc, OnceLock};

use xq4_syntax::ast;
use xq4_xdm::types::{Field, ItemType, RecordDefinition, RecordRef, RecordType};
use xq4_xdm::{Name, Result, ns};

use super::{Lowerer, Scope, reject};

/// The most parts that a type may have once the names in it are written out. If each of a few types names the one
/// before it twice, the last is huge although its text is short.
const MAX_TYPE_PARTS: usize = 2000;

pub struct NamedType<'a> {
    pub name: Name<'a>,
    pub definition: TypeDefinition<'a>,
    pub span: ast::Span,
    /// The scope that the definition is written in.
    home: Scope<'a>,
    resolved: Cell<Option<&'a ItemType>>,
    /// The record type while its fields are being resolved, so that they can refer to it.
    unfinished: Cell<Option<&'a Arc<RecordType>>>,
    is_recursive: Cell<bool>,
}

#[derive(Clone, Copy)]
pub enum TypeDefinition<'a> {
    Alias(&'a ast::ItemType<'a>),
    Record(&'a [ast::Field<'a>]),
}

impl<'a> Lowerer<'a> {
    /// A type that is defined in the current scope.
    pub fn new_named_type(&self, name: Name<'a>, definition: TypeDefinition<'a>, span: ast::Span) -> &'a NamedType<'a> {
        let (resolved, unfinished, is_recursive) = Default::default();
        self.ir.alloc(NamedType { name, definition, span, home: self.scope, resolved, unfinished, is_recursive })
    }

    /// The declared or built-in type with a name.
    pub(super) fn named_type(&mut self, name: Name<'a>) -> Result<Option<&'a NamedType<'a>>> {
        match self.declarations.named_type(name, &self.scope) {
            None => self.built_in_record(name),
            declared => Ok(declared),
        }
    }

    pub(super) fn resolve_named(&mut self, named: &'a NamedType<'a>) -> Result<ItemType> {
        if let Some(resolved) = named.resolved.get() {
            return Ok(resolved.clone());
        }
        // A type may refer to itself only by way of a record.
        if let Some(start) = self.resolving.iter().rposition(|open| std::ptr::eq(*open, named)) {
            let cycle = &self.resolving[start..];
            if cycle.iter().all(|open| open.unfinished.get().is_none()) {
                reject!(self, named.span, XQST0140, "the type `{}` is defined in terms of itself", named.name);
            }
            cycle.iter().for_each(|open| open.is_recursive.set(true));
            if let Some(record) = named.unfinished.get() {
                return Ok(ItemType::Record(Some(RecordRef::Weak(Arc::downgrade(record)))));
            }
        }
        self.resolving.push(named);
        let resolved = self.elsewhere(named.home, |lowerer| match named.definition {
            TypeDefinition::Record(fields) => lowerer.record(Some(named), fields),
            TypeDefinition::Alias(ty) => lowerer.item_type(ty, named.span),
        })?;
        self.resolving.pop();
        if is_too_large(&resolved) {
            let (span, name) = (named.span, named.name);
            reject!(self, span, XPDY0130, "written out, the type `{name}` has more than {MAX_TYPE_PARTS} parts");
        }
        named.resolved.set(Some(self.ir.keep(resolved.clone())));
        Ok(resolved)
    }

    pub(super) fn record(
        &mut self,
        named: Option<&'a NamedType<'a>>,
        written: &'a [ast::Field<'a>],
    ) -> Result<ItemType> {
        if named.is_some_and(|named| named.name.is(ns::FN, "generator")) {
            return Ok(ItemType::Record(Some(RecordRef::Strong(RecordType::generator().clone()))));
        }
        let record = Arc::new(RecordType { name: named.map(|named| named.name.into()), definition: OnceLock::new() });
        if let Some(named) = named {
            named.unfinished.set(Some(self.ir.keep(record.clone())));
            self.parts.records.push(record.clone());
        }
        let (mut fields, mut names) = (Vec::new(), HashSet::new());
        for field in written {
            if !names.insert(field.name) {
                reject!(self, field.span, XPST0021, "the field `{}` is declared twice", field.name);
            }
            fields.push(Field { name: field.name.into(), ty: self.type_or_any(field.ty)?.clone() });
        }
        let is_recursive = named.is_some_and(|named| named.is_recursive.get());
        record.definition.get_or_init(|| RecordDefinition { fields, is_recursive, is_extensible: false });
        Ok(ItemType::Record(Some(RecordRef::Strong(record))))
    }
}

/// A record with a name counts as one part, since it is compared and shown by that name.
fn is_too_large(ty: &ItemType) -> bool {
    let mut pending = vec![ty];
    for _ in 0..MAX_TYPE_PARTS {
        match pending.pop() {
            None => break,
            Some(ItemType::Choice(alternatives)) => pending.extend(alternatives.iter()),
            Some(ItemType::JNode(node)) => pending.push(&node.value.item),
            Some(ItemType::Function(Some(function))) => {
                pending.extend(function.parameters.iter().chain([&function.result]).map(|ty| &ty.item));
            }
            Some(ItemType::Map(Some(map))) => pending.extend([&map.key, &map.value.item]),
            Some(ItemType::Array(Some(member))) => pending.push(&member.item),
            Some(ItemType::Record(Some(RecordRef::Strong(record)))) if record.name.is_none() => {
                pending.extend(record.fields().iter().map(|field| &field.ty.item));
            }
            Some(_) => {}
        }
    }
    !pending.is_empty()
}
