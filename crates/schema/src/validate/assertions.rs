//! Assertions and type alternatives. Each needs a small tree, so the events of an element with assertions are recorded.

use foldhash::HashSet;
use xq4_xdm::tree::TreeBuilder;
use xq4_xdm::{Node, Result, Value};

use super::{Frame, NameKey, Takes, Validator};
use crate::Subject;
use crate::components::{Element, TypeId};
use crate::limits::is_limit;

/// The type of a valid node, and whether it is nilled.
type Typed = Option<(TypeId, bool)>;

enum Event {
    Open(NameKey, Typed),
    Namespace(String, String),
    Attribute(NameKey, String, Typed),
    Text(String),
    Close,
}

#[derive(Default)]
pub struct Recording {
    events: Vec<Event>,
    builder: TreeBuilder,
}

impl Recording {
    pub fn attribute(&mut self, name: NameKey, text: &str, ty: Option<TypeId>) {
        self.events.push(Event::Attribute(name, text.into(), ty.map(|ty| (ty, false))));
    }

    pub fn text(&mut self, text: &str) {
        if !text.is_empty() {
            self.events.push(Event::Text(text.into()));
        }
    }
}

impl Validator<'_> {
    /// Records the start of the innermost element if it has assertions or is within one that has, and says if so.
    #[inline]
    pub(super) fn record_start(&mut self, has_assertions: bool) -> bool {
        let start = self.recording.events.len();
        if start == 0 && !has_assertions {
            return false;
        }
        self.frame().recorded_at = Some(start);
        let declared = self.frame().bindings;
        self.recording.events.push(Event::Open(self.out.trail.current_key(), None));
        let declarations = self.bindings[declared..].iter().cloned();
        self.recording.events.extend(declarations.map(|(prefix, uri)| Event::Namespace(prefix, uri)));
        true
    }

    /// For an element that is skipped.
    pub(super) fn record_untyped_attributes(&mut self) {
        if !self.recording.events.is_empty() {
            for attribute in &self.attributes {
                self.recording.attribute(attribute.name, &self.values[attribute.value.clone()], None);
            }
        }
    }

    /// Records the end of the element that was recorded from `start`, and checks its assertions. `value` is
    /// that of its simple content, if it is valid.
    pub(super) fn record_end(&mut self, start: usize, frame: &Frame, value: Option<Value>) -> Result<()> {
        self.recording.events.push(Event::Close);
        let has_invalid_value = matches!((frame.takes, &value), (Takes::Text(_), None));
        let assertions = self.schema[frame.ty].complex().map_or(&[][..], |complex| &complex.assertions);
        if !assertions.is_empty() {
            let subject = Subject { element: Some(self.replay(start)?), value: value.unwrap_or_default() };
            // An assertion that trips over an invalid part would only echo the fault in that part.
            let has_other_faults = self.out.faults > frame.faults;
            for assertion in assertions.iter().filter(|_| !has_invalid_value) {
                match assertion.test.holds(&subject) {
                    Ok(true) => {}
                    Err(error) if is_limit(&error) => return Err(error),
                    Err(_) if has_other_faults => {}
                    outcome => {
                        let message = format!("<{}> {}", self.out.trail.current(), assertion.failure(outcome.err()));
                        self.out.fault("cvc-assertion", None, message)?;
                    }
                }
            }
        }
        if let Event::Open(_, slot) = &mut self.recording.events[start] {
            *slot =
                (!has_invalid_value).then_some((frame.ty, matches!(frame.takes, Takes::Nothing { is_nilled: true })));
        }
        if start == 0 {
            self.recording.events.clear();
        }
        Ok(())
    }

    /// Builds the tree of the innermost element.
    fn replay(&mut self, start: usize) -> Result<Node> {
        self.open_tree();
        let (Recording { events, builder }, trail) = (&mut self.recording, &self.out.trail);
        xq4_xdm::limits::spend(events.len() - start)?;
        for event in events[start + 1..].iter().skip_while(|event| matches!(event, Event::Namespace(..))) {
            if let Event::Open(name, typed) | Event::Attribute(name, _, typed) = event {
                let name = builder.intern(trail.name(*name));
                match event {
                    Event::Attribute(_, text, _) => builder.attribute(name, text),
                    _ => builder.open_element(name),
                }
                if let Some((ty, is_nilled)) = *typed {
                    builder.annotate(builder.rows() as u32 - 1, &self.schema.annotation(ty), is_nilled);
                }
            }
            match event {
                Event::Namespace(prefix, uri) => builder.namespace(prefix, uri),
                Event::Text(text) => builder.text(text),
                Event::Close => builder.close(),
                _ => {}
            }
        }
        self.finish_tree()
    }

    /// Starts a tree with the innermost element, and all the namespaces in scope for it.
    fn open_tree(&mut self) {
        let builder = &mut self.recording.builder;
        let name = builder.intern(self.out.trail.current());
        builder.open_element(name);
        let mut seen = HashSet::default();
        for (prefix, uri) in self.bindings.iter().rev().filter(|(prefix, uri)| seen.insert(prefix) && !uri.is_empty()) {
            builder.namespace(prefix, uri);
        }
    }

    fn finish_tree(&mut self) -> Result<Node> {
        let mut tree = self.recording.builder.finish()?;
        tree.base_uri = self.base_uri.as_deref().map(Into::into);
        Ok(tree.into())
    }

    /// The type that the alternatives of a declaration give to the innermost element. They see it with no content,
    /// and with the attributes that it has or inherits.
    pub(super) fn select_type(&mut self, element: &Element) -> Result<TypeId> {
        self.open_tree();
        let (builder, mut seen) = (&mut self.recording.builder, HashSet::default());
        let own = self.attributes.iter().map(|attribute| (attribute.name, &self.values[attribute.value.clone()]));
        for (key, text) in own.chain(self.inherited.iter().rev().map(|(key, text)| (*key, text.as_str()))) {
            let name = self.out.trail.name(key);
            if seen.insert((name.uri, name.local)) {
                let name = builder.intern(name);
                builder.attribute(name, text);
            }
        }
        builder.close();
        let subject = Subject { element: Some(self.finish_tree()?), ..Subject::default() };
        for alternative in &element.alternatives {
            match alternative.test.as_ref().map_or(Ok(true), |predicate| predicate.test.holds(&subject)) {
                Ok(true) => return Ok(alternative.ty),
                Err(error) if is_limit(&error) => return Err(error),
                _ => {}
            }
        }
        Ok(element.ty)
    }
}
