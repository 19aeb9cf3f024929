//! The values that the attributes of a schema document may have.

use foldhash::HashSet;
use xq4_xdm::{AtomicType, Node, chars, ns};

use super::grammar::Role;
use crate::simple::{Atom, Numeral};
use crate::wording::{alternatives, quoted};

/// Checks the attributes, and gives the names and rows of those in no namespace. `ids` are those met so far.
pub fn attributes(node: &Node, role: Role, ids: &mut HashSet<String>) -> Result<Vec<(&'static str, u32)>, String> {
    let ((element, required, optional), mut found) = (role.start_tag(), Vec::new());
    let allowed = || required.into_iter().chain(optional.split_ascii_whitespace());
    for attribute in node.attributes() {
        let (name, value) = (attribute.name().unwrap_or_default(), chars::trim(attribute.text()));
        let outcome = match name.uri {
            "" if let Some(local) = allowed().find(|local| *local == name.local) => {
                found.push((local, attribute.row()));
                check_value(role, local, value)
            }
            "" | ns::XS => {
                let expected = alternatives(allowed().map(|name| format!("`{name}`")));
                return Err(format!("xs:{element} cannot have the attribute `{name}` here; expected {expected}"));
            }
            ns::XML if name.local == "lang" && !attribute.text().is_empty() => {
                Atom::parse(AtomicType::Language, value, &[]).map(drop).map_err(|_| "a language code".into())
            }
            _ => Ok(()),
        };
        outcome.map_err(|expected| format!("`{name}` must be {expected}, not {}", quoted(value)))?;
        if name.is("", "id") && !ids.insert(value.into()) {
            return Err(format!("another element has the id {}", quoted(value)));
        }
    }
    match required.filter(|required| !found.iter().any(|(name, _)| name == required)) {
        Some(name) => Err(format!("xs:{element} needs the attribute `{name}` here")),
        None => Ok(found),
    }
}

/// The error is what was expected. Names with prefixes and the values of facets are checked where they are used.
fn check_value(role: Role, attribute: &str, value: &str) -> Result<(), String> {
    let expect = |is_met: bool, expected: &str| if is_met { Ok(()) } else { Err(expected.to_owned()) };
    let one_of = |words: &[&str]| if words.contains(&value) { Ok(()) } else { Err(alternatives(words)) };
    let some_of = |words: &[&str]| match value == "#all" || chars::tokens(value).all(|word| words.contains(&word)) {
        true => Ok(()),
        false => Err(format!("#all or a list of {}", alternatives(words))),
    };
    let is_listable = |uri: &str| !uri.starts_with("##") || matches!(uri, "##local" | "##targetNamespace");
    match (attribute, role) {
        ("name" | "id", _) => expect(chars::is_ncname(value), "a name with no colon"),
        ("minOccurs" | "maxOccurs", Role::Compositor("all")) => {
            expect(Numeral::count(value).is_some_and(|count| count <= 1), "0 or 1 for xs:all")
        }
        ("minOccurs", _) => expect(Numeral::count(value).is_some(), "a count"),
        ("maxOccurs", _) => expect(value == "unbounded" || Numeral::count(value).is_some(), "a count or `unbounded`"),
        ("fixed", Role::Facet(_))
        | ("abstract" | "nillable" | "mixed" | "inheritable" | "appliesToEmpty" | "defaultAttributesApply", _) => {
            one_of(&["true", "false", "1", "0"])
        }
        ("form" | "elementFormDefault" | "attributeFormDefault", _) => one_of(&["qualified", "unqualified"]),
        ("use", _) => one_of(&["optional", "required", "prohibited"]),
        ("processContents", _) => one_of(&["strict", "lax", "skip"]),
        ("mode", Role::OpenContent) => one_of(&["interleave", "suffix", "none"]),
        ("mode", _) => one_of(&["interleave", "suffix"]),
        ("block", Role::TopComplexType) | ("final", Role::TopComplexType | Role::TopElement) => {
            some_of(&["extension", "restriction"])
        }
        ("block" | "blockDefault", _) => some_of(&["extension", "restriction", "substitution"]),
        ("final" | "finalDefault", _) => some_of(&["extension", "restriction", "list", "union"]),
        ("targetNamespace", Role::Schema) | ("namespace", Role::Import) => {
            expect(!value.is_empty(), "a namespace, or be left out")
        }
        ("namespace", _) => expect(
            matches!(value, "##any" | "##other") || chars::tokens(value).all(is_listable),
            "##any, ##other, or a list of namespaces, ##local and ##targetNamespace",
        ),
        ("notNamespace", _) => expect(
            !value.is_empty() && chars::tokens(value).all(is_listable),
            "a list of namespaces, ##local and ##targetNamespace",
        ),
        _ => Ok(()),
    }
}
