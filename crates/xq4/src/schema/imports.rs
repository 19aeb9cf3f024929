//! The schemas that programs ask for, with `import schema` and its kin.

use std::any::Any;
use std::sync::Arc;

use xq4_vm::Resolver;
use xq4_xdm::Result;
use xq4_xdm::types::{Components, SchemaRequest};

use super::compiler::Source;
use super::{Schema, SchemaCompiler};

/// The schema of the request's base, if that has all that is asked for, or else a new one.
pub(crate) fn assemble(request: &SchemaRequest, resolver: &dyn Resolver) -> Result<Arc<dyn Components>> {
    let base = request.base.clone().unwrap_or_else(|| Schema::built_in().components.clone());
    let is_new = |namespace: &String| !base.has_namespace(namespace);
    let mut sources: Vec<Source> = request.locations.iter().cloned().map(Source::Uri).collect();
    sources.extend(request.documents.iter().map(|node| Source::Node(crate::Node::of(node))));
    for (namespace, uris) in request.imports.iter().filter(|(namespace, _)| is_new(namespace)) {
        sources.push(Source::Import(namespace.clone(), uris.clone()));
    }
    let hints: Vec<_> = request.hints.iter().filter(|(namespace, _)| is_new(namespace)).cloned().collect();
    if sources.is_empty() && hints.is_empty() {
        return Ok(base);
    }
    let origin = (&*base as &dyn Any).downcast_ref::<xq4_schema::Schema>().and_then(xq4_schema::Schema::origin);
    let mut compiler = origin.and_then(|origin| origin.downcast_ref::<SchemaCompiler>()).cloned().unwrap_or_default();
    compiler.sources.extend(sources);
    let reach = super::host::Reach { resolver, named_only: request.is_confined.then_some(&request.locations) };
    match compiler.components_within(&hints, Some(reach)) {
        Ok(components) => Ok(components),
        Err(mut errors) => Err(errors.swap_remove(0)),
    }
}
