//! Copies a node while it is validated, with the types and the defaults that the validator finds.

use xq4_xdm::tree::{ContentBuilder, Mark, TreeBuilder};
use xq4_xdm::types::{self as xdm, Invalidity, SchemaType};
use xq4_xdm::{AtomicType, Node, NodeKind, QName, Result, Value, chars, err};

use crate::components::{Content, Schema, TypeId, Variety};
use crate::simple::Checker;
use crate::validate::{Assessment, Start, TreeObserver, Validator};

type Report<'r> = &'r mut dyn FnMut(Invalidity) -> Result<()>;

pub(super) fn typed_copy(schema: &Schema, node: &Node, start: &xdm::Start, report: Report) -> Result<Node> {
    let own_start = match start {
        xdm::Start::Strict => Start::Strict,
        xdm::Start::Lax => Start::Lax,
        // A number is checked as the union's widest member, which takes all that the others do.
        xdm::Start::Type(SchemaType::Atomic(AtomicType::Numeric)) => Start::Type(TypeId::of(AtomicType::Double)),
        xdm::Start::Type(ty) => {
            Start::Type(schema.id_of(ty).ok_or_else(|| err!(XQST0104, "the schema has no type {ty}"))?)
        }
    };
    if node.kind() == NodeKind::Attribute {
        return typed_attribute(schema, node, own_start, report);
    }
    // IDs and the references to them are rules for a whole document.
    let is_document = node.kind() == NodeKind::Document;
    let mut report = |fault: Invalidity| if is_document || fault.rule != "cvc-id" { report(fault) } else { Ok(()) };
    let mut copier =
        Copier { schema, node, copy: ContentBuilder::default(), types: Vec::new(), drops_space: Vec::new() };
    copier.types.resize(schema.types.len(), None);
    if is_document {
        copier.copy.open_document_like(node);
    }
    Validator::new(schema, own_start, &mut report).validate_observed(node, &mut copier)?;
    let around = node.parent().filter(|_| node.attribute(xq4_xdm::ns::XML, "base").is_some());
    copier.copy.document_uri = node.tree().document_uri.clone().filter(|_| is_document);
    copier.copy.finish(around.as_ref().unwrap_or(node).base_uri().as_deref())
}

fn typed_attribute(schema: &Schema, node: &Node, start: Start, report: Report) -> Result<Node> {
    let (name, text, mut copy) = (node.name().unwrap_or_default(), node.text(), TreeBuilder::default());
    let declaration = schema.find(name).attribute.map(|id| &schema[id]).filter(|_| !matches!(start, Start::Type(_)));
    let id = copy.intern(name);
    copy.attribute(id, text);
    let mut fault =
        |rule, message| report(Invalidity { rule, message, position: Default::default(), path: format!("@{name}") });
    match (start, declaration.map(|own| own.ty)) {
        (Start::Type(ty), _) | (_, Some(ty)) => {
            let prefixes = |prefix: &str| node.parent()?.resolve_prefix(prefix).map(str::to_owned);
            let mut checker = Checker::default();
            match (
                checker.check(schema, ty, text, &super::bindings(text, &prefixes)),
                declaration.and_then(|own| own.fixed()),
            ) {
                (Err(flaw), _) => fault(flaw.rule(), flaw.explain(schema, text)?)?,
                (_, Some(fixed)) if *fixed.key != *checker.key => fault("cvc-attribute", fixed.refusal(text))?,
                _ => {}
            }
            copy.annotate(0, &schema.annotation(ty), false);
            identifier_mark(schema, ty, text).into_iter().for_each(|mark| copy.mark(mark));
        }
        (Start::Strict, None) => fault("cvc-attribute", format!("the schema declares no attribute `{name}`"))?,
        (Start::Lax, None) => {}
    }
    Ok(copy.finish()?.into())
}

/// The mark for text that is one `xs:ID`, or has an `xs:IDREF` among its items.
fn identifier_mark(schema: &Schema, ty: TypeId, text: &str) -> Option<Mark> {
    let ty = schema.text_type(ty)?;
    match schema[ty].simple()?.variety {
        Variety::Atomic(AtomicType::Id) => Some(Mark::IsId),
        Variety::Atomic(AtomicType::IdRef) => Some(Mark::IsIdRefs),
        Variety::Atomic(_) => None,
        _ => {
            let mut checker = Checker::default();
            checker.check(schema, ty, text, &[]).ok()?;
            let has = |wanted| checker.identifiers.iter().any(|(kind, _)| *kind == wanted);
            let is_id = has(AtomicType::Id) && chars::tokens(text).count() == 1;
            if is_id { Some(Mark::IsId) } else { has(AtomicType::IdRef).then_some(Mark::IsIdRefs) }
        }
    }
}

struct Copier<'a> {
    schema: &'a Schema,
    node: &'a Node,
    copy: ContentBuilder,
    /// The annotation for each type, once it has been needed.
    types: Vec<Option<SchemaType>>,
    /// For each open element, whether it may hold only elements, so that its whitespace is layout.
    drops_space: Vec<bool>,
}

impl Copier<'_> {
    fn annotate(&mut self, is_attribute: bool, ty: TypeId, is_nilled: bool, text: &str) {
        let annotation = self.types[ty.index()].get_or_insert_with(|| self.schema.annotation(ty));
        self.copy.annotate(is_attribute, annotation, is_nilled);
        if let Some(mark) = identifier_mark(self.schema, ty, text).filter(|_| !is_nilled) {
            self.copy.mark(is_attribute, mark);
        }
    }
}

impl TreeObserver for Copier<'_> {
    fn open(&mut self, row: u32, assessment: Assessment, validator: &Validator) -> Result<()> {
        let (element, ty) = (self.node.at(row), assessment.ty.unwrap_or(TypeId::ANY));
        self.copy.heed_limits()?;
        self.copy.open_copy(&element);
        // The copy must not inherit a prefix that the original has not.
        let mut undeclared =
            element.tree().declarations(row).filter(|(prefix, uri)| uri.is_empty() && !prefix.is_empty());
        undeclared.try_for_each(|(prefix, _)| self.copy.namespace(prefix, ""))?;
        self.annotate(false, ty, assessment.is_nilled, element.text());
        let default = assessment.declaration.and_then(|id| self.schema[id].value.as_deref());
        if let Some(default) =
            default.filter(|_| element.text().is_empty() && self.schema.annotation(ty).is_namespace_sensitive())
        {
            self.declare_prefixes(&default.text, &default.namespaces)?;
        }
        for (name, text, ty) in validator.attributes() {
            self.copy.attribute(&QName::from(validator.name(name)), text)?;
            ty.into_iter().for_each(|ty| self.annotate(true, ty, false, text));
        }
        let content = self.schema[ty].complex().map(|complex| &complex.content);
        self.drops_space.push(matches!(content, Some(Content::Children(children)) if !children.is_mixed));
        Ok(())
    }

    fn leaf(&mut self, row: u32) -> Result<()> {
        match self.node.tree().kind(row) {
            NodeKind::Text if self.drops_space.last() == Some(&true) => Ok(()),
            _ => self.copy.content(&Value::Node(self.node.at(row))),
        }
    }

    fn close(&mut self, default: Option<&str>) {
        self.drops_space.pop();
        self.copy.text(default.unwrap_or_default());
        self.copy.close();
    }
}

impl Copier<'_> {
    /// Declares the prefixes that a default uses, which mean what they do in the schema.
    fn declare_prefixes(&mut self, text: &str, namespaces: &[(String, String)]) -> Result<()> {
        let is_used =
            |prefix: &str| chars::tokens(text).any(|token| token.split_once(':').is_some_and(|(own, _)| own == prefix));
        namespaces
            .iter()
            .filter(|(prefix, _)| is_used(prefix))
            .try_for_each(|(prefix, uri)| self.copy.namespace(prefix, uri))
    }
}
