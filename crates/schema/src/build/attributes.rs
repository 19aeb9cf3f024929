//! `xs:attribute` and `xs:attributeGroup`.

use std::sync::Arc;

use foldhash::HashSet;
use xq4_xdm::{Result, ns};

use super::{Builder, Built};
use crate::components::{Attribute, AttributeId, ComplexType, Methods, Symbol, TypeId, Wildcard};
use crate::documents::{Named, Source, Space};

/// The attributes that a group or a type lists itself. Groups may refer to each other in a circle, so those that it
/// refers to are left as the indexes of their definitions.
#[derive(Default)]
pub struct AttributeGroup {
    uses: Vec<AttributeId>,
    prohibited: Vec<Symbol>,
    wildcard: Option<Wildcard>,
    references: Vec<usize>,
}

impl<'a> Builder<'a> {
    pub fn top_attribute(&mut self, source: Source<'a>, name: Symbol) -> Result<AttributeId> {
        let attribute = self.attribute_declaration(source, name)?;
        Ok(self.schema.add_attribute(attribute))
    }

    fn attribute_declaration(&mut self, source: Source<'a>, name: Symbol) -> Result<Attribute> {
        let expanded = self.schema.names.get(name);
        source.forbid(expanded.local == "xmlns", "an attribute cannot be named `xmlns`")?;
        source.forbid(expanded.uri == ns::XSI, "an attribute cannot be declared in the `xsi` namespace")?;
        let ty = self.given_simple_type(source, "type")?.unwrap_or(TypeId::ANY_SIMPLE);
        let value = self.value_constraint(source, ty)?.map(Arc::new);
        Ok(Attribute { name, ty, value, is_required: false, is_inheritable: source.is_set("inheritable") })
    }

    fn attribute_use(&mut self, source: Source<'a>) -> Result<Attribute> {
        let usage = source.token("use").unwrap_or("optional");
        source.forbid(source.has("default") && usage != "optional", "an attribute with a default must be optional")?;
        source.forbid(source.has("fixed") && usage == "prohibited", "a prohibited attribute cannot be fixed")?;
        let is_required = usage == "required";
        if !source.is_reference(&["use", "default", "fixed", "inheritable"])? {
            let namespace = source.local_namespace("attributeFormDefault")?;
            let name = self.schema.names.intern(namespace, source.token("name").unwrap_or_default());
            return Ok(Attribute { is_required, ..self.attribute_declaration(source, name)? });
        }
        let declared = self.referenced_attribute(source)?;
        let value = self.value_constraint(source, declared.ty)?.map(Arc::new);
        if let Some((own, fixed)) = value.as_ref().zip(declared.fixed()) {
            source.forbid(!own.is_fixed || own.key != fixed.key, "the declaration has another fixed value")?;
        }
        let is_inheritable = source.boolean("inheritable").unwrap_or(declared.is_inheritable);
        Ok(Attribute { value: value.or(declared.value), is_required, is_inheritable, ..declared })
    }

    fn referenced_attribute(&mut self, source: Source) -> Result<Attribute> {
        let text = source.token("ref").unwrap_or_default();
        let name = source.reference(text)?;
        let known = self.schema.find(name.name()).attribute.map(Built::Attribute);
        match known.map_or_else(|| self.resolve(source, Space::Attribute, text), Ok)? {
            Built::Attribute(id) => Ok(self.schema[id].clone()),
            _ => Err(self.missing(source, Space::Attribute, &name)),
        }
    }

    pub fn attribute_group(&mut self, source: Source<'a>) -> Result<AttributeGroup> {
        let mut group = AttributeGroup::default();
        for child in source.children() {
            match child.tag.name {
                "attribute" => match self.attribute_use(child)? {
                    attribute if child.token("use") == Some("prohibited") => group.prohibited.push(attribute.name),
                    attribute => group.uses.push(self.schema.add_attribute(attribute)),
                },
                "attributeGroup" => {
                    group.references.push(self.find(
                        child,
                        Space::AttributeGroup,
                        child.token("ref").unwrap_or_default(),
                    )?);
                }
                "anyAttribute" => group.wildcard = Some(self.wildcard(child)?),
                _ => {}
            }
        }
        Ok(group)
    }

    /// Checks a group with all that it refers to, once it is built, and against its original if it must restrict that.
    pub fn check_attribute_group(&mut self, index: usize, named: &'a Named) -> Result<()> {
        let source = named.source();
        let mut expand = |index| {
            let group = AttributeGroup { references: vec![index], ..AttributeGroup::default() };
            self.with_attributes(source, group, TypeId::ANY_SIMPLE, Methods::RESTRICTION)
        };
        let own = expand(index)?;
        if let Some(original) = named.restricted.map(expand).transpose()? {
            self.origins.redefined_attribute_groups.push(([own, original], source.tag.node.clone()));
        }
        Ok(())
    }

    /// The attributes and the wildcard of a complex type. `body` is the tag that lists them.
    pub fn type_attributes(
        &mut self,
        ty: Source<'a>,
        body: Source<'a>,
        base: TypeId,
        method: Methods,
    ) -> Result<ComplexType> {
        let mut group = self.attribute_group(body)?;
        if let Some(name) =
            ty.root().token("defaultAttributes").filter(|_| ty.boolean("defaultAttributesApply") != Some(false))
        {
            group.references.push(self.find(ty.root(), Space::AttributeGroup, name)?);
        }
        self.with_attributes(body, group, base, method)
    }

    /// A type that has nothing but the attributes of a group, of the groups that it refers to, and from a base.
    fn with_attributes(
        &mut self,
        source: Source,
        group: AttributeGroup,
        base: TypeId,
        method: Methods,
    ) -> Result<ComplexType> {
        let AttributeGroup { mut uses, mut prohibited, mut wildcard, mut references } = group;
        let mut seen = HashSet::default();
        references.reverse();
        while let Some(index) = references.pop() {
            if seen.insert(index)
                && let Built::AttributeGroup(inner) = self.built(index, source)?
            {
                let listed = wildcard.iter().chain(&inner.wildcard).map(Wildcard::size).sum::<usize>();
                self.size.spend(inner.references.len() + listed)?;
                uses.extend(&inner.uses);
                references.extend(inner.references.iter().rev());
                wildcard = merge(wildcard, &inner.wildcard, |own, other| own.intersection(other, &self.schema.names));
            }
        }
        let schema = &self.schema;
        let mut attributes: Vec<_> = uses.into_iter().map(|id| (schema[id].name, id)).collect();
        if let Some(base) = schema[base].complex() {
            if method == Methods::EXTENSION {
                wildcard = merge(wildcard, &base.wildcard, |own, other| own.union(other, &schema.names));
                prohibited.clear();
            } else {
                prohibited.extend(attributes.iter().map(|(name, _)| name));
                prohibited.sort_unstable();
            }
            attributes.extend(base.attributes.iter().filter(|(name, _)| prohibited.binary_search(name).is_err()));
        }
        self.size.spend(attributes.len() + wildcard.as_ref().map_or(0, Wildcard::size))?;
        attributes.sort_unstable();
        attributes.dedup();
        if let Some([(name, _), _]) = attributes.array_windows().find(|[(a, _), (b, _)]| a == b) {
            return Err(source.error(format!("the attribute `{}` is declared twice", schema.names.get(*name).local)));
        }
        let is_expected = |id: &AttributeId| schema[*id].is_required || schema[*id].value.is_some();
        let mut expected: Vec<_> = attributes.iter().map(|(_, id)| *id).filter(is_expected).collect();
        expected.sort_unstable();
        Ok(ComplexType { attributes, expected, wildcard, ..ComplexType::default() })
    }
}

/// Whichever wildcard there is, or the two combined.
fn merge(
    own: Option<Wildcard>,
    other: &Option<Wildcard>,
    combine: impl Fn(&Wildcard, &Wildcard) -> Wildcard,
) -> Option<Wildcard> {
    match (own, other) {
        (Some(own), Some(other)) => Some(combine(&own, other)),
        (own, other) => own.or_else(|| other.clone()),
    }
}
