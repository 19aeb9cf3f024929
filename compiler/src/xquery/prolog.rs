//! The namespace declarations and setters of a prolog, which make the scope and the static context of its module.

use xq4_bytecode::{DecimalFormat, StaticContext};
use xq4_syntax::ast::{self, DeclarationKind as D, ModuleKind, Revalidation};
use xq4_xdm::{Namespaces, QName, Result, bail, uri};

use crate::lower::{Focus, Lowerer, Scope, check_binding, reject};

/// The scope at the end of the prolog. The lowerer's scope says which module this is.
pub(super) fn read<'a>(
    lowerer: &mut Lowerer<'a>,
    module: &'a ast::Module<'a>,
    mut statics: StaticContext,
) -> Result<Scope<'a>> {
    let is_any_namespace = lowerer.compiler.settings.is_any_namespace && lowerer.scope.module == Some(0);
    let (mut scope, mut prefixes) = (Scope { is_any_namespace, focus: Focus::Global, ..lowerer.scope }, Vec::new());
    if let ModuleKind::Library { prefix, uri, span } = module.kind {
        bind_module(&mut statics.namespaces, &mut prefixes, Some(prefix), uri).map_err(|e| lowerer.locate(e, span))?;
    }
    // Where a schema has been named, keeping types is the default.
    let settings = lowerer.compiler.settings;
    statics.copy_mode.preserve_types |= settings.statics.schema.is_some() && !settings.has_imported_schemas
        || module.declarations.iter().any(|own| matches!(own.kind, D::SchemaImport { .. }));
    let mut seen = Vec::new();
    for declaration in module.declarations {
        if let Some((code, what)) = unique(&declaration.kind) {
            if seen.contains(&what) {
                let error = xq4_xdm::Error::standard(code, format!("{what} is declared twice"));
                return Err(lowerer.locate(error, declaration.span));
            }
            seen.push(what);
        }
        let applied = apply(declaration.kind, module, &mut scope, &mut statics, &mut prefixes);
        applied.map_err(|error| lowerer.locate(error, declaration.span))?;
    }
    scope.namespaces = lowerer.ir.keep(statics.namespaces.clone());
    scope.constructor_namespace = scope.namespaces.default_element();
    lowerer.scope = scope;
    // These depend on the base URI and the namespaces, wherever those are declared.
    let (mut formats, mut imported) = (Vec::new(), Vec::new());
    for declaration in module.declarations {
        match declaration.kind {
            D::DefaultCollation(uri) => match lowerer.find_collation(uri, statics.base_uri.as_deref()) {
                Some((uri, collation)) => (statics.collation_uri, statics.collation) = (Some(uri), collation),
                None => reject!(lowerer, declaration.span, XQST0038, "the collation `{uri}` is not supported"),
            },
            D::Revalidation(mode) if mode != Revalidation::Skip => lowerer.require_types(),
            D::SchemaImport { uri, locations, .. } => {
                if imported.contains(&uri) {
                    lowerer.ir.arena.wanted_schema.take();
                    reject!(lowerer, declaration.span, XQST0058, "the schema for `{uri}` is imported twice");
                }
                imported.push(uri);
                let base = statics.base_uri.as_deref().unwrap_or_default();
                let uris = locations.iter().map(|location| uri::resolve(base, location)).collect();
                lowerer.import_schema(declaration.span, |request| request.imports.push((uri.into(), uris)));
            }
            D::DecimalFormat { name, properties } => {
                formats.push(decimal_format(lowerer, name, properties, &formats, declaration.span)?);
            }
            _ => {}
        }
    }
    statics.decimal_formats.retain(|given| formats.iter().all(|declared| declared.name != given.name));
    statics.decimal_formats.extend(formats);
    Ok(Scope { context: lowerer.add_context(statics), ..scope })
}

fn decimal_format<'a>(
    lowerer: &Lowerer<'a>,
    name: Option<&'a ast::Name<'a>>,
    written: &[(&str, &str)],
    earlier: &[DecimalFormat],
    span: ast::Span,
) -> Result<DecimalFormat> {
    let name = name.map(|name| lowerer.name(name, "").map(QName::from)).transpose()?;
    if earlier.iter().any(|format| format.name == name) {
        reject!(lowerer, span, XQST0111, "this decimal format is declared twice");
    }
    let mut properties: Vec<(String, String)> = Vec::new();
    for &(property, value) in written {
        if properties.iter().any(|(earlier, _)| earlier == property) {
            reject!(lowerer, span, XQST0114, "`{property}` is given twice");
        }
        properties.push((property.into(), value.into()));
    }
    lowerer.compiler.library.check_decimal_format(&properties).map_err(|error| lowerer.locate(error, span))?;
    Ok(DecimalFormat { name, properties })
}

/// If a prolog may make this declaration only once, the code of the error for a second, and what to call it there.
fn unique(kind: &D) -> Option<(&'static str, &'static str)> {
    Some(match kind {
        D::DefaultElementNamespace { .. }
        | D::SchemaImport { prefix: Some(ast::SchemaPrefix::DefaultElementNamespace { .. }), .. } => {
            ("XQST0066", "the default element namespace")
        }
        D::DefaultFunctionNamespace { .. } => ("XQST0066", "the default function namespace"),
        D::BoundarySpace { .. } => ("XQST0068", "the boundary-space policy"),
        D::DefaultCollation(_) => ("XQST0038", "the default collation"),
        D::BaseUri(_) => ("XQST0032", "the base URI"),
        D::Construction { .. } => ("XQST0067", "the construction mode"),
        D::Ordering { .. } => ("XQST0065", "the ordering mode"),
        D::EmptyOrder { .. } => ("XQST0069", "the order of empty sequences"),
        D::CopyNamespaces { .. } => ("XQST0055", "the copy-namespaces mode"),
        D::Revalidation(_) => ("XUST0003", "the revalidation mode"),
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
        D::Revalidation(mode) => scope.revalidation = mode,
        D::SchemaImport { prefix: Some(ast::SchemaPrefix::Namespace(prefix)), uri, .. } => {
            bind(&mut statics.namespaces, prefixes, prefix, uri)?;
            if uri.is_empty() {
                bail!(XQST0057, "the prefix `{prefix}` needs a namespace");
            }
        }
        D::SchemaImport { prefix: Some(ast::SchemaPrefix::DefaultElementNamespace { fixed }), uri, .. } => {
            apply(D::DefaultElementNamespace { fixed, uri }, module, scope, statics, prefixes)?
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
