//! `xsl:import-schema`, and the attributes `validation` and `type`.
//!
//! All the imports of a stylesheet make one schema, whatever their packages and roles. The specification demands that
//! they be compatible.

use xq4_compiler::lower::Lowerer;
use xq4_ir::{Expr, Ir};
use xq4_xdm::types::{DeclaredNodeType, ItemType, NodeType, Occurrence, SchemaType, SequenceType, Start, Validation};
use xq4_xdm::{Error, Node, NodeKind, QName, Result, bail, chars, ns, uri};

use crate::source::{Declaration, Element, Stylesheet};
use crate::translator::Translator;

/// Asks for the schemas that a stylesheet imports. If they are not at hand yet, this attempt to compile it ends.
pub fn import(lowerer: &Lowerer, stylesheet: &Stylesheet) -> Result<()> {
    let inline = |element: &Element| {
        stylesheet.inline_schemas.iter().find(|(own, _)| std::ptr::eq(*own, element)).map(|(_, schema)| schema)
    };
    let target = |element: &Element| {
        let own = inline(element).map(|schema| schema.attribute("", "targetNamespace").unwrap_or_default());
        (element.token("role").map(str::to_owned), own.or(element.token("namespace")).unwrap_or_default().to_owned())
    };
    for package in stylesheet.packages {
        let imports: Vec<&Declaration> =
            package.declarations.iter().filter(|own| own.element.kind == "import-schema").collect();
        for &&Declaration { element, precedence, .. } in &imports {
            if !imports.iter().any(|other| other.precedence > precedence && target(other.element) == target(element)) {
                import_one(lowerer, element, target(element).1, inline(element))?;
            }
        }
    }
    lowerer.stop_if_schema_is_wanted()
}

fn import_one(lowerer: &Lowerer, element: &Element, namespace: String, inline: Option<&Node>) -> Result<()> {
    let (stated, location) = (element.token("namespace"), element.token("schema-location"));
    if inline.is_some() && (location.is_some() || stated.is_some_and(|stated| stated != namespace)) {
        refuse!(element, XTSE0215, "a schema that is written here can have no location, and no other namespace");
    }
    if lowerer.compiler.settings.has_imported_schemas {
        return Ok(());
    }
    let mut wanted = lowerer.ir.arena.wanted_schema.borrow_mut();
    let (request, place) = wanted.get_or_insert_default();
    *place = place.take().or(element.error("XTSE0220", "").location.clone());
    match (inline, location) {
        (Some(schema), _) => request.documents.push(schema.clone()),
        _ if matches!(namespace.as_str(), ns::FN | ns::XML) => request.imports.push((namespace, Vec::new())),
        (_, Some(location)) => request
            .imports
            .push((namespace, vec![uri::resolve(element.setting.base_uri.unwrap_or_default(), location)])),
        // With no location, a schema that is not found matters only if a name from it is used.
        _ if namespace.is_empty() => {}
        _ => request.hints.push((namespace.clone(), namespace)),
    }
    Ok(())
}

/// XSLT's code for a schema that cannot be made.
pub fn with_xslt_code(error: Error) -> Error {
    match error {
        _ if error.is("XQST0012") || error.is("XQST0059") => error.recode("XTSE0220"),
        _ if error.is("XQST0009") => error.recode("XTSE1650"),
        _ => error,
    }
}

impl<'a> Translator<'_, 'a> {
    pub fn is_schema_aware(&self) -> bool {
        self.lowerer.ir.arena.may_meet_typed_nodes
    }

    /// Whether the nodes that an instruction copies, or puts within a new one, keep their types.
    pub fn preserves_types(&self, element: &Element) -> bool {
        let stated = element.standard("validation").map(|mode| chars::trim(mode) == "preserve");
        self.is_schema_aware()
            && element.standard("type").is_none()
            && stated.unwrap_or(element.setting.preserves_types)
    }

    /// The nodes of an instruction, validated if it asks for that.
    pub fn validated(&mut self, ir: Ir<'a>, element: &'a Element<'a>, nodes: Expr<'a>) -> Result<Expr<'a>> {
        let start = match (element.standard("type"), element.standard("validation").map(chars::trim)) {
            (Some(name), _) => Start::Type(self.named_type(element, name)?),
            (_, Some("strict")) => Start::Strict,
            (_, Some("lax")) => Start::Lax,
            _ => return Ok(nodes),
        };
        Ok(self.lowerer.validated(ir, nodes, Validation { start, is_xslt: true }))
    }

    /// The same for documents that are read, which `input-type-annotations` may strip again.
    pub fn validated_source(&mut self, ir: Ir<'a>, element: &'a Element<'a>, documents: Expr<'a>) -> Result<Expr<'a>> {
        let typed = self.validated(ir, element, documents)?;
        let strips = self.sheet.packages[self.package()].strips_types && !std::ptr::eq(typed, documents);
        if strips { self.deep_copy(ir, typed, true, false) } else { Ok(typed) }
    }

    /// Whether a node has been validated against the top-level declaration of the element with a name, if there is one.
    pub fn has_declaration(
        &self,
        ir: Ir<'a>,
        node: Expr<'a>,
        name: Option<&QName>,
        is_required: bool,
    ) -> Result<Expr<'a>> {
        let (Some(name), Some(schema)) = (name, &self.lowerer.compiler.settings.statics.schema) else {
            return Ok(ir.constant(true));
        };
        match schema.declared(NodeKind::Element, name.name()) {
            Some(alternatives) => {
                let ty = NodeType::Declared(
                    DeclaredNodeType { kind: NodeKind::Element, name: name.clone(), alternatives }.into(),
                );
                Ok(ir.instance_of(node, ir.keep(SequenceType::new(ItemType::Node(ty), Occurrence::ONE))))
            }
            None if is_required => bail!(XTSE3105, "the mode is strict, but no schema declares the element `{name}`"),
            None => Ok(ir.constant(true)),
        }
    }

    fn named_type(&self, element: &'a Element<'a>, written: &'a str) -> Result<SchemaType> {
        let name =
            element.expand(written, element.setting.type_namespace()).map_err(|error| error.recode("XTSE1520"))?;
        match self.lowerer.schema_type_named(name) {
            Some(ty) if element.kind == "attribute" && !ty.is_simple() => {
                refuse!(element, XTSE1530, "an attribute cannot have the complex type `{name}`")
            }
            Some(ty) => Ok(ty),
            None => refuse!(element, XTSE1520, "no schema in scope has the type `{name}`"),
        }
    }
}
