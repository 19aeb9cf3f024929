//! The first part of a prolog: namespaces and setters.

use xq4_bytecode::{DecimalFormat, StaticContext};
use xq4_syntax::ast::{self, DeclarationKind as D, ModuleKind};
use xq4_xdm::{Collation, Namespaces, QName, Result, bail, ns, uri};

use super::focus::Focus;
use super::{Lowerer, Scope, reject};

impl<'a> Lowerer<'a> {
    /// The scope that the namespace declarations and setters of the current module give.
    pub(super) fn prolog(&mut self, module: &'a ast::Module<'a>, mut statics: StaticContext) -> Result<Scope<'a>> {
        let is_any_namespace = self.compiler.settings.is_any_namespace && self.scope.module == Some(0);
        let (mut scope, mut prefixes) = (Scope { is_any_namespace, focus: Focus::Global, ..self.scope }, Vec::new());
        if let ModuleKind::Library { prefix, uri, span } = module.kind {
            bind_module(&mut statics.namespaces, &mut prefixes, Some(prefix), uri).map_err(|e| self.locate(e, span))?;
        }
        let mut seen = Vec::new();
        for declaration in module.declarations {
            if let Some((code, what)) = unique(&declaration.kind) {
                if seen.contains(&what) {
                    let error = xq4_xdm::Error::standard(code, format!("{what} is declared twice"));
                    return Err(self.locate(error, declaration.span));
                }
                seen.push(what);
            }
            let applied = apply(declaration.kind, module, &mut scope, &mut statics, &mut prefixes);
            applied.map_err(|error| self.locate(error, declaration.span))?;
        }
        scope.namespaces = self.ir.keep(statics.namespaces.clone());
        scope.constructor_namespace = scope.namespaces.default_element();
        self.scope = scope;
        // These depend on the base URI and the namespaces, wherever those are declared.
        let mut formats = Vec::new();
        for declaration in module.declarations {
            match declaration.kind {
                D::DefaultCollation(uri) => match self.find_collation(uri, statics.base_uri.as_deref()) {
                    Some((uri, collation)) => (statics.collation_uri, statics.collation) = (Some(uri), collation),
                    None => reject!(self, declaration.span, XQST0038, "the collation `{uri}` is not supported"),
                },
                D::DecimalFormat { name, properties } => {
                    formats.push(self.decimal_format(name, properties, &formats, declaration.span)?);
                }
                _ => {}
            }
        }
        statics.decimal_formats.retain(|given| formats.iter().all(|declared| declared.name != given.name));
        statics.decimal_formats.extend(formats);
        Ok(Scope { context: self.add_context(statics), ..scope })
    }

    /// A collation, with its absolute URI.
    pub(super) fn find_collation(&self, uri: &str, base_uri: Option<&str>) -> Option<(String, Collation)> {
        let uri = if uri::is_absolute(uri) { uri.to_owned() } else { uri::resolve(base_uri.unwrap_or_default(), uri) };
        self.compiler.library.collation(&uri).map(|collation| (uri, collation))
    }

    fn decimal_format(
        &self,
        name: Option<&'a ast::Name<'a>>,
        written: &[(&str, &str)],
        earlier: &[DecimalFormat],
        span: ast::Span,
    ) -> Result<DecimalFormat> {
        let name = name.map(|name| self.name(name, "").map(QName::from)).transpose()?;
        if earlier.iter().any(|format| format.name == name) {
            reject!(self, span, XQST0111, "this decimal format is declared twice");
        }
        let mut properties: Vec<(String, String)> = Vec::new();
        for &(property, value) in written {
            if properties.iter().any(|(earlier, _)| earlier == property) {
                reject!(self, span, XQST0114, "`{property}` is given twice");
            }
            properties.push((property.into(), value.into()));
        }
        self.compiler.library.check_decimal_format(&properties).map_err(|error| self.locate(error, span))?;
        Ok(DecimalFormat { name, properties })
    }
}

/// For what a prolog may declare only once: the code of the error, and its name.
fn unique(kind: &D) -> Option<(&'static str, &'static str)> {
    Some(match kind {
        D::DefaultElementNamespace { .. } => ("XQST0066", "the default element namespace"),
        D::DefaultFunctionNamespace { .. } => ("XQST0066", "the default function namespace"),
        D::BoundarySpace { .. } => ("XQST0068", "the boundary-space policy"),
        D::DefaultCollation(_) => ("XQST0038", "the default collation"),
        D::BaseUri(_) => ("XQST0032", "the base URI"),
        D::Construction { .. } => ("XQST0067", "the construction mode"),
        D::Ordering { .. } => ("XQST0065", "the ordering mode"),
        D::EmptyOrder { .. } => ("XQST0069", "the order of empty sequences"),
        D::CopyNamespaces { .. } => ("XQST0055", "the copy-namespaces mode"),
        D::ContextValue { .. } => ("XQST0099", "the context value"),
        _ => return None,
    })
}

fn apply<'a>(
    kind: D<'a>,
    module: &ast::Module<'a>,
    scope: &mut Scope<'a>,
    statics: &mut StaticContext,
    prefixes: &mut Vec<&'a str>,
) -> Result<()> {
    match kind {
        D::Namespace { prefix, uri } => bind(&mut statics.namespaces, prefixes, prefix, uri)?,
        D::ModuleImport { prefix, uri, .. } => {
            let is_own =
                matches!(module.kind, ModuleKind::Library { prefix: p, uri: u, .. } if (Some(p), u) == (prefix, uri));
            bind_module(&mut statics.namespaces, prefixes, prefix.filter(|_| !is_own), uri)?;
        }
        D::DefaultElementNamespace { fixed, uri } => {
            check_binding("", uri)?;
            (scope.is_any_namespace, scope.is_default_namespace_fixed) = (uri == "##any", fixed);
            statics.namespaces.bind("", if scope.is_any_namespace { "" } else { uri });
        }
        D::DefaultFunctionNamespace { uri, .. } => {
            check_binding("", uri)?;
            scope.function_namespace = Some(uri);
        }
        D::BoundarySpace { preserve } => scope.keeps_boundary_space = preserve,
        D::BaseUri(declared) => {
            let base = statics.base_uri.as_deref().filter(|_| !uri::is_absolute(declared));
            statics.base_uri = Some(base.map_or(declared.to_owned(), |base| uri::resolve(base, declared)));
        }
        D::Construction { preserve } => statics.copy_mode.preserve_types = preserve,
        D::EmptyOrder { greatest } => scope.is_empty_greatest = greatest,
        D::CopyNamespaces { preserve, inherit } => {
            (statics.copy_mode.preserve_namespaces, statics.copy_mode.inherit_namespaces) = (preserve, inherit);
        }
        D::SchemaImport { prefix, uri, .. } => {
            if let Some(ast::SchemaPrefix::Namespace(prefix)) = prefix {
                check_binding(prefix, uri)?;
                if uri.is_empty() {
                    bail!(XQST0057, "the prefix `{prefix}` needs a namespace");
                }
            }
            bail!(XQST0009, "xq4 does not import schemas")
        }
        D::ContextValue { value: Some(_), .. } if matches!(module.kind, ModuleKind::Library { .. }) => {
            bail!(XQST0113, "a library module cannot give the context value")
        }
        _ => {}
    }
    Ok(())
}

fn bind_module<'a>(
    namespaces: &mut Namespaces,
    bound: &mut Vec<&'a str>,
    prefix: Option<&'a str>,
    uri: &str,
) -> Result<()> {
    if uri.is_empty() {
        bail!(XQST0088, "the namespace of a module cannot be empty");
    }
    prefix.map_or(Ok(()), |prefix| bind(namespaces, bound, prefix, uri))
}

fn bind<'a>(namespaces: &mut Namespaces, bound: &mut Vec<&'a str>, prefix: &'a str, uri: &str) -> Result<()> {
    check_binding(prefix, uri)?;
    if bound.contains(&prefix) {
        bail!(XQST0033, "the prefix `{prefix}` is declared twice");
    }
    bound.push(prefix);
    namespaces.bind(prefix, uri);
    Ok(())
}

pub(super) fn check_binding(prefix: &str, uri: &str) -> Result<()> {
    if matches!(prefix, "xml" | "xmlns") || matches!(uri, ns::XML | ns::XMLNS) {
        bail!(XQST0070, "the prefixes `xml` and `xmlns` and their namespaces cannot be declared");
    }
    Ok(())
}
