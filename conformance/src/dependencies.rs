//! Which cases apply to xq4.

use crate::Language;
use crate::catalog::{Case, Element};

const FEATURES: &[&str] = &[
    "XQUpdate",
    "advanced-uca-fallback",
    "arbitraryPrecisionDecimal",
    "binary",
    "collection-stability",
    "directory-as-collection-uri",
    "expath-file",
    "fn-load-xquery-module",
    "fn-transform-XSLT",
    "fn-transform-XSLT30",
    "higherOrderFunctions",
    "infoset-dtd",
    "moduleImport",
    "namespace-axis",
    "non_empty_sequence_collection",
    "non_unicode_codepoint_collation",
    "olson-timezone",
    "schema-location-hint",
    "schemaImport",
    "schemaValidation",
    "serialization",
    "simple-uca-fallback",
    "typedData",
    "xpath-1.0-compatibility",
];

const XSLT_FEATURES: &[&str] = &[
    "higher_order_functions",
    "serialization",
    "backwards_compatibility",
    "namespace_axis",
    "dtd",
    "disabling_output_escaping",
    "dynamic_evaluation",
    "built_in_derived_types",
    "binary",
    "expath-file",
    "xquery_invocation",
    "xsl-stylesheet-processing-instruction",
    "HTML4",
    "HTML5",
    "XML_1.1",
    "XPath_3.1",
    "XSD_1.1",
    "schema_aware",
    // What is declared streamable runs on a tree.
    "streaming",
];

/// Whether xq4 provides what an element among the dependencies of an XSLT case names.
fn is_provided_for_xslt(kind: &str, value: &str) -> bool {
    match kind {
        "spec" => value.split_whitespace().any(|token| token == "XSLT40" || token.ends_with('+')),
        "feature" => XSLT_FEATURES.contains(&value),
        "combinations_for_numbering" => [
            "CIRCLED DIGIT ONE",
            "PARENTHESIZED DIGIT ONE",
            "DIGIT ONE FULL STOP",
            "GREEK SMALL LETTER ALPHA (ALPHABETIC)",
        ]
        .contains(&value),
        "languages_for_numbering" => provided("language").contains(&value),
        "default_language_for_numbering" => value == "en",
        "ordinal_scheme_name" => matches!(value, "inflection" | "CLDR"),
        "default_output_encoding" => value == "UTF-8",
        "default_html_version" => value == "5",
        "supported_calendars_in_date_formatting_functions" => matches!(value, "AD" | "ISO"),
        "default_calendar_in_date_formatting_functions" => value == "AD",
        "additional_normalization_form" => !value.contains("fully"),
        "package_version_resolution" => matches!(value, "highest_version" | "unspecified"),
        "on-multiple-match" => value == "recover",
        "year_component_values"
        | "detect_accumulator_cycles"
        | "recognize_id_as_uri_fragment"
        | "maximum_number_of_decimal_digits" => true,
        _ => false,
    }
}

/// The values of a type of dependency that xq4 provides.
fn provided(kind: &str) -> &'static [&'static str] {
    match kind {
        "feature" => FEATURES,
        "xml-version" => &["1.0", "1.0:5+", "1.1"],
        "revalidation" => &["skip", "lax", "strict"],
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
    case.dependencies().find(|dependency| !is_met(dependency, language)).map(|dependency| {
        let absence = if wants_absence(dependency) { "the absence of " } else { "" };
        format!("needs {absence}{} {}", dependency.get("type").unwrap_or(&dependency.name), dependency.value("value"))
    })
}

/// Whether a case is meant for a processor that has been told to use schemas.
pub fn needs_schemas(case: Case) -> bool {
    let is_about_schemas = |value| matches!(value, "schema_aware" | "schemaImport" | "schemaValidation" | "typedData");
    case.dependencies().any(|dependency| is_about_schemas(dependency.value("value")) && !wants_absence(dependency))
}

fn wants_absence(dependency: &Element) -> bool {
    dependency.get("satisfied").is_some() && !dependency.is_on("satisfied")
}

fn is_met(dependency: &Element, language: Language) -> bool {
    if language == Language::Xslt {
        // The harness turns assertions on or off, as the case asks.
        return dependency.name == "enable_assertions"
            || is_provided_for_xslt(&dependency.name, dependency.value("value")) != wants_absence(dependency);
    }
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
