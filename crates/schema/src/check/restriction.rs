//! A restriction of a complex type may allow nothing that its base refuses.

use xq4_xdm::{Error, Result, bail};

use crate::components::{ComplexType, Content, Methods, Schema, TypeId};
use crate::content;
use crate::limits::{Budget, is_limit};

/// Completes the message of an error from this module.
pub fn of(base: &str, mut error: Error) -> Error {
    if !is_limit(&error) {
        error.message = format!("this is not a restriction of {base}: {}", error.message);
    }
    error
}

pub fn check(schema: &Schema, ty: TypeId, steps: &mut Budget) -> Result<()> {
    let Some((own, base)) = schema[ty].complex().zip(schema[schema[ty].base].complex()) else { return Ok(()) };
    match (&own.content, &base.content) {
        // Simple content was checked as it was built.
        (Content::Simple(_), _) | (Content::Empty, Content::Empty) => {}
        (Content::Empty, Content::Children(base)) if base.particle.is_emptiable() => {}
        (Content::Empty, _) => bail!(XQST0012, "it is empty, and the base needs content"),
        (Content::Children(own), Content::Children(base)) if own.is_mixed && !base.is_mixed => {
            bail!(XQST0012, "it is mixed, and the base is not")
        }
        (Content::Children(own), Content::Children(base)) => content::check_restriction(own, base, schema, steps)?,
        (Content::Children(_), _) => bail!(XQST0012, "it has a content model, and the base has none"),
    }
    check_attributes(schema, own, base)
}

pub fn check_attributes(schema: &Schema, own: &ComplexType, base: &ComplexType) -> Result<()> {
    for &(symbol, id) in &own.attributes {
        let (name, attribute) = (schema.names.get(symbol), &schema[id]);
        let is_in_wildcard =
            base.wildcard.as_ref().is_some_and(|wildcard| schema.admits_attribute(wildcard, symbol, name.uri));
        let problem = match base.attribute(symbol).map(|inherited| &schema[inherited]) {
            None if is_in_wildcard => continue,
            None => "is not allowed by the base",
            Some(inherited) if inherited.is_required && !attribute.is_required => "is required by the base",
            Some(inherited) if !schema.derives(attribute.ty, inherited.ty, Methods::NONE) => {
                "has a type that does not derive from its type in the base"
            }
            Some(inherited) if inherited.is_inheritable != attribute.is_inheritable => "differs in `inheritable`",
            Some(inherited) => match inherited.fixed() {
                Some(fixed) if attribute.fixed().is_none_or(|own| own.key != fixed.key) => {
                    "lacks the fixed value that it has in the base"
                }
                _ => continue,
            },
        };
        bail!(XQST0012, "the attribute `{}` {problem}", name.local);
    }
    if let Some((name, _)) =
        base.attributes.iter().find(|&&(name, id)| schema[id].is_required && own.attribute(name).is_none())
    {
        bail!(XQST0012, "the attribute `{}` is required by the base", schema.names.get(*name).local);
    }
    match (&own.wildcard, &base.wildcard) {
        (None, _) => Ok(()),
        (Some(own), Some(base)) if own.processing < base.processing => {
            bail!(XQST0012, "its xs:anyAttribute has a weaker `processContents` than that of the base")
        }
        (Some(own), Some(base)) if own.is_subset_of(base, &schema.names) => Ok(()),
        _ => bail!(XQST0012, "its xs:anyAttribute allows attributes that the base does not"),
    }
}
