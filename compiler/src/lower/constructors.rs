//! Direct and computed node constructors.

use foldhash::HashSet;
use xq4_bytecode::Operation;
use xq4_syntax::ast::{self, Content, NodeConstructor as N, NodeName};
use xq4_xdm::tree::CopyMode;
use xq4_xdm::{NodeKind, QName, Result, chars, deep, ns};

use super::{Lowerer, check_binding, reject};
use xq4_ir::{Constructor, Expr, Exprs, Ir, Kinds, Op};

/// The prefix that an attribute declares, if it is `xmlns` or `xmlns:prefix`.
fn declared_prefix<'a>(name: &ast::Name<'a>) -> Option<&'a str> {
    match (name.prefix, name.local) {
        ("", "xmlns") => Some(""),
        ("xmlns", prefix) => Some(prefix),
        _ => None,
    }
}

fn used_prefixes<'a>(element: &ast::DirectElement<'a>) -> impl Iterator<Item = &'a str> {
    let names = element.attributes.iter().map(|attribute| attribute.name).chain([element.name]);
    names.map(|name| name.prefix).filter(|prefix| !matches!(*prefix, "" | "xml" | "xmlns"))
}

impl<'a> Lowerer<'a> {
    fn constructor_site(&self) -> Constructor<'a> {
        let is_isolated = self.statics().copy_mode != CopyMode::default();
        Constructor {
            declarations: self.scope.declarations,
            context: self.scope.context,
            is_isolated,
            is_nested: false,
        }
    }

    /// The element's namespace declarations go into the current scope, so the caller must restore that afterwards.
    pub fn direct_element(
        &mut self,
        ir: Ir<'a>,
        element: &'a ast::DirectElement<'a>,
        parent: Option<&'a ast::DirectElement<'a>>,
    ) -> Result<Expr<'a>> {
        self.declare_namespaces(element.attributes)?;
        let name = self.name(element.name, self.scope.constructor_namespace)?;
        let (mut args, mut seen): (Exprs, _) =
            (smallvec::smallvec![ir.constant(QName::from(name))], HashSet::default());
        for attribute in element.attributes.iter().filter(|attribute| declared_prefix(attribute.name).is_none()) {
            let (ir, name) = (self.at(attribute.name.span), self.name(attribute.name, "")?);
            if !seen.insert((name.uri, name.local)) {
                reject!(self, attribute.name.span, XQST0040, "the attribute `{name}` is given twice");
            }
            let value = match attribute.value {
                [ast::Part::Enclosed(only)] => self.expr(only)?,
                parts => self.template(ir, parts)?,
            };
            args.push(ir.node(Op::Attribute, &[ir.constant(QName::from(name)), value]));
        }
        let first_content = args.len();
        let (text, mut may_end_in_atom) =
            (|text: &str| ir.unary(Op::Text { is_unescaped: false }, ir.constant(text)), false);
        for content in element.content {
            let part = match content {
                Content::BoundarySpace(_) if !self.scope.keeps_boundary_space => continue,
                Content::Text(literal) | Content::BoundarySpace(literal) => text(literal),
                Content::Constructor(ast::Expr { kind: ast::ExprKind::DirectElement(inner), span }) => {
                    deep(|| self.scoped(|lowerer| lowerer.direct_element(lowerer.at(*span), inner, Some(element))))?
                }
                Content::Constructor(inner) | Content::Enclosed(inner) => self.expr(inner)?,
            };
            // Atomic items in a row get spaces between them, but not across two enclosed expressions. Empty text
            // between the two keeps them apart.
            let (is_text, may_have_atoms) = (matches!(part.op, Op::Text { .. }), !part.ty.is(Kinds::XML_NODE));
            if may_end_in_atom && may_have_atoms && !is_text {
                args.push(text(""));
            }
            may_end_in_atom = !is_text && (may_have_atoms || may_end_in_atom && part.ty.occurrence.allows(0));
            args.push(part);
        }
        // The parent gets a binding for each prefix in its own names, which a child written inside it must not inherit.
        // So the child undeclares them, unless its content may add an attribute that needs one.
        let mut declarations = self.scope.declarations.to_vec();
        let may_use_any = args[first_content..]
            .iter()
            .any(|part| part.ty.may_be(Kinds::ATTRIBUTE | Kinds::of_node(NodeKind::Namespace)));
        for prefix in parent.into_iter().flat_map(used_prefixes).filter(|_| !may_use_any) {
            if declarations.iter().all(|(declared, _)| *declared != prefix)
                && used_prefixes(element).all(|own| own != prefix)
            {
                declarations.push((prefix, ""));
            }
        }
        let site = Constructor {
            declarations: ir.slice(&declarations),
            is_nested: parent.is_some(),
            ..self.constructor_site()
        };
        Ok(ir.node(Op::Element(ir.alloc(site)), &args))
    }

    fn declare_namespaces(&mut self, attributes: &'a [ast::DirectAttribute<'a>]) -> Result<()> {
        let mut own: Vec<(&str, &str)> = Vec::new();
        for attribute in attributes {
            let (Some(prefix), span) = (declared_prefix(attribute.name), attribute.name.span) else { continue };
            let uri = match attribute.value {
                [] => "",
                [ast::Part::Text(uri)] => self.ir.text(&chars::collapse(uri)),
                _ => reject!(self, span, XQST0022, "a namespace declaration cannot contain an expression"),
            };
            if own.iter().any(|(earlier, _)| *earlier == prefix) {
                reject!(self, span, XQST0071, "`{}` is given twice", attribute.name);
            }
            if (prefix, uri) != ("xml", ns::XML) {
                check_binding(prefix, uri).map_err(|error| self.locate(error, span))?;
            }
            if uri.is_empty() && !prefix.is_empty() && !self.statics().is_xml_1_1 {
                reject!(self, span, XQST0085, "the prefix `{prefix}` cannot be undeclared in XML 1.0");
            }
            own.push((prefix, uri));
        }
        if own.is_empty() {
            return Ok(());
        }
        let mut statics = self.statics().clone();
        statics.namespaces = self.scope.namespaces.clone();
        for &(prefix, uri) in &own {
            if prefix.is_empty() {
                self.scope.constructor_namespace = uri;
                if self.scope.is_default_namespace_fixed {
                    continue;
                }
                self.scope.is_any_namespace = false;
            }
            statics.namespaces.bind(prefix, uri);
        }
        let outer = self.scope.declarations.iter().filter(|(prefix, _)| own.iter().all(|(hiding, _)| hiding != prefix));
        self.scope.declarations = self.ir.slice(&outer.chain(&own).copied().collect::<Vec<_>>());
        self.scope.namespaces = self.ir.keep(statics.namespaces.clone());
        self.scope.context = self.add_context(statics);
        Ok(())
    }

    pub fn computed_node(&mut self, ir: Ir<'a>, constructor: N<'a>, content: &'a ast::Expr<'a>) -> Result<Expr<'a>> {
        let (kind, name) = match constructor {
            N::Document => (NodeKind::Document, None),
            N::Element(name) => (NodeKind::Element, Some(name)),
            N::Attribute(name) => (NodeKind::Attribute, Some(name)),
            N::Namespace(name) => (NodeKind::Namespace, Some(name)),
            N::ProcessingInstruction(name) => (NodeKind::ProcessingInstruction, Some(name)),
            N::Text => (NodeKind::Text, None),
            N::Comment => (NodeKind::Comment, None),
        };
        let name = name.map_or(Ok(ir.nothing()), |name| self.node_name(ir, kind, name))?;
        let content = self.expr(content)?;
        Ok(match kind {
            NodeKind::Document => ir.unary(Op::Document(self.ir.alloc(self.constructor_site())), content),
            NodeKind::Element => ir.node(Op::Element(self.ir.alloc(self.constructor_site())), &[name, content]),
            NodeKind::Attribute => ir.node(Op::Attribute, &[name, content]),
            _ => ir.operate(Operation::MakeLeaf(kind), &[name, content]),
        })
    }

    fn node_name(&mut self, ir: Ir<'a>, kind: NodeKind, written: NodeName<'a>) -> Result<Expr<'a>> {
        let name = match written {
            NodeName::Computed(name) => self.expr(name)?,
            NodeName::Plain(name) | NodeName::Literal(name)
                if matches!(kind, NodeKind::Element | NodeKind::Attribute) =>
            {
                let has_default = kind == NodeKind::Element && matches!(written, NodeName::Plain(_));
                let name = self.name(name, if has_default { self.element_namespace() } else { "" })?;
                if name.uri.is_empty() && name.local != "xmlns" {
                    return Ok(ir.constant(QName::from(name)));
                }
                ir.constant(QName::from(name))
            }
            NodeName::Plain(name) | NodeName::Literal(name) => ir.constant(name.local),
        };
        Ok(self.operate(ir, Operation::NodeName(kind), &[name]))
    }
}
