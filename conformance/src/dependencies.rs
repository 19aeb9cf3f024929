//! Which cases apply to xq4.

use crate::Language;
use crate::catalog::{Case, Element};

const FEATURES: &[&str] = &[
    "advanced-uca-fallback",
    "arbitraryPrecisionDecimal",
    "binary",
    "collection-stability",
    "directory-as-collection-uri",
    "expath-file",
    "fn-load-xquery-module",
    "higherOrderFunctions",
    "infoset-dtd",
    "moduleImport",
    "namespace-axis",
    "non_empty_sequence_collection",
    "non_unicode_codepoint_collation",
    "olson-timezone",
    "serialization",
    "simple-uca-fallback",
    "xpath-1.0-compatibility",
];

/// The values of a type of dependency that xq4 provides.
fn provided(kind: &str) -> &'static [&'static str] {
    match kind {
        "feature" => FEATURES,
        "xml-version" => &["1.0", "1.0:5+"],
        "xsd-version" => &["1.1"],
        "language" => &["en", "de", "fr", "it"],
        "default-language" => &["en"],
        "limits" => &["big_integer", "year_lt_0"],
        "unicode-normalization-form" => &["NFC", "NFD", "NFKC", "NFKD", "FULLY-NORMALIZED"],
        "format-integer-sequence" => &["Α", "α", "١", "①", "⑴", "⒈", "一"],
        _ => &[],
    }
}

/// The first dependency of a case that is not met, in words.
pub fn unmet(case: Case, language: Language) -> Option<String> {
    let described = case.dependencies().find(|dependency| !is_met(dependency, language)).map(|dependency| {
        let absence = if wants_absence(dependency) { "the absence of " } else { "" };
        format!("needs {absence}{} {}", dependency.value("type"), dependency.value("value"))
    });
    let has_schema = || case.environment().is_ok_and(|parts| parts.iter().any(|part| part.name == "schema"));
    described.or_else(|| has_schema().then(|| "needs a schema in its environment".into()))
}

fn wants_absence(dependency: &Element) -> bool {
    dependency.get("satisfied").is_some() && !dependency.is_on("satisfied")
}

fn is_met(dependency: &Element, language: Language) -> bool {
    let is_provided = |value| match dependency.value("type") {
        "spec" => covers(value, language),
        kind => provided(kind).contains(&value),
    };
    dependency.value("value").split_whitespace().any(is_provided) != wants_absence(dependency)
}

/// Whether a token such as `XQ30+` takes in version 4.0 of the language.
fn covers(token: &str, language: Language) -> bool {
    let version = token.strip_prefix(if language == Language::Xpath { "XP" } else { "XQ" }).unwrap_or_default();
    version == "40" || version.strip_suffix('+').is_some_and(|first| first <= "40")
}
