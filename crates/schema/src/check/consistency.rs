//! Within a complex type and its bases, one name always means one type, or types derived from it.

use xq4_xdm::{Result, bail};

use crate::components::{Methods, Processing, Schema, TypeId};
use crate::content::{Child, Model};
use crate::limits::Budget;

/// Element Declarations Consistent.
pub fn check_declarations(schema: &Schema, model: &Model) -> Result<()> {
    for (earlier, later) in model.declarations().zip(model.declarations().skip(1)) {
        let (earlier, later) = (&schema[earlier], &schema[later]);
        if earlier.name == later.name && (earlier.ty != later.ty || earlier.alternatives != later.alternatives) {
            let name = schema.names.get(later.name).local;
            bail!(XQST0012, "the content model declares <{name}> twice, and not with the same named type");
        }
    }
    for local in model.declarations().map(|element| &schema[element]) {
        let global = schema.globals(local.name).element.map(|global| &schema[global]);
        if global.is_some_and(|global| !std::ptr::eq(global, local) && global.alternatives != local.alternatives) {
            let name = schema.names.get(local.name);
            let child = Child { name: local.name, uri: name.uri };
            if model.all_wildcards().any(|any| any.processing != Processing::Skip && model.admits(any, child, schema)) {
                bail!(XQST0012, "<{}> has other type alternatives here than where a wildcard finds it", name.local);
            }
        }
    }
    Ok(())
}

/// What one step of derivation took away may come back in a later one only with a type that fits the old.
pub fn check_against_bases(schema: &Schema, ty: TypeId, steps: &mut Budget) -> Result<()> {
    let (base, method) = (schema[ty].base, schema[ty].method);
    let blocked = if method == Methods::RESTRICTION { Methods::EXTENSION } else { Methods::NONE };
    let elements = schema[ty].children().into_iter().flat_map(|children| children.model.declarations());
    let elements =
        elements.map(|id| (schema[id].name, schema[id].ty, schema.locally_declared_type(base, schema[id].name)));
    let attributes = schema[ty].complex().into_iter().flat_map(|complex| &complex.attributes).map(|&(name, id)| {
        let inherited = schema.ancestry(base).find_map(|ancestor| schema[ancestor].complex()?.attribute(name));
        (name, schema[id].ty, inherited.map(|inherited| schema[inherited].ty))
    });
    let depth = schema.ancestry(base).count();
    for (name, own, inherited) in elements.chain(attributes) {
        steps.spend(depth)?;
        if let Some(inherited) = inherited.filter(|&inherited| !schema.derives(own, inherited, blocked)) {
            let (name, inherited) = (schema.names.get(name).local, schema.describe(inherited));
            bail!(XQST0012, "the type of `{name}` does not derive from {inherited}, which it has in a base type");
        }
    }
    Ok(())
}
