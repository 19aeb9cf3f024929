//! Checks the attributes of an element, and adds those that have defaults.

use xq4_xdm::Result;

use super::identity::Found;
use super::{NameKey, Validator};
use crate::components::{Attribute, ComplexType, Processing, TypeId};
use crate::simple::Bindings;
use crate::wording::{self, alternatives};

impl<'a> Validator<'a> {
    pub(super) fn check_attributes(&mut self, ty: TypeId) -> Result<()> {
        let (schema, complex) = (self.schema, self.schema[ty].complex());
        self.checker.keeps_items = false;
        let (sent, mut expected) = (self.attributes.len(), 0);
        for index in 0..sent {
            let name = self.attributes[index].name;
            let declaration = match complex.and_then(|complex| complex.attribute(self.out.trail.symbol(name))) {
                Some(id) => {
                    expected += usize::from(schema[id].is_required || schema[id].value.is_some());
                    Some(&schema[id])
                }
                None => self.unlisted(complex, name)?,
            };
            self.check_attribute(index, declaration, None)?;
        }
        let Some(complex) = complex.filter(|complex| complex.expected.len() > expected) else { return Ok(()) };
        for attribute in complex.expected.iter().map(|&id| &schema[id]) {
            if self.attributes[..sent].iter().any(|sent| self.out.trail.symbol(sent.name) == attribute.name) {
                continue;
            }
            let key = self.out.trail.key_of(attribute.name, schema);
            if attribute.is_required {
                let (element, name) = (self.out.trail.current(), self.spelled(self.name(key), false));
                self.out.fault("cvc-complex-type", None, format!("<{element}> needs the attribute `{name}`"))?;
            } else if let Some(value) = attribute.value.as_ref().filter(|_| !self.out.trail.is_xsi(key)) {
                self.attribute(key, &value.text);
                self.check_attribute(self.attributes.len() - 1, Some(attribute), Some(&value.namespaces))?;
            }
        }
        Ok(())
    }

    /// The declaration for an attribute that the type does not list, if it has one.
    fn unlisted(&mut self, complex: Option<&ComplexType>, key: NameKey) -> Result<Option<&'a Attribute>> {
        let (schema, symbol, name) = (self.schema, self.out.trail.symbol(key), self.out.trail.name(key));
        let global = schema.globals(symbol).attribute.map(|id| &schema[id]);
        let wildcard = complex.and_then(|complex| complex.wildcard.as_ref());
        let processing =
            wildcard.filter(|any| schema.admits_attribute(any, symbol, name.uri)).map(|any| any.processing);
        let message = match processing {
            _ if self.out.trail.is_xsi(key) => return Ok(global),
            Some(Processing::Skip) => return Ok(None),
            Some(Processing::Strict) if global.is_none() => {
                let (namespace, excuse) = (wording::namespace(name.uri), schema.excuse(name.uri));
                format!("the schema declares no attribute `{}` in {namespace}{excuse}", name.local)
            }
            Some(_) => return Ok(global),
            None => {
                let is_sent = |symbol| self.attributes.iter().any(|sent| self.out.trail.symbol(sent.name) == symbol);
                let unused = complex.iter().flat_map(|complex| &complex.attributes).filter(|(name, _)| !is_sent(*name));
                let choices =
                    alternatives(unused.map(|(name, _)| format!("`{}`", self.spelled(schema.names.get(*name), false))));
                let advice = if choices.is_empty() { choices } else { format!("; expected {choices}") };
                format!("<{}> cannot have the attribute `{name}`{advice}", self.out.trail.current())
            }
        };
        self.out.fault("cvc-complex-type", Some(key), message).map(|()| None)
    }

    /// `bindings` are given for a default, whose prefixes are those of the schema.
    #[inline]
    fn check_attribute(
        &mut self,
        index: usize,
        declaration: Option<&Attribute>,
        bindings: Option<&Bindings>,
    ) -> Result<()> {
        let values = std::mem::take(&mut self.values);
        let (name, text) = (self.attributes[index].name, &values[self.attributes[index].value.clone()]);
        if let Some(declaration) = declaration {
            let is_valid = self.check_value(declaration.ty, Some(name), text, bindings)?;
            if let Some(fixed) = declaration.fixed().filter(|fixed| is_valid && *fixed.key != *self.checker.key) {
                self.out.fault("cvc-attribute", Some(name), fixed.refusal(text))?;
            }
            if declaration.is_inheritable {
                self.inherited.push((name, text.into()));
            }
            self.attributes[index].ty = is_valid.then_some(declaration.ty);
            let found = if is_valid { Found::Value(&self.checker.key, text) } else { Found::Invalid };
            self.identity.fill(Some(name), found, &mut self.out)?;
        }
        if self.frame().recorded_at.is_some() {
            self.recording.attribute(name, text, self.attributes[index].ty);
        }
        self.values = values;
        Ok(())
    }
}
