//! The classes of instructions.

use xq4_xdm::{deep, ns};

use super::{Analysis, Class, Posture, Usage, Verdict, all};
use crate::source::{Child, Element};

impl<'a> Analysis<'a> {
    pub(super) fn content(&self, element: &'a Element<'a>, focus: Class) -> Verdict {
        all(element.children.iter().map(|child| match *child {
            Child::Text(text) if element.setting.expands_text => self.value_template(element, text, focus),
            Child::Text(_) => Ok(Class::default()),
            Child::Element(child) => deep(|| self.instruction(child, focus)),
        }))
    }

    fn attribute(&self, element: &'a Element<'a>, name: &str, focus: Class) -> Verdict {
        element.get(name).map_or(Ok(Class::default()), |text| self.text(element, text, focus))
    }

    /// That of `select`, or else of the content.
    fn selected(&self, element: &'a Element<'a>, focus: Class) -> Verdict {
        if element.has("select") { self.attribute(element, "select", focus) } else { self.content(element, focus) }
    }

    /// A variable, or a parameter that is passed on.
    fn bound(&self, element: &'a Element<'a>, focus: Class) -> Verdict {
        let ty = element.token("as").map(|ty| ty.trim_end_matches(['?', '*', '+']));
        let usage = match ty {
            None if element.has("select") => Usage::Navigation,
            Some(ty) if ["node(", "element(", "item(", "attribute("].iter().any(|kind| ty.starts_with(kind)) => {
                Usage::Navigation
            }
            Some(ty) if ty.contains('(') => Usage::Inspection,
            _ => Usage::Absorption,
        };
        self.selected(element, focus)?.used(usage)
    }

    fn instruction(&self, element: &'a Element<'a>, focus: Class) -> Verdict {
        let absorbed = || self.selected(element, focus)?.used(Usage::Absorption);
        let templates = |is_one: fn(&str) -> bool| {
            let own = element.attributes.iter().filter(|own| own.name.uri != ns::XSL && is_one(own.name.local));
            all(own.map(|attribute| self.value_template(element, attribute.value, focus)))
        };
        let parameters = || all(element.all("with-param").map(|parameter| self.bound(parameter, focus)));
        let is_sorted = element.all("sort").count() > 0;
        match element.kind {
            "" if !element.setting.extensions.contains(&element.name.uri) => {
                templates(|_| true)?.and(self.content(element, focus)?.used(Usage::Absorption)?)
            }
            "element" | "attribute" | "processing-instruction" | "namespace" => {
                templates(|name| matches!(name, "name" | "namespace"))?.and(absorbed()?)
            }
            "value-of" | "text" | "comment" | "copy-of" | "document" | "result-document" | "message" => absorbed(),
            "copy" if !element.has("select") => absorbed(),
            "sequence" => self.selected(element, focus),
            "variable" => self.bound(element, focus),
            "if" => self.attribute(element, "test", focus)?.used(Usage::Inspection)?.and(self.content(element, focus)?),
            "choose" => {
                let test = |branch| self.attribute(branch, "test", focus)?.used(Usage::Inspection);
                let mut bodies = element.elements().map(|branch| self.selected(branch, focus));
                all(element.elements().map(test))?
                    .and(bodies.try_fold(Class::default(), |so_far, body| body.map(|it| so_far.or(it)))?)
            }
            "for-each" | "iterate" => match self.attribute(element, "select", focus)? {
                items if is_sorted && !items.is_grounded() => Err("streamed nodes are sorted"),
                items => items.each(self.content(element, items.as_focus())?),
            },
            "apply-templates" => {
                let items = self.text(element, element.get("select").unwrap_or("node()"), focus)?;
                match items.posture {
                    Posture::Grounded => {}
                    _ if is_sorted => return Err("streamed nodes are sorted"),
                    _ if !self.is_for_a_streamable_mode(element) => {
                        return Err("it uses a mode that is not streamable");
                    }
                    Posture::Climbing => return Err("templates are applied to ancestors"),
                    _ => {}
                }
                items.used(Usage::Absorption)?.and(parameters()?)
            }
            "next-match" | "apply-imports" => focus.used(Usage::Absorption)?.and(parameters()?),
            "number" if !element.has("value") => {
                self.text(element, element.get("select").unwrap_or("."), focus)?.used(Usage::Navigation)
            }
            _ => Ok(Class::default()),
        }
    }
}
