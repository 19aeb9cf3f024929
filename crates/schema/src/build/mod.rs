//! Turns definitions into components.
//!
//! A definition is built when it is first needed, so meeting one that is still being built means a cycle. Types may
//! hold elements of their own type, so an element gets its number at once and its type later.

mod attributes;
mod complex_types;
mod constraints;
mod elements;
mod facet_rules;
mod facets;
mod particles;
mod paths;
mod simple_types;
mod values;

use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;
use xq4_xdm::{Error, QName, Result, deep, err, ns};

use self::attributes::AttributeGroup;
use self::simple_types::Extent;
use crate::check::{Errors, Origins};
use crate::components::{AttributeId, ConstraintId, Element, ElementId, Group, Schema, Symbol, Type, TypeId};
use crate::documents::{Documents, Named, Source, Space};
use crate::limits::{Budget, DEPTH};
use crate::simple::Checker;
use crate::{Host, wording};

struct Builder<'a> {
    documents: &'a Documents,
    host: &'a dyn Host,
    schema: Schema,
    origins: Origins,
    /// By definition.
    progress: Vec<Progress>,
    /// How many definitions are being built.
    depth: usize,
    /// The local elements that have a number but no type yet.
    unfinished: Vec<(ElementId, Source<'a>)>,
    /// For the lists and unions among the types.
    extents: HashMap<TypeId, Extent>,
    checker: Checker,
    size: Budget,
}

#[derive(Clone)]
enum Progress {
    Untouched,
    Building,
    Done(Result<Built>),
}

#[derive(Clone)]
enum Built {
    Type(TypeId),
    Attribute(AttributeId),
    Group(Arc<Group>),
    AttributeGroup(Rc<AttributeGroup>),
    Constraint(ConstraintId),
    /// An element, which has its number from the start, or a notation.
    Other,
}

pub fn components(documents: &Documents, host: &dyn Host) -> Result<(Schema, Origins), Vec<Error>> {
    let mut builder = Builder {
        documents,
        host,
        schema: Schema::with_builtins(),
        origins: Origins::default(),
        progress: vec![Progress::Untouched; documents.definitions.len()],
        depth: 0,
        unfinished: Vec::new(),
        extents: HashMap::default(),
        checker: Checker::default(),
        size: Budget::size(),
    };
    builder.schema.namespaces.clone_from(&documents.namespaces);
    builder.schema.unread.clone_from(&documents.unread);
    for named in &documents.definitions {
        let (name, schema) = (builder.symbol(&named.name), &mut builder.schema);
        match named.space {
            Space::Element => schema.globals_mut(name).element = Some(schema.add_element(Element::named(name))),
            Space::Notation => schema.globals_mut(name).is_notation = true,
            _ => {}
        }
    }
    let mut errors = Errors::default();
    for index in 0..documents.definitions.len() {
        errors.note(builder.publish(index))?;
        while let Some((id, source)) = builder.unfinished.pop() {
            errors.note(builder.finish_element(id, source))?;
        }
    }
    errors.into_result()?;
    Ok((builder.schema, builder.origins))
}

impl<'a> Builder<'a> {
    fn symbol(&mut self, name: &QName) -> Symbol {
        self.schema.names.intern(name.uri(), name.local())
    }

    /// Builds a definition, and lets the schema find it by its name.
    fn publish(&mut self, index: usize) -> Result<()> {
        let named = &self.documents.definitions[index];
        if named.space == Space::Type && self.builtin_type(&named.name).is_some() {
            return Ok(());
        }
        let (built, name) = (self.built(index, named.source())?, self.symbol(&named.name));
        let is_redefined = self.documents.by_name[&(named.space, named.name.clone())] != index;
        match built {
            Built::Type(id) if is_redefined => self.schema[id].name = None,
            Built::Type(id) => self.schema.globals_mut(name).ty = Some(id),
            Built::Attribute(id) => self.schema.globals_mut(name).attribute = Some(id),
            Built::AttributeGroup(_) => self.check_attribute_group(index, named)?,
            _ => {}
        }
        Ok(())
    }

    /// The component for a definition that `user` needs.
    fn built(&mut self, index: usize, user: Source) -> Result<Built> {
        let named = &self.documents.definitions[index];
        match &self.progress[index] {
            Progress::Done(outcome) => return outcome.clone(),
            Progress::Building => {
                let (noun, name) = (named.space.noun(), named.name.local());
                return Err(user.error(format!("the {noun} `{name}` is defined in terms of itself")));
            }
            Progress::Untouched if self.depth > DEPTH => return Err(too_deep(user)),
            Progress::Untouched => {}
        }
        (self.progress[index], self.depth) = (Progress::Building, self.depth + 1);
        let outcome = deep(|| self.build(named)).map_err(|error| named.source().locate(error));
        (self.progress[index], self.depth) = (Progress::Done(outcome.clone()), self.depth - 1);
        outcome
    }

    fn build(&mut self, named: &'a Named) -> Result<Built> {
        let (source, name) = (named.source(), self.symbol(&named.name));
        Ok(match named.space {
            Space::Type => Built::Type(self.type_definition(source, Some(name))?),
            Space::Attribute => Built::Attribute(self.top_attribute(source, name)?),
            Space::Group => Built::Group(self.group_definition(named)?),
            Space::AttributeGroup => Built::AttributeGroup(Rc::new(self.attribute_group(source)?)),
            Space::Constraint => Built::Constraint(self.constraint_definition(source, name)?),
            Space::Element => {
                self.schema.globals(name).element.map_or(Ok(()), |id| self.finish_element(id, source))?;
                Built::Other
            }
            Space::Notation => {
                source
                    .forbid(!source.has("public") && !source.has("system"), "xs:notation needs `public` or `system`")?;
                Built::Other
            }
        })
    }

    /// The definition that a name in an attribute of `source` refers to.
    fn find(&self, source: Source, space: Space, text: &str) -> Result<usize> {
        let key = (space, source.reference(text)?);
        let original = self.documents.originals.get(&source.identity());
        original
            .or_else(|| self.documents.by_name.get(&key))
            .copied()
            .ok_or_else(|| self.missing(source, space, &key.1))
    }

    fn resolve(&mut self, source: Source, space: Space, text: &str) -> Result<Built> {
        self.built(self.find(source, space, text)?, source)
    }

    fn missing(&self, source: Source, space: Space, name: &QName) -> Error {
        let (noun, namespace, excuse) = (space.noun(), wording::namespace(name.uri()), self.schema.excuse(name.uri()));
        let is_builtin = space == Space::Type && name.uri() != ns::XS && Schema::is_builtin_type(name.local());
        let advice = if is_builtin { format!("; the built-in type is in the namespace {}", ns::XS) } else { excuse };
        source.error(format!("there is no {noun} `{}` in {namespace}{advice}", name.local()))
    }

    fn builtin_type(&self, name: &QName) -> Option<TypeId> {
        let is_builtin = name.uri() == ns::XS && Schema::is_builtin_type(name.local());
        is_builtin.then(|| self.schema.find(name.name()).ty)?
    }

    fn named_type(&mut self, source: Source, text: &str) -> Result<TypeId> {
        let name = source.expand(text)?;
        match self
            .builtin_type(&name)
            .map_or_else(|| self.resolve(source, Space::Type, text), |id| Ok(Built::Type(id)))?
        {
            Built::Type(id) => Ok(id),
            _ => Err(self.missing(source, Space::Type, &name)),
        }
    }

    /// The type that a tag names in an attribute or has as a child, if it does either.
    fn given_type(&mut self, source: Source<'a>, attribute: &str) -> Result<Option<TypeId>> {
        match (source.token(attribute), source.child(&["simpleType", "complexType"])) {
            (Some(_), Some(child)) => {
                let (parent, kind) = (source.tag.name, child.tag.name);
                Err(child.error(format!("xs:{parent} cannot have both `{attribute}` and an xs:{kind}")))
            }
            (Some(name), None) => self.named_type(source, name).map(Some),
            (None, child) => child.map(|child| deep(|| self.type_definition(child, None))).transpose(),
        }
    }

    fn type_definition(&mut self, source: Source<'a>, name: Option<Symbol>) -> Result<TypeId> {
        if source.tag.name == "simpleType" { self.simple_type(source, name) } else { self.complex_type(source, name) }
    }

    fn add_type(&mut self, source: Source, ty: Type) -> Result<TypeId> {
        if self.schema.ancestry(ty.base).count() > DEPTH {
            return Err(too_deep(source));
        }
        if self.schema[ty.base].finals.contains(ty.method) {
            return Err(source
                .error(format!("{} is final, so nothing derives from it this way", self.schema.describe(ty.base))));
        }
        Ok(self.schema.add_type(ty))
    }
}

fn too_deep(source: Source) -> Error {
    source.locate(err!(XPDY0130, "definitions are nested or derived more than {DEPTH} deep"))
}
