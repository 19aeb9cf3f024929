//! What lowering does about schemas.
//!
//! A program that may meet typed values is lowered differently throughout, and that is known only once it has been read.
//! So the first sign of a schema is just noted, and the program is then compiled again with the schema in hand.

use xq4_bytecode::{Operation, Traits};
use xq4_ir::{Builtin, Expr, Ir, Op};
use xq4_syntax::ast;
use xq4_xdm::types::{DeclaredNodeType, NodeType, SchemaRequest, SchemaType, Start, Validation};
use xq4_xdm::{Name, NodeKind, Result, bail};

use super::{Lowerer, reject};

impl<'a> Lowerer<'a> {
    /// Notes that the program may meet typed values.
    pub fn require_types(&self) {
        if !self.ir.arena.may_meet_typed_nodes && !self.compiler.settings.has_imported_schemas {
            self.ir.arena.wanted_schema.borrow_mut().get_or_insert_default();
        }
    }

    /// Adds to the schema that the program needs. An error in that schema is reported at the first such place.
    pub fn import_schema(&self, span: ast::Span, add: impl FnOnce(&mut SchemaRequest)) {
        if !self.compiler.settings.has_imported_schemas {
            let mut wanted = self.ir.arena.wanted_schema.borrow_mut();
            let (request, location) = wanted.get_or_insert_default();
            *location = location.take().or(self.locate(xq4_xdm::err!(XQST0059, ""), span).location.clone());
            add(request);
        }
    }

    /// Ends an attempt that is going to be repeated. Nobody sees the error.
    pub fn stop_if_schema_is_wanted(&self) -> Result<()> {
        if self.ir.arena.wanted_schema.borrow().is_some() {
            bail!(XQST0009, "the program needs a schema");
        }
        Ok(())
    }

    pub fn schema_type_named(&self, name: Name) -> Option<SchemaType> {
        SchemaType::find(name, self.compiler.settings.statics.schema.as_ref())
    }

    /// Notes whether a call of a native may give typed values.
    pub(super) fn note_typed_results(&self, builtin: &Builtin, arguments: &[Expr]) {
        let may_ask = |options: &Expr| match options.op {
            Op::Operate(Operation::MakeMapWith(keys), _) => {
                keys.iter().any(|key| matches!(&**key, "validate" | "xsd-validation"))
            }
            _ => !options.is_nothing(),
        };
        let has = |traits| builtin.declaration.traits.has(traits);
        if has(Traits::GIVES_TYPES) || has(Traits::MAY_VALIDATE) && arguments.iter().skip(1).any(may_ask) {
            self.require_types();
        }
    }

    pub fn validated(&self, ir: Ir<'a>, nodes: Expr<'a>, validation: Validation) -> Expr<'a> {
        self.require_types();
        self.operate(ir, Operation::Validate(Box::new(validation)), &[nodes])
    }

    pub(super) fn validate(
        &mut self,
        ir: Ir<'a>,
        mode: ast::Validation<'a>,
        body: &'a ast::Expr<'a>,
    ) -> Result<Expr<'a>> {
        let start = match mode {
            ast::Validation::Strict => Start::Strict,
            ast::Validation::Lax => Start::Lax,
            ast::Validation::Type(name) => match self.schema_type(name)? {
                Some(ty) => Start::Type(ty),
                None => reject!(self, name.span, XQST0104, "there is no schema type `{name}`"),
            },
        };
        let operand = self.expr(body)?;
        Ok(self.validated(ir, operand, Validation { start, is_xslt: false }))
    }

    /// `schema-element(name)` or `schema-attribute(name)`.
    pub(super) fn declared_node_type(&self, kind: NodeKind, written: &ast::Name<'a>) -> Result<NodeType> {
        let name =
            self.name(written, if kind == NodeKind::Element { self.scope.namespaces.default_element() } else { "" })?;
        match self.compiler.settings.statics.schema.as_ref().and_then(|schema| schema.declared(kind, name)) {
            Some(alternatives) => {
                Ok(NodeType::Declared(DeclaredNodeType { kind, name: name.into(), alternatives }.into()))
            }
            None => {
                reject!(self, written.span, XPST0008, "no schema in scope declares the {} `{written}`", kind.keyword())
            }
        }
    }
}
