//! Sequence types, and the declared and built-in names of item types.

use std::cell::Cell;
use std::collections::HashSet;
use std::sync::{Arc, OnceLock};

use xq4_syntax::ast::{self, DeclarationKind as D, ItemType as T};
use xq4_xdm::types::{
    CastTarget, Field, FunctionType, ItemType, JNodeType, KeyTest, MapType, NameTest, NamedNodeType, NodeType,
    RecordDefinition, RecordRef, RecordType, SchemaType, SequenceType,
};
use xq4_xdm::{Name, NodeKind, QName, Result, chars, deep, ns};

use super::declarations::Symbol;
use super::modules::syntax_error;
use super::{Lowerer, reject};

/// Types that name each other can double in size, or nest without end, in a text that does neither.
const MAX_TYPE_PARTS: usize = 2000;

/// A `declare type` or a `declare record`.
pub(super) struct NamedType<'a> {
    pub name: Name<'a>,
    pub module: Option<usize>,
    pub declaration: &'a ast::Declaration<'a>,
    resolved: Cell<Option<&'a ItemType>>,
    /// A record whose fields are being resolved.
    unfinished: Cell<Option<&'a Arc<RecordType>>>,
    is_recursive: Cell<bool>,
}

impl<'a> Lowerer<'a> {
    pub(super) fn declare_type(&mut self, declaration: &'a ast::Declaration<'a>) -> Result<()> {
        let (D::Type { annotations, name: written, .. } | D::Record { annotations, name: written, .. }) =
            declaration.kind
        else {
            return Ok(());
        };
        let (name, module) = (self.name(written, self.type_namespace())?, self.scope.module);
        if module.is_some() {
            self.check_unreserved(name, written.span)?;
        }
        let (resolved, unfinished, is_recursive) = Default::default();
        let named = self.ir.alloc(NamedType { name, module, declaration, resolved, unfinished, is_recursive });
        self.symbols.types.add(self.symbol(name, &self.annotations(annotations, "XQST0106")?, written.span, named)?);
        Ok(())
    }

    /// The declared or built-in type with a name.
    pub(super) fn named_type(&mut self, name: Name<'a>) -> Result<Option<Symbol<'a, &'a NamedType<'a>>>> {
        if self.symbols.types.named(name).is_empty()
            && let Some(text) = self.compiler.library.record(name)
        {
            let text = self.ir.text(&format!("{text};()"));
            let module =
                xq4_syntax::parse_xquery(&self.ir.arena.bump, text).map_err(|e| syntax_error(e, None, text))?;
            self.within(self.scope_of(None), |l| module.declarations.iter().try_for_each(|d| l.declare_type(d)))?;
        }
        Ok(self.symbols.types.named(name).iter().find(|symbol| self.is_visible(symbol, self.scope.module)).copied())
    }

    pub(super) fn resolve_named(&mut self, named: &'a NamedType<'a>) -> Result<ItemType> {
        if let Some(resolved) = named.resolved.get() {
            return Ok(resolved.clone());
        }
        if let Some(start) = self.symbols.resolving.iter().rposition(|open| std::ptr::eq(*open, named)) {
            let cycle = &self.symbols.resolving[start..];
            if cycle.iter().all(|open| open.unfinished.get().is_none()) {
                reject!(
                    self,
                    named.declaration.span,
                    XQST0140,
                    "the type `{}` is defined in terms of itself",
                    named.name
                );
            }
            cycle.iter().for_each(|open| open.is_recursive.set(true));
            if let Some(record) = named.unfinished.get() {
                return Ok(ItemType::Record(Some(RecordRef::Weak(Arc::downgrade(record)))));
            }
        }
        self.symbols.resolving.push(named);
        let resolved = self.within(self.scope_of(named.module), |lowerer| match named.declaration.kind {
            D::Record { fields, .. } => lowerer.record(Some(named), fields),
            D::Type { ty, .. } => lowerer.item_type(ty, named.declaration.span),
            _ => Ok(ItemType::Item),
        })?;
        self.symbols.resolving.pop();
        if is_too_large(&resolved) {
            let (span, name) = (named.declaration.span, named.name);
            reject!(self, span, XPDY0130, "written out, the type `{name}` has more than {MAX_TYPE_PARTS} parts");
        }
        named.resolved.set(Some(self.ir.keep(resolved.clone())));
        Ok(resolved)
    }

    fn record(&mut self, named: Option<&'a NamedType<'a>>, written: &'a [ast::Field<'a>]) -> Result<ItemType> {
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

    pub(super) fn type_or_any(&mut self, written: Option<&'a ast::SequenceType<'a>>) -> Result<&'a SequenceType> {
        written.map_or(Ok(const { &SequenceType::ANY }), |written| Ok(self.ir.keep(self.sequence_type(written)?)))
    }

    pub(super) fn sequence_type(&mut self, written: &'a ast::SequenceType<'a>) -> Result<SequenceType> {
        Ok(SequenceType::new(self.item_type(&written.item, written.span)?, written.occurrence))
    }

    pub(super) fn item_type(&mut self, written: &'a T<'a>, span: ast::Span) -> Result<ItemType> {
        deep(|| {
            Ok(match *written {
                T::Item => ItemType::Item,
                T::Named(name) => self.type_named(name)?,
                T::Choice(each) => {
                    ItemType::Choice(each.iter().map(|ty| self.item_type(ty, span)).collect::<Result<_>>()?)
                }
                T::Enum(values) => ItemType::Enum(values.iter().map(|&value| value.into()).collect()),
                T::GNode => ItemType::GNode,
                T::JNode { selector, content } => {
                    let key = match selector {
                        ast::JNodeSelector::Any => KeyTest::Any,
                        ast::JNodeSelector::Root => KeyTest::Absent,
                        ast::JNodeSelector::Key(key) => self.literal(key)?.map_or(KeyTest::Any, KeyTest::Equal),
                    };
                    ItemType::JNode(Arc::new(JNodeType { key, value: self.type_or_any(content)?.clone() }))
                }
                T::Function { annotations, signature } => {
                    annotations
                        .chunks(1)
                        .try_for_each(|annotation| self.annotations(annotation, "XQST0045").map(drop))?;
                    ItemType::Function(signature.map(|signature| self.function_type(signature)).transpose()?)
                }
                T::AnyMap => ItemType::Map(None),
                T::Map { key, value } => match self.item_type(key, span)? {
                    key if key.is_atomic() => {
                        ItemType::Map(Some(Arc::new(MapType { key, value: self.sequence_type(value)? })))
                    }
                    key => reject!(self, span, XPST0152, "the keys of a map are atomic, so they cannot be {key}"),
                },
                T::AnyArray => ItemType::Array(None),
                T::Array(member) => ItemType::Array(Some(Arc::new(self.sequence_type(member)?))),
                T::AnyRecord => ItemType::Record(None),
                T::Record(fields) => self.record(None, fields)?,
                _ => ItemType::Node(self.node_type(written, span)?),
            })
        })
    }

    fn function_type(&mut self, written: &'a ast::FunctionType<'a>) -> Result<Arc<FunctionType>> {
        self.distinct_names(written.parameters.iter().filter_map(|parameter| parameter.name), "XQST0039")?;
        let parameters = written.parameters.iter().map(|parameter| self.sequence_type(&parameter.ty));
        Ok(Arc::new(FunctionType {
            parameters: parameters.collect::<Result<_>>()?,
            result: self.sequence_type(&written.result)?,
        }))
    }

    fn node_type(&self, written: &'a T<'a>, span: ast::Span) -> Result<NodeType> {
        let named = |kind, names: &[ast::NameTest<'a>], annotation: Option<&'a ast::Name<'a>>, is_nillable| {
            let tests = names.iter().map(|test| self.name_test(test, kind == NodeKind::Element));
            let names = if names.is_empty() { vec![NameTest::Any] } else { tests.collect::<Result<_>>()? };
            let annotation = match annotation {
                Some(name) if self.schema_type(name)?.is_none() => {
                    reject!(self, name.span, XPST0008, "there is no schema type `{name}`")
                }
                Some(name) => self.schema_type(name)?,
                None => None,
            };
            Ok(match (&names[..], annotation) {
                ([NameTest::Any], None) => NodeType::Kind(kind),
                _ => NodeType::Named(Arc::new(NamedNodeType { kind, names, annotation, is_nillable })),
            })
        };
        Ok(match *written {
            T::Document(None) => NodeType::Kind(NodeKind::Document),
            T::Document(Some(element)) => NodeType::Document(Arc::new(self.node_type(element, span)?)),
            T::Element { names, annotation, nillable } => named(NodeKind::Element, names, annotation, nillable)?,
            T::Attribute { names, annotation } => named(NodeKind::Attribute, names, annotation, false)?,
            T::SchemaElement(name) | T::SchemaAttribute(name) => {
                self.name(name, "")?;
                reject!(self, name.span, XPST0008, "no schema declares `{name}`; xq4 does not import schemas")
            }
            T::ProcessingInstruction(None) => NodeType::Kind(NodeKind::ProcessingInstruction),
            T::ProcessingInstruction(Some(target)) if chars::is_ncname(target) => {
                let (kind, names) =
                    (NodeKind::ProcessingInstruction, vec![NameTest::Exact(QName::new("", "", target))]);
                NodeType::Named(Arc::new(NamedNodeType { kind, names, annotation: None, is_nillable: false }))
            }
            T::ProcessingInstruction(Some(target)) => {
                reject!(self, span, XPTY0004, "`{target}` cannot name a processing instruction")
            }
            T::Comment => NodeType::Kind(NodeKind::Comment),
            T::Text => NodeType::Kind(NodeKind::Text),
            T::NamespaceNode => NodeType::Kind(NodeKind::Namespace),
            _ => NodeType::Any,
        })
    }

    fn schema_type(&self, written: &ast::Name<'a>) -> Result<Option<SchemaType>> {
        let name = self.name(written, if self.scope.is_any_namespace { ns::XS } else { self.type_namespace() })?;
        Ok(SchemaType::named(name.local).filter(|_| name.uri == ns::XS))
    }

    fn type_named(&mut self, written: &ast::Name<'a>) -> Result<ItemType> {
        if let Some(SchemaType::Atomic(ty)) = self.schema_type(written)? {
            return Ok(ItemType::Atomic(ty));
        }
        match self.named_type(self.name(written, self.type_namespace())?)? {
            Some(symbol) => self.resolve_named(symbol.meaning),
            None => reject!(self, written.span, XPST0051, "there is no item type `{written}`"),
        }
    }

    pub(super) fn cast_target(&mut self, written: &'a ast::SequenceType<'a>) -> Result<CastTarget> {
        if let T::Named(name) = written.item {
            match self.schema_type(name)? {
                Some(SchemaType::List(item)) => return Ok(CastTarget::List(item, written.occurrence)),
                Some(SchemaType::AnySimpleType) => {
                    reject!(self, name.span, XPST0080, "nothing can be cast to `{name}`")
                }
                _ => {}
            }
        }
        let unknown = |error: xq4_xdm::Error| if error.is("XPST0051") { error.recode("XQST0052") } else { error };
        match self.sequence_type(written).map_err(unknown)? {
            ty if ty.item.is_cast_target() => Ok(CastTarget::Type(ty)),
            ty => reject!(self, written.span, XPST0080, "nothing can be cast to {}", ty.item),
        }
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
