//! Wildcards, as sets of names.

use std::collections::BTreeSet;

use super::{Names, Schema, Symbol};
use crate::wording;

#[derive(Clone)]
pub struct Wildcard {
    /// Whether `namespaces` are those that are refused, and not those that are allowed.
    pub is_negated: bool,
    /// The empty string stands for no namespace.
    pub namespaces: BTreeSet<Box<str>>,
    pub refused_names: BTreeSet<Symbol>,
    /// `##defined`: it refuses names that have a top-level declaration.
    pub refuses_defined: bool,
    /// `##definedSibling`: it refuses names that its content model declares.
    pub refuses_siblings: bool,
    pub processing: Processing,
}

/// From weakest to strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Processing {
    Skip,
    Lax,
    Strict,
}

impl Wildcard {
    pub(crate) fn any(processing: Processing) -> Wildcard {
        Wildcard {
            is_negated: true,
            namespaces: BTreeSet::new(),
            refused_names: BTreeSet::new(),
            refuses_defined: false,
            refuses_siblings: false,
            processing,
        }
    }

    /// How many names and namespaces it lists.
    pub(crate) fn size(&self) -> usize {
        self.namespaces.len() + self.refused_names.len()
    }

    pub fn allows_namespace(&self, uri: &str) -> bool {
        self.namespaces.contains(uri) != self.is_negated
    }

    /// Leaves `##defined` and `##definedSibling` to the caller.
    pub fn allows(&self, name: Symbol, uri: &str) -> bool {
        self.allows_namespace(uri) && !self.refused_names.contains(&name)
    }

    fn allows_symbol(&self, name: Symbol, names: &Names) -> bool {
        self.allows(name, names.get(name).uri)
    }

    /// Whether some namespace is allowed by both.
    pub(crate) fn overlaps(&self, other: &Wildcard) -> bool {
        let (listed, other) = if self.is_negated { (other, self) } else { (self, other) };
        listed.is_negated || listed.namespaces.iter().any(|uri| other.allows_namespace(uri))
    }

    pub(crate) fn is_subset_of(&self, other: &Wildcard, names: &Names) -> bool {
        let has_fewer_namespaces = match self.is_negated {
            true => other.is_negated && other.namespaces.is_subset(&self.namespaces),
            false => self.namespaces.iter().all(|uri| other.allows_namespace(uri)),
        };
        has_fewer_namespaces
            && !other.refused_names.iter().any(|&name| self.allows_symbol(name, names))
            && self.refuses_defined >= other.refuses_defined
            && self.refuses_siblings >= other.refuses_siblings
    }

    /// It keeps the processing of `self`.
    pub(crate) fn union(&self, other: &Wildcard, names: &Names) -> Wildcard {
        self.combine(other, names, |a, b| a || b)
    }

    /// It keeps the processing of `self`.
    pub(crate) fn intersection(&self, other: &Wildcard, names: &Names) -> Wildcard {
        self.combine(other, names, |a, b| a && b)
    }

    /// `allows` says whether the result allows a name, given whether each of the two does.
    fn combine(&self, other: &Wildcard, names: &Names, allows: fn(bool, bool) -> bool) -> Wildcard {
        let is_negated = allows(self.is_negated, other.is_negated);
        let allows_namespace = |uri: &str| allows(self.allows_namespace(uri), other.allows_namespace(uri));
        let namespaces = self.namespaces.union(&other.namespaces).filter(|uri| allows_namespace(uri) != is_negated);
        let is_refused = |name: &Symbol| !allows(self.allows_symbol(*name, names), other.allows_symbol(*name, names));
        Wildcard {
            is_negated,
            namespaces: namespaces.cloned().collect(),
            refused_names: self.refused_names.union(&other.refused_names).copied().filter(is_refused).collect(),
            refuses_defined: !allows(!self.refuses_defined, !other.refuses_defined),
            refuses_siblings: !allows(!self.refuses_siblings, !other.refuses_siblings),
            processing: self.processing,
        }
    }

    /// As in "expected an element in the namespace urn:a".
    pub(crate) fn describe(&self) -> String {
        let listed = wording::alternatives(self.namespaces.iter().map(|uri| wording::namespace(uri)));
        let has_exceptions = !self.refused_names.is_empty() || self.refuses_defined || self.refuses_siblings;
        let exceptions = if has_exceptions { " that the wildcard does not exclude" } else { "" };
        match (self.is_negated, self.namespaces.is_empty()) {
            (true, true) => format!("any element{exceptions}"),
            (true, false) => format!("an element that is not in {listed}{}", exceptions.replace(" that", " and that")),
            (false, true) => "an element from an empty list of namespaces".into(),
            (false, false) => format!("an element in {listed}{exceptions}"),
        }
    }
}

impl Schema {
    pub(crate) fn admits_attribute(&self, wildcard: &Wildcard, name: Symbol, uri: &str) -> bool {
        wildcard.allows(name, uri) && !(wildcard.refuses_defined && self.globals(name).attribute.is_some())
    }
}
