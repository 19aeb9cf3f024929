//! The start of an element: finds its declaration and its type.

use xq4_xdm::{AtomicType, Result, chars};

use super::{Assessment, NameKey, Start, Takes, Validator};
use crate::components::{Content, ElementId, Methods, Processing, SimpleType, TypeId, Variety};
use crate::content::Binding;
use crate::simple::Atom;
use crate::wording::{self, alternatives};

/// The `xsi:type` and `xsi:nil` attributes of an element, if they are valid in themselves.
#[derive(Default)]
struct Instructions {
    ty: Option<(NameKey, TypeId)>,
    nil: Option<(NameKey, bool)>,
    /// It has an `xsi:type` that names no type.
    has_unknown_type: bool,
}

impl<'a> Validator<'a> {
    /// Ends the start tag.
    pub fn enter(&mut self) -> Result<Assessment> {
        let schema = self.schema;
        xq4_xdm::limits::spend(16 + self.identity.load())?;
        let binding = self.bind()?;
        self.frame().states = self.states.len();
        let declaration = match binding {
            Binding::Element(id) => Some(id),
            Binding::Wildcard(Processing::Skip) => {
                self.record_start(false);
                self.record_untyped_attributes();
                return Ok(Assessment { declaration: None, ty: None, is_nilled: false });
            }
            Binding::Wildcard(_) if self.stipulated_type().is_some() => None,
            Binding::Wildcard(_) => schema.globals(self.out.trail.current_symbol()).element,
        };
        let has_instructions = self.attributes.iter().any(|attribute| self.out.trail.is_xsi(attribute.name));
        let instructions = if has_instructions { self.instructions()? } else { Instructions::default() };
        let governing = match declaration {
            Some(id) => Some(self.declared_type(id, &instructions)?),
            None => self.undeclared_type(binding, &instructions)?,
        };
        if let (Binding::Wildcard(_), Some(ty)) = (binding, governing) {
            self.check_consistent(ty)?;
        }
        let is_nilled = match instructions.nil.zip(declaration) {
            Some(((attribute, is_nil), id)) => self.check_nil(id, attribute, is_nil)?,
            None => false,
        };
        let ty = governing.unwrap_or(TypeId::ANY);
        let complex = schema[ty].complex();
        if complex.is_some_and(|complex| complex.is_abstract) && !instructions.has_unknown_type {
            self.abstract_type(ty)?;
        }
        let takes = match complex.map(|complex| &complex.content) {
            _ if is_nilled => Takes::Nothing { is_nilled },
            None => Takes::Text(ty),
            Some(Content::Empty) => Takes::Nothing { is_nilled },
            Some(Content::Simple(content)) => Takes::Text(*content),
            Some(Content::Children(children)) => {
                children.model.start(&mut self.states);
                Takes::Children(children)
            }
        };
        let is_field = self.identity.enter(declaration, schema, &self.out.trail);
        let is_recorded = self.record_start(complex.is_some_and(|complex| !complex.assertions.is_empty()));
        let is_fixed = declaration.is_some_and(|id| schema[id].fixed().is_some());
        let keeps_text =
            is_fixed || matches!(takes, Takes::Text(ty) if is_field || is_recorded || !self.takes_any_text(ty));
        let frame = self.frame();
        (frame.ty, frame.declaration, frame.takes, frame.is_field, frame.keeps_text) =
            (ty, declaration, takes, is_field, keeps_text);
        self.text.clear();
        if !self.attributes.is_empty() || complex.is_some_and(|complex| !complex.expected.is_empty()) {
            self.check_attributes(ty)?;
        }
        Ok(Assessment { declaration, ty: governing, is_nilled })
    }

    /// Whether no text is invalid for a simple type, so that there is no need to keep it.
    #[inline]
    fn takes_any_text(&self, ty: TypeId) -> bool {
        use AtomicType::{AnyAtomic, AnyUri, NormalizedString, String, Token};
        matches!(
            self.schema[ty].simple(),
            Some(SimpleType { variety: Variety::Atomic(AnyAtomic | String | NormalizedString | Token | AnyUri), facets })
                if facets.is_empty()
        )
    }

    fn stipulated_type(&self) -> Option<TypeId> {
        if let (Start::Type(ty), 1) = (self.start, self.out.trail.depth()) { Some(ty) } else { None }
    }

    /// Malformed values are reported with the other attributes.
    fn instructions(&mut self) -> Result<Instructions> {
        let mut instructions = Instructions::default();
        for attribute in &self.attributes {
            let (key, value) = (attribute.name, chars::trim(&self.values[attribute.value.clone()]));
            match (self.out.trail.is_xsi(key).then(|| self.out.trail.name(key).local), value) {
                (Some("nil"), "true" | "1") => instructions.nil = Some((key, true)),
                (Some("nil"), "false" | "0") => instructions.nil = Some((key, false)),
                (Some("type"), _) => {
                    let name = Atom::expand(value, &self.bindings).ok();
                    instructions.ty = name.as_ref().and_then(|name| Some((key, self.schema.find(name.name()).ty?)));
                    instructions.has_unknown_type = instructions.ty.is_none();
                    if let Some(name) = name.filter(|_| instructions.has_unknown_type) {
                        let (namespace, excuse) = (wording::namespace(name.uri()), self.schema.excuse(name.uri()));
                        let message = format!("the schema has no type `{}` in {namespace}{excuse}", name.local());
                        self.out.fault("cvc-attribute", Some(key), message)?;
                    }
                }
                _ => {}
            }
        }
        Ok(instructions)
    }

    #[inline]
    fn declared_type(&mut self, id: ElementId, instructions: &Instructions) -> Result<TypeId> {
        let element = &self.schema[id];
        if element.is_abstract {
            self.abstract_element(id)?;
        }
        let selected = if element.alternatives.is_empty() { element.ty } else { self.select_type(element)? };
        self.overridden(selected, element.blocks, instructions)
    }

    fn undeclared_type(&mut self, binding: Binding, instructions: &Instructions) -> Result<Option<TypeId>> {
        if matches!(binding, Binding::Wildcard(Processing::Strict)) && instructions.ty.is_none() {
            self.undeclared()?;
        }
        match self.stipulated_type().or_else(|| self.locally_declared_type()) {
            Some(ty) => self.overridden(ty, Methods::NONE, instructions).map(Some),
            None => Ok(instructions.ty.map(|(_, ty)| ty)),
        }
    }

    /// The `xsi:type` if it may stand in for a type, and else that type.
    #[inline]
    fn overridden(&mut self, ty: TypeId, blocked: Methods, instructions: &Instructions) -> Result<TypeId> {
        let Some((attribute, wanted)) = instructions.ty else { return Ok(ty) };
        if self.schema.is_substitutable(wanted, ty, blocked) {
            return Ok(wanted);
        }
        let reason = if self.schema.derives(wanted, ty, Methods::NONE) {
            "is blocked from replacing"
        } else {
            "does not derive from"
        };
        let message =
            format!("{} {reason} {}, the type of this element", self.schema.describe(wanted), self.schema.describe(ty));
        self.out.fault("cvc-elt", Some(attribute), message).map(|()| ty)
    }

    /// The type that the parent's type gives to children with this name, wherever they are.
    fn locally_declared_type(&self) -> Option<TypeId> {
        self.schema.locally_declared_type(self.frames[self.frames.len() - 2].ty, self.out.trail.current_symbol())
    }

    /// An element that matches a wildcard must agree with any declaration for its name in the same content model.
    fn check_consistent(&mut self, ty: TypeId) -> Result<()> {
        match self.locally_declared_type() {
            Some(local) if !self.schema.derives(ty, local, Methods::NONE) => {
                let (own, local) = (self.schema.describe(ty), self.schema.describe(local));
                let message = format!("its type is {own}, but its parent declares this name with {local}");
                self.out.fault("cvc-complex-type", None, message)
            }
            _ => Ok(()),
        }
    }

    /// Says whether the element is nilled.
    fn check_nil(&mut self, id: ElementId, attribute: NameKey, is_nil: bool) -> Result<bool> {
        let problem = match &self.schema[id] {
            element if !element.is_nillable => "is not nillable",
            element if is_nil && element.fixed().is_some() => "has a fixed value, so it cannot be nil",
            _ => return Ok(is_nil),
        };
        self.out.fault("cvc-elt", Some(attribute), format!("<{}> {problem}", self.out.trail.current()))?;
        Ok(is_nil)
    }

    #[cold]
    fn undeclared(&mut self) -> Result<()> {
        let (schema, name) = (self.schema, self.out.trail.current());
        let declared = || schema.all_globals().filter(|(_, globals)| globals.element.is_some()).map(|(name, _)| name);
        let advice = match (schema.excuse(name.uri), declared().find(|other| other.local == name.local)) {
            (excuse, _) if !excuse.is_empty() => excuse,
            (_, Some(other)) => format!("; it has one in {}", wording::namespace(other.uri)),
            _ if self.out.trail.depth() > 1 || declared().next().is_none() => String::new(),
            _ => {
                format!("; expected {}", alternatives(declared().map(|name| format!("<{}>", self.spelled(name, true)))))
            }
        };
        let message = format!("the schema declares no <{}> in {}{advice}", name.local, wording::namespace(name.uri));
        self.out.fault("cvc-elt", None, message)
    }

    #[cold]
    fn abstract_element(&mut self, id: ElementId) -> Result<()> {
        let members = self.schema[id].substitutes.iter().map(|&member| &self.schema[member]);
        let names = members.filter(|member| !member.is_abstract).map(|member| self.schema.names.get(member.name));
        let advice = expected(alternatives(names.map(|name| format!("<{}>", self.spelled(name, true)))));
        self.out.fault("cvc-elt", None, format!("<{}> is abstract{advice}", self.out.trail.current()))
    }

    #[cold]
    fn abstract_type(&mut self, ty: TypeId) -> Result<()> {
        let schema = self.schema;
        let is_usable = |own: TypeId| {
            schema[own].complex().is_some_and(|own| !own.is_abstract) && schema.is_substitutable(own, ty, Methods::NONE)
        };
        let names = schema.all_globals().filter(|(_, globals)| globals.ty.is_some_and(is_usable));
        let advice = expected(alternatives(names.map(|(name, _)| format!("`{}`", self.spelled(name, true)))));
        let message = format!(
            "its type, {}, is abstract, so xsi:type must name one that derives from it{advice}",
            schema.describe(ty)
        );
        self.out.fault("cvc-type", None, message)
    }
}

fn expected(choices: String) -> String {
    if choices.is_empty() { choices } else { format!("; expected {choices}") }
}
