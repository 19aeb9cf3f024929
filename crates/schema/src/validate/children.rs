//! Matches an element against the content model of its parent.

use xq4_xdm::{Name, Result};

use super::{Start, Takes, Validator};
use crate::components::{Children, Processing};
use crate::content::Binding;
use crate::wording::{self, alternatives};

impl<'a> Validator<'a> {
    /// What the parent makes of the element that has just been opened.
    #[inline]
    pub(super) fn bind(&mut self) -> Result<Binding> {
        let at = self.frames.len() - 2;
        let parent = &mut self.frames[at];
        let had_children = std::mem::replace(&mut parent.has_children, true);
        let (rule, reason) = match parent.takes {
            Takes::Children(children) => {
                let binding =
                    children.model.step(&mut self.states, parent.states, self.out.trail.child(), self.schema)?;
                let was_recovering = std::mem::replace(&mut parent.is_recovering, binding.is_none());
                let base = parent.states;
                return binding.map_or_else(|| self.misplaced(children, base, was_recovering), Ok);
            }
            Takes::Root if matches!(self.start, Start::Strict) => return Ok(Binding::Wildcard(Processing::Strict)),
            Takes::Root => return Ok(Binding::Wildcard(Processing::Lax)),
            Takes::Anything => return Ok(Binding::Wildcard(Processing::Skip)),
            Takes::Nothing { is_nilled: true } => ("cvc-elt", "is nil, so it must be empty"),
            Takes::Nothing { .. } => ("cvc-complex-type", "must be empty"),
            Takes::Text(_) => ("cvc-type", "may hold only text"),
        };
        if !had_children {
            let (name, parent) = (self.out.trail.current(), self.out.trail.parent());
            self.out.fault(rule, None, format!("<{name}> is not allowed here: <{parent}> {reason}"))?;
        }
        Ok(Binding::Wildcard(Processing::Skip))
    }

    /// Reports a child that is not allowed where it is, and finds the best way to go on.
    #[cold]
    fn misplaced(&mut self, children: &Children, base: usize, is_echo: bool) -> Result<Binding> {
        let (name, symbol) = (self.out.trail.current(), self.out.trail.current_symbol());
        let declaration = children.model.declaration(symbol);
        if !is_echo || declaration.is_none() {
            let expected = self.expectation(children, base, self.out.trail.parent(), Some(name));
            self.out.fault("cvc-complex-type", None, format!("<{name}> is not allowed here; expected {expected}"))?;
        }
        children.model.recover(&mut self.states, base, symbol);
        let declaration = declaration.or(self.schema.globals(symbol).element);
        Ok(declaration.map_or(Binding::Wildcard(Processing::Skip), Binding::Element))
    }

    /// What could come next in `parent`, in place of the child that was `found` or of its end.
    pub(super) fn expectation(&self, children: &Children, base: usize, parent: Name, found: Option<Name>) -> String {
        let (schema, state) = (self.schema, &self.states[base..]);
        let (elements, wildcards) = children.model.expected(state, found.is_none());
        let concrete = elements.into_iter().map(|id| &schema[id]).filter(|element| !element.is_abstract);
        let names: Vec<Name> = concrete.map(|element| schema.names.get(element.name)).collect();
        if let Some((found, meant)) =
            found.and_then(|found| Some((found, names.iter().find(|name| name.local == found.local)?)))
        {
            return format!("it in {}, not in {}", wording::namespace(meant.uri), wording::namespace(found.uri));
        }
        let may_end = found.is_some() && children.model.may_end(state);
        let choices = names.into_iter().map(|name| format!("<{}>", self.spelled(name, true)));
        let choices = choices.chain(wildcards.into_iter().map(|wildcard| wildcard.describe()));
        match alternatives(choices.chain(may_end.then(|| format!("the end of <{parent}>")))) {
            nothing if nothing.is_empty() => "an element for which the schema has no usable declaration".into(),
            choices => choices,
        }
    }

    /// A name from the schema, as the document would write it here.
    pub(super) fn spelled(&self, name: Name, is_element: bool) -> String {
        let uri_of = |prefix: &str| self.bindings.iter().rfind(|(bound, _)| bound == prefix).map_or("", |(_, uri)| uri);
        let prefixes =
            self.bindings.iter().rev().map(|(prefix, _)| prefix.as_str()).filter(|prefix| !prefix.is_empty());
        match name.uri {
            "" => name.local.into(),
            uri if is_element && uri == uri_of("") => name.local.into(),
            xq4_xdm::ns::XML => format!("xml:{}", name.local),
            uri => match prefixes.into_iter().find(|prefix| uri_of(prefix) == uri) {
                Some(prefix) => format!("{prefix}:{}", name.local),
                None => name.expanded(),
            },
        }
    }
}
