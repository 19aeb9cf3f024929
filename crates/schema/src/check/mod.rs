//! What needs the whole schema: substitution groups, content models, and the rules about those.

mod consistency;
mod restriction;

use std::sync::Arc;

use foldhash::HashSet;
use xq4_xdm::{Error, Node, Result};

use crate::components::{
    Children, ComplexType, Content, Definition, ElementId, Group, Methods, Particle, Schema, TypeId,
};
use crate::content::{self, Model};
use crate::documents::located;
use crate::limits::{Budget, is_limit};

/// What is still to be checked, each with the element that an error is reported at.
#[derive(Default)]
pub struct Origins {
    /// The complex types.
    pub types: Vec<(TypeId, Node)>,
    /// Each redefinition that must restrict its original, and that original.
    pub redefined_groups: Vec<([Arc<Group>; 2], Node)>,
    pub redefined_attribute_groups: Vec<([ComplexType; 2], Node)>,
}

/// The errors so far. What needs a broken definition fails with the same error, which is kept once.
#[derive(Default)]
pub struct Errors {
    errors: Vec<Error>,
    seen: HashSet<(String, Option<String>)>,
}

impl Errors {
    /// Fails only if there is no use in going on.
    pub fn note(&mut self, outcome: Result<()>) -> Result<(), Vec<Error>> {
        let Err(error) = outcome else { return Ok(()) };
        if is_limit(&error) {
            return Err(vec![error]);
        }
        if self.seen.insert((error.message.clone(), error.input_location.as_ref().map(ToString::to_string))) {
            self.errors.push(error);
        }
        Ok(())
    }

    pub fn into_result(self) -> Result<(), Vec<Error>> {
        if self.errors.is_empty() { Ok(()) } else { Err(self.errors) }
    }
}

pub fn complete(schema: &mut Schema, origins: &Origins) -> Result<(), Vec<Error>> {
    let (mut size, mut steps, mut errors) = (Budget::size(), Budget::steps(), Errors::default());
    errors.note(gather_substitutes(schema, &mut size))?;
    errors.note(add_model(schema, TypeId::ANY, &mut size))?;
    for (ty, node) in &origins.types {
        errors.note(add_model(schema, *ty, &mut size).map_err(|error| located(node, error)))?;
    }
    for (ty, node) in &origins.types {
        errors.note(check_type(schema, *ty, &mut steps).map_err(|error| located(node, error)))?;
    }
    for (groups, node) in &origins.redefined_groups {
        let mut check = || {
            let [own, original] = groups.clone().map(|group| {
                let mut children = Children::new(false, Particle::once(group), None);
                *children.model = Model::new(&children.particle, None, schema, &mut size)?;
                Ok::<_, Error>(children)
            });
            content::check_restriction(&own?, &original?, schema, &mut steps)
        };
        errors.note(check().map_err(|error| located(node, restriction::of("the original group", error))))?;
    }
    for ([own, original], node) in &origins.redefined_attribute_groups {
        let outcome = restriction::check_attributes(schema, own, original);
        errors.note(outcome.map_err(|error| located(node, restriction::of("the original group", error))))?;
    }
    errors.into_result()
}

/// Adds each element to the substitution groups of its heads, of theirs, and so on.
fn gather_substitutes(schema: &mut Schema, size: &mut Budget) -> Result<()> {
    for member in (0..schema.elements.len() as u32).map(ElementId) {
        let (mut heads, mut seen) = (schema[member].heads.clone(), HashSet::default());
        while let Some(head) = heads.pop() {
            size.spend(1)?;
            if seen.insert(head) {
                heads.extend(&schema[head].heads);
                if schema.may_substitute(member, head) {
                    schema[head].substitutes.push(member);
                }
            }
        }
    }
    Ok(())
}

fn add_model(schema: &mut Schema, ty: TypeId, size: &mut Budget) -> Result<()> {
    let Some(children) = schema[ty].children() else { return Ok(()) };
    let model = Model::new(&children.particle, children.open.clone(), schema, size)?;
    if let Definition::Complex(complex) = &mut schema[ty].definition
        && let Content::Children(children) = &mut complex.content
    {
        *children.model = model;
    }
    Ok(())
}

fn check_type(schema: &Schema, ty: TypeId, steps: &mut Budget) -> Result<()> {
    if let Some(children) = schema[ty].children() {
        consistency::check_declarations(schema, &children.model)?;
        children.model.check_unambiguous(schema, steps)?;
    }
    let base = schema[ty].base;
    if base == TypeId::ANY {
        return Ok(());
    }
    if schema[ty].method == Methods::RESTRICTION {
        restriction::check(schema, ty, steps).map_err(|error| restriction::of(&schema.describe(base), error))?;
    }
    consistency::check_against_bases(schema, ty, steps)
}
