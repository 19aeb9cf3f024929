//! Whether one content model allows only what another does.
//!
//! The two automata are run side by side over every sequence of children. Large counts and large `xs:all` groups make
//! too many states for that, and are left to `shapes.rs`.

use std::collections::{BTreeSet, VecDeque};

use foldhash::HashSet;
use xq4_xdm::{Result, bail};

use super::shapes::Shapes;
use super::{Binding, Child, Model};
use crate::components::{Children, ElementId, Methods, Processing, Schema, Symbol};
use crate::limits::{Budget, RESTRICTION_STATES};
use crate::wording;

/// No namespace is written so.
const UNMENTIONED_NAMESPACE: &str = " ";

pub fn check_restriction(derived: &Children, base: &Children, schema: &Schema, steps: &mut Budget) -> Result<()> {
    let mut shapes = Shapes { schema, derived, base, steps };
    // A wildcard of the base may lose a child to an element beside it, which shapes do not show.
    let has_rivals = !base.model.entries.is_empty() && base.model.all_wildcards().next().is_some();
    if !has_rivals && shapes.show_restriction()? {
        return Ok(());
    }
    if !compare_runs(&derived.model, &base.model, schema, shapes.steps)? && !shapes.show_restriction()? {
        bail!(XPDY0130, "the content model has too many states to be compared with the one that it restricts");
    }
    Ok(())
}

/// Says whether it got to the end of the states. An error says what the base does not allow.
fn compare_runs(derived: &Model, base: &Model, schema: &Schema, steps: &mut Budget) -> Result<bool> {
    let alphabet = alphabet(derived, base, schema);
    let mut start = (Vec::new(), Vec::new());
    derived.start(&mut start.0);
    base.start(&mut start.1);
    let (mut seen, mut queue) = (HashSet::from_iter([start.clone()]), VecDeque::from([(start, None)]));
    while let Some((states, previous)) = queue.pop_front() {
        let place = || previous.map_or("at the start".into(), |child| format!("after {}", describe(child, schema)));
        if derived.may_end(&states.0) && !base.may_end(&states.1) {
            bail!(XQST0012, "it lets the content end {}, where the base needs more", place());
        }
        let mut next = states.clone();
        for &child in &alphabet {
            steps.spend(1)?;
            let Some(own) = derived.step(&mut next.0, 0, child, schema)? else { continue };
            let Some(inherited) = base.step(&mut next.1, 0, child, schema)? else {
                bail!(XQST0012, "it allows {} {}, and the base does not", describe(child, schema), place());
            };
            if let Some(problem) = loosening(own, inherited, child.name, schema) {
                bail!(XQST0012, "{} {problem}", describe(child, schema));
            }
            steps.spend(next.0.len() + next.1.len())?;
            if !seen.contains(&next) {
                seen.insert(next.clone());
                queue.push_back((next.clone(), Some(child)));
            }
            next.0.clone_from(&states.0);
            next.1.clone_from(&states.1);
        }
        if seen.len() > RESTRICTION_STATES {
            return Ok(false);
        }
    }
    Ok(true)
}

/// A child of each kind that the two models can tell apart.
fn alphabet<'a>(derived: &'a Model, base: &'a Model, schema: &'a Schema) -> Vec<Child<'a>> {
    let mut names: BTreeSet<Symbol> = derived.entries.iter().map(|entry| entry.name).collect();
    let mut namespaces = BTreeSet::new();
    if derived.all_wildcards().next().is_some() {
        names.extend(base.entries.iter().map(|entry| entry.name));
        namespaces.insert(UNMENTIONED_NAMESPACE);
        for wildcard in derived.all_wildcards().chain(base.all_wildcards()) {
            names.extend(&wildcard.refused_names);
            namespaces.extend(wildcard.namespaces.iter().map(|uri| &**uri));
        }
        if base.all_wildcards().any(|wildcard| wildcard.refuses_defined) {
            names.extend(schema.all_globals().filter_map(|(_, globals)| Some(schema[globals.element?].name)));
        }
    }
    let named = names.into_iter().map(|name| Child { name, uri: schema.names.get(name).uri });
    named.chain(namespaces.into_iter().map(|uri| Child { name: Symbol::UNKNOWN, uri })).collect()
}

fn describe(child: Child, schema: &Schema) -> String {
    match (child.name, child.uri) {
        (Symbol::UNKNOWN, UNMENTIONED_NAMESPACE) => "an element in some other namespace".into(),
        (Symbol::UNKNOWN, uri) => format!("an element in {}", wording::namespace(uri)),
        (name, _) => format!("<{}>", schema.names.get(name).local),
    }
}

/// How a child with this name is held to less by its `own` binding than by the `inherited` one, if it is.
pub(super) fn loosening(own: Binding, inherited: Binding, name: Symbol, schema: &Schema) -> Option<&'static str> {
    match (own, inherited) {
        (Binding::Element(own), Binding::Element(inherited)) => looser_declaration(own, inherited, schema),
        (Binding::Element(_), Binding::Wildcard(_)) => None,
        (Binding::Wildcard(own), Binding::Wildcard(inherited)) => {
            (own < inherited).then_some("has a weaker `processContents` than in the base")
        }
        (Binding::Wildcard(own), Binding::Element(inherited)) => match schema.globals(name).element {
            Some(global) if own != Processing::Skip => looser_declaration(global, inherited, schema),
            _ => Some("matches a wildcard, where the base declares it"),
        },
    }
}

fn looser_declaration(own: ElementId, inherited: ElementId, schema: &Schema) -> Option<&'static str> {
    let (own, inherited) = (&schema[own], &schema[inherited]);
    Some(if own.is_nillable && !inherited.is_nillable {
        "is nillable, and in the base it is not"
    } else if inherited.fixed().is_some_and(|fixed| own.fixed().is_none_or(|own| own.key != fixed.key)) {
        "lacks the fixed value that it has in the base"
    } else if !inherited.constraints.iter().all(|constraint| own.constraints.contains(constraint)) {
        "lacks an identity constraint that it has in the base"
    } else if !own.blocks.contains(inherited.blocks) {
        "blocks less than in the base"
    } else if !schema.derives(own.ty, inherited.ty, Methods::EXTENSION) {
        "has a type that is no restriction of its type in the base"
    } else if own.alternatives != inherited.alternatives {
        "has other type alternatives than in the base"
    } else {
        return None;
    })
}
