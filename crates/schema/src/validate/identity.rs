//! `xs:unique`, `xs:key` and `xs:keyref`, checked as the elements go by.
//!
//! A *scope* is an open element together with one of its constraints. A *target* is an open element that the selector
//! of a scope has picked; it has a *slot* for each field, which the attributes and elements within it fill.

use xq4_xdm::Result;

use super::tables::{Forward, Owner, Table};
use super::trail::Trail;
use super::{Fault, NameKey, Reporter};
use crate::components::{Category, Constraint, ConstraintId, ElementId, Path, Schema};
use crate::wording::quoted;

const RULE: &str = "cvc-identity-constraint";

/// No key of a value starts with this byte.
const END_OF_FIELD: u8 = 0xFE;

#[derive(Default)]
pub struct Identity<'a> {
    scopes: Vec<Scope<'a>>,
    /// Those of the constraints that have had scopes so far, all together.
    selected_names: u64,
    targets: Vec<Target<'a>>,
    /// Only the first `used_slots` belong to targets. The others are kept for their buffers.
    slots: Vec<Slot>,
    used_slots: usize,
    /// The tables of closed scopes, emptied for use again.
    spare: Vec<(Table, Forward)>,
    key: Vec<u8>,
}

struct Scope<'a> {
    id: ConstraintId,
    constraint: &'a Constraint,
    name: &'a str,
    depth: usize,
    /// Its own keys. For a keyref, the keys that elements below have handed up.
    table: Table,
    forward: Forward,
    /// For a keyref, the scope of its key if the same element has that.
    referenced: Option<usize>,
}

struct Target<'a> {
    scope: usize,
    constraint: &'a Constraint,
    depth: usize,
    first_slot: usize,
}

#[derive(Default)]
struct Slot {
    state: State,
    key: Vec<u8>,
    text: String,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Empty,
    Nil,
    Filled,
    /// A fault has been reported for it.
    Spoilt,
}

/// What a field has reached.
#[derive(Clone, Copy)]
pub enum Found<'v> {
    /// Its key and its text.
    Value(&'v [u8], &'v str),
    Nil,
    Invalid,
    /// An element whose content is not simple.
    Complex,
}

/// Whether one of the paths leads from the element at a depth to the innermost one, or to an attribute of that.
#[inline]
fn reaches(paths: &[Path], depth: usize, attribute: Option<NameKey>, trail: &Trail) -> bool {
    paths.iter().any(|path| match (&path.attribute, attribute) {
        (Some(test), Some(name)) => trail.passes(test, name) && trail.is_reached(path, depth),
        (None, None) => trail.is_reached(path, depth),
        _ => false,
    })
}

fn listed<'t>(texts: impl IntoIterator<Item = &'t str>) -> String {
    texts.into_iter().map(quoted).collect::<Vec<_>>().join(", ")
}

impl<'a> Identity<'a> {
    /// How many paths each element is tried against, roughly.
    #[inline]
    pub fn load(&self) -> usize {
        self.scopes.len() + self.targets.len()
    }

    /// Starts an element, and says whether it is a field.
    #[inline]
    pub fn enter(&mut self, declaration: Option<ElementId>, schema: &'a Schema, trail: &Trail) -> bool {
        if let Some(constraints) = declaration.map(|id| &schema[id].constraints).filter(|all| !all.is_empty()) {
            self.open_scopes(constraints, schema, trail.depth());
        }
        let name = trail.current_symbol().bit();
        let scopes = if self.selected_names & name == 0 { &[] } else { &self.scopes[..] };
        for (index, scope) in scopes.iter().enumerate() {
            let constraint = scope.constraint;
            if constraint.selected_names & name != 0
                && constraint.selector.iter().any(|path| trail.is_reached(path, scope.depth))
            {
                let first_slot = self.used_slots;
                self.targets.push(Target { scope: index, constraint, depth: trail.depth(), first_slot });
                self.used_slots += constraint.fields.len();
                self.slots.resize_with(self.slots.len().max(self.used_slots), Slot::default);
                self.slots[first_slot..self.used_slots].iter_mut().for_each(|slot| slot.state = State::Empty);
            }
        }
        self.targets
            .iter()
            .any(|target| target.constraint.fields.iter().any(|(_, paths)| reaches(paths, target.depth, None, trail)))
    }

    fn open_scopes(&mut self, constraints: &[ConstraintId], schema: &'a Schema, depth: usize) {
        let first = self.scopes.len();
        for &id in constraints {
            let (constraint, (table, forward)) = (&schema[id], self.spare.pop().unwrap_or_default());
            let referenced = constraints.iter().position(|&key| constraint.category == Category::Reference(key));
            let (name, referenced) = (schema.names.get(constraint.name).local, referenced.map(|at| first + at));
            self.selected_names |= constraint.selected_names;
            self.scopes.push(Scope { id, constraint, name, depth, table, forward, referenced });
        }
    }

    /// Gives the innermost element, or one of its attributes, to the fields that reach it.
    #[inline]
    pub fn fill(&mut self, attribute: Option<NameKey>, found: Found, out: &mut Reporter) -> Result<()> {
        for target in &self.targets {
            for ((field, paths), slot) in target.constraint.fields.iter().zip(&mut self.slots[target.first_slot..]) {
                if !reaches(paths, target.depth, attribute, &out.trail) {
                    continue;
                }
                let problem = match (std::mem::replace(&mut slot.state, State::Spoilt), found) {
                    (State::Spoilt, _) | (State::Empty, Found::Invalid) => continue,
                    (State::Empty, Found::Value(key, text)) => {
                        key.clone_into(&mut slot.key);
                        text.clone_into(&mut slot.text);
                        slot.state = State::Filled;
                        continue;
                    }
                    (State::Empty, Found::Nil) => {
                        slot.state = State::Nil;
                        continue;
                    }
                    (State::Empty, Found::Complex) => "needs an element with simple content",
                    _ => "finds more than one value",
                };
                out.fault(
                    RULE,
                    attribute,
                    format!("the field `{field}` of `{}` {problem}", self.scopes[target.scope].name),
                )?;
            }
        }
        Ok(())
    }

    /// The innermost element is nillable, which the field of a key may not be.
    pub fn refuse_nillable(&mut self, out: &mut Reporter) -> Result<()> {
        for target in self.targets.iter().filter(|target| target.constraint.category == Category::Key) {
            for ((field, paths), slot) in target.constraint.fields.iter().zip(&mut self.slots[target.first_slot..]) {
                if reaches(paths, target.depth, None, &out.trail) {
                    slot.state = State::Spoilt;
                    let name = self.scopes[target.scope].name;
                    out.fault(
                        RULE,
                        None,
                        format!("the field `{field}` of the key `{name}` cannot be a nillable element"),
                    )?;
                }
            }
        }
        Ok(())
    }

    /// Ends an element.
    #[inline]
    pub fn leave(&mut self, schema: &Schema, out: &mut Reporter) -> Result<()> {
        let depth = out.trail.depth();
        while let Some(target) = self.targets.pop_if(|target| target.depth == depth) {
            self.close_target(&target, out)?;
            self.used_slots = target.first_slot;
        }
        if self.scopes.last().is_some_and(|scope| scope.depth == depth) {
            self.close_scopes(schema, out)
        } else {
            Ok(())
        }
    }

    fn close_target(&mut self, target: &Target, out: &mut Reporter) -> Result<()> {
        let (slots, scope) = (&self.slots[target.first_slot..self.used_slots], &self.scopes[target.scope]);
        let (name, category) = (scope.name, target.constraint.category);
        if let Some(at) = slots.iter().position(|slot| slot.state != State::Filled) {
            if category == Category::Key && slots[at].state != State::Spoilt {
                let (element, field) = (out.trail.current(), &target.constraint.fields[at].0);
                out.fault(RULE, None, format!("<{element}> has no value for the field `{field}` of the key `{name}`"))?;
            }
            return Ok(());
        }
        self.key.clear();
        for slot in slots {
            self.key.extend_from_slice(&slot.key);
            self.key.push(END_OF_FIELD);
        }
        let texts = slots.iter().map(|slot| slot.text.as_str());
        if matches!(category, Category::Reference(_)) {
            if !scope.referenced.is_some_and(|key| self.scopes[key].table.resolves(&self.key)) {
                self.scopes[target.scope].forward.push(&self.key, texts, out.trail.place(None));
            }
            return Ok(());
        }
        let owner = Owner { serial: out.trail.serial(), line: out.trail.position().line, is_contested: false };
        match self.scopes[target.scope].table.claim(&self.key, owner) {
            Some(first) => out.fault(
                RULE,
                None,
                format!("{} is already used{}, and must be unique for `{name}`", listed(texts), first.whereabouts()),
            ),
            None => Ok(()),
        }
    }

    fn close_scopes(&mut self, schema: &Schema, out: &mut Reporter) -> Result<()> {
        let first = self.scopes.partition_point(|scope| scope.depth < out.trail.depth());
        for scope in &self.scopes[first..] {
            let Category::Reference(key) = scope.constraint.category else { continue };
            let own = scope.referenced.map(|at| &self.scopes[at].table);
            let resolves = |key: &[u8]| own.is_some_and(|own| own.resolves(key)) || scope.table.resolves(key);
            for (texts, place) in scope.forward.unresolved(resolves) {
                let key = schema.names.get(schema[key].name).local;
                let message =
                    format!("{} matches no value of the key `{key}`, which `{}` refers to", listed(texts), scope.name);
                out.send(Fault { rule: RULE, message, position: place.position, path: out.trail.path_of(place) })?;
            }
        }
        while self.scopes.len() > first
            && let Some(Scope { id, mut table, mut forward, .. }) = self.scopes.pop()
        {
            let outer = self.scopes.iter_mut().take(first);
            for reference in outer.filter(|outer| outer.constraint.category == Category::Reference(id)) {
                hand_up(&table, &mut reference.table, out.trail.serial());
            }
            table.clear();
            forward.clear();
            self.spare.push((table, forward));
        }
        Ok(())
    }
}

/// Adds the keys of the element with a serial to those that an outer keyref can see. They win over keys from within
/// that element, and contest those from outside it.
fn hand_up(keys: &Table, visible: &mut Table, serial: u64) {
    for (key, owner) in keys.iter() {
        match visible.claim(key, owner) {
            Some(earlier) if earlier.serial >= serial => *earlier = owner,
            Some(earlier) => earlier.is_contested = true,
            None => {}
        }
    }
}
