//! Sequence types and item types.

use std::sync::Arc;

use xq4_syntax::ast::{self, ItemType as T};
use xq4_xdm::types::{
    CastTarget, FunctionType, ItemType, JNodeType, KeyTest, MapType, NameTest, NamedNodeType, NodeType, SchemaType,
    SequenceType,
};
use xq4_xdm::{NodeKind, QName, Result, chars, deep, ns};

use super::{Lowerer, is_category, reject};

impl<'a> Lowerer<'a> {
    pub fn type_or_any(&mut self, written: Option<&'a ast::SequenceType<'a>>) -> Result<&'a SequenceType> {
        written.map_or(Ok(const { &SequenceType::ANY }), |written| Ok(self.ir.keep(self.sequence_type(written)?)))
    }

    pub fn sequence_type(&mut self, written: &'a ast::SequenceType<'a>) -> Result<SequenceType> {
        Ok(SequenceType::new(self.item_type(&written.item, written.span)?, written.occurrence))
    }

    pub fn item_type(&mut self, written: &'a T<'a>, span: ast::Span) -> Result<ItemType> {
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
                    for annotation in annotations.chunks(1) {
                        self.annotations_with(annotation, "XQST0045", is_category)?;
                    }
                    if let [_, second, ..] = self.categories_in(annotations)?[..] {
                        reject!(self, second.name.span, XUST0034, "give at most one of %updating and %simple");
                    }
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
            Ok(match (&names[..], &annotation) {
                ([NameTest::Any], None) => NodeType::Kind(kind),
                _ => NodeType::Named(Arc::new(NamedNodeType { kind, names, annotation, is_nillable })),
            })
        };
        Ok(match *written {
            T::Document(None) => NodeType::Kind(NodeKind::Document),
            T::Document(Some(element)) => NodeType::Document(Arc::new(self.node_type(element, span)?)),
            T::Element { names, annotation, nillable } => named(NodeKind::Element, names, annotation, nillable)?,
            T::Attribute { names, annotation } => named(NodeKind::Attribute, names, annotation, false)?,
            T::SchemaElement(name) => self.declared_node_type(NodeKind::Element, name)?,
            T::SchemaAttribute(name) => self.declared_node_type(NodeKind::Attribute, name)?,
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

    pub(super) fn schema_type(&self, written: &ast::Name<'a>) -> Result<Option<SchemaType>> {
        let own = self.schema_type_named(self.name(written, self.type_namespace())?);
        Ok(own.or(self.schema_type_named(self.name(written, ns::XS)?).filter(|_| self.scope.is_any_namespace)))
    }

    fn type_named(&mut self, written: &ast::Name<'a>) -> Result<ItemType> {
        if let Some(ty) = self.schema_type(written)?.and_then(|ty| ty.item_type()) {
            return Ok(ty);
        }
        match self.named_type(self.name(written, self.type_namespace())?)? {
            Some(named) => self.resolve_named(named),
            None => reject!(self, written.span, XPST0051, "there is no item type `{written}`"),
        }
    }

    pub fn cast_target(&mut self, written: &'a ast::SequenceType<'a>) -> Result<CastTarget> {
        if let T::Named(name) = written.item {
            match self.schema_type(name)? {
                Some(ty) if let Some(target) = CastTarget::of(&ty, written.occurrence) => return Ok(target),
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
