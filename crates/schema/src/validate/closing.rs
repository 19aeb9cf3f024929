//! The end of an element: checks its value, and that nothing is missing.

use xq4_xdm::Result;

use super::identity::Found;
use super::{Frame, Takes, Validator};
use crate::components::{Children, TypeId, ValueConstraint};
use crate::wording::quoted;

impl<'a> Validator<'a> {
    /// Gives the default or fixed value, if the element is empty and so takes that as its text.
    pub fn close(&mut self) -> Result<Option<&'a ValueConstraint>> {
        if self.frames.len() == 1 {
            return Ok(None);
        }
        let (schema, frame) = (self.schema, *self.frame());
        let declaration = frame.declaration.map(|id| &schema[id]);
        let is_nilled = matches!(frame.takes, Takes::Nothing { is_nilled: true });
        let constraint = declaration.and_then(|element| element.value.as_deref()).filter(|_| !is_nilled);
        let default = constraint.filter(|_| !frame.has_text && !frame.has_children);
        let mut has_value = false;
        match frame.takes {
            Takes::Text(ty) if !frame.has_children && (frame.keeps_text || default.is_some()) => {
                has_value = self.check_text(ty, &frame, constraint, default)?;
            }
            Takes::Text(_) | Takes::Anything | Takes::Root => {}
            Takes::Children(children)
                if !frame.is_recovering && !children.model.may_end(&self.states[frame.states..]) =>
            {
                self.incomplete(children, frame.states)?;
            }
            _ => constraint.map_or(Ok(()), |constraint| self.check_mixed_value(&frame, constraint))?,
        }
        if frame.is_field {
            let found = match frame.takes {
                Takes::Text(_) | Takes::Nothing { is_nilled: true } if schema.text_type(frame.ty).is_some() => {
                    let text = default.map_or(&*self.text, |default| &default.text);
                    if has_value {
                        Found::Value(&self.checker.key, text)
                    } else if is_nilled {
                        Found::Nil
                    } else {
                        Found::Invalid
                    }
                }
                _ => Found::Complex,
            };
            self.identity.fill(None, found, &mut self.out)?;
            if declaration.is_some_and(|element| element.is_nillable) {
                self.identity.refuse_nillable(&mut self.out)?;
            }
        }
        if let Some(start) = frame.recorded_at {
            let value = Some(self.checker.value()).filter(|_| has_value);
            self.recording.text(default.map_or("", |default| &default.text));
            self.record_end(start, &frame, value)?;
        }
        self.identity.leave(schema, &mut self.out)?;
        self.frames.pop();
        self.states.truncate(frame.states);
        self.bindings.truncate(frame.bindings);
        self.inherited.truncate(frame.inherited);
        self.out.trail.pop();
        if self.frames.len() == 1 {
            self.check_references()?;
        }
        Ok(default)
    }

    /// Checks simple content, and says whether the checker now has its value.
    fn check_text(
        &mut self,
        ty: TypeId,
        frame: &Frame,
        constraint: Option<&ValueConstraint>,
        default: Option<&ValueConstraint>,
    ) -> Result<bool> {
        self.checker.keeps_items = frame.recorded_at.is_some();
        if let Some(default) = default {
            return self.check_value(ty, None, &default.text, Some(&default.namespaces));
        }
        let text = std::mem::take(&mut self.text);
        let fixed = constraint.filter(|constraint| constraint.is_fixed);
        // With `xsi:type`, the fixed value is read as the type that the text is read as.
        let is_retyped = frame.declaration.is_some_and(|id| self.schema[id].ty != frame.ty);
        let reread = fixed.filter(|_| is_retyped).and_then(|fixed| {
            self.checker.check(self.schema, ty, &fixed.text, &fixed.namespaces).ok().map(|()| self.checker.key.clone())
        });
        let is_valid = self.check_value(ty, None, &text, None)?;
        if let Some(fixed) =
            fixed.filter(|fixed| is_valid && *reread.as_deref().unwrap_or(&fixed.key) != *self.checker.key)
        {
            self.differs_from(fixed, &text)?;
        }
        self.text = text;
        Ok(is_valid)
    }

    /// Checks the default or fixed value of an element whose content is not simple.
    fn check_mixed_value(&mut self, frame: &Frame, constraint: &ValueConstraint) -> Result<()> {
        let name = self.out.trail.current();
        let problem = match (frame.has_children, frame.has_text) {
            (false, false) if !self.schema[frame.ty].may_be_only_text() => "has a default, but its type takes no text",
            (true, _) if constraint.is_fixed => "has a fixed value, so it cannot hold elements",
            (false, true) if constraint.is_fixed && *self.text != *constraint.text => {
                return self.differs_from(constraint, &self.text.clone());
            }
            _ => return Ok(()),
        };
        self.out.fault("cvc-elt", None, format!("<{name}> {problem}"))
    }

    #[cold]
    fn differs_from(&mut self, fixed: &ValueConstraint, text: &str) -> Result<()> {
        self.out.fault("cvc-elt", None, fixed.refusal(text))
    }

    #[cold]
    fn incomplete(&mut self, children: &Children, base: usize) -> Result<()> {
        let name = self.out.trail.current();
        let expected = self.expectation(children, base, name, None);
        self.out.fault("cvc-complex-type", None, format!("<{name}> ends too soon; expected {expected}"))
    }
}

impl ValueConstraint {
    /// The message for text that is not this fixed value.
    pub(crate) fn refusal(&self, text: &str) -> String {
        format!("{} is not allowed; the value is fixed at {}", quoted(text), quoted(&self.text))
    }
}
