//! Which attributes and children each element of XSLT may have.

use std::sync::LazyLock;

use foldhash::HashMap;
use xq4_xdm::{AtomicType, Namespaces, Result, chars, ns};

use super::{Child, Element, boolean};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Instruction,
    Declaration,
    /// `xsl:variable`
    Both,
    /// It is allowed only within certain other elements.
    Part,
}

use Role::{Both, Declaration, Instruction, Part};

pub struct Rule {
    pub role: Role,
    /// A name that ends in `!` is required.
    attributes: &'static str,
    /// The kinds of its children, or `*` if it may hold instructions and text.
    children: &'static str,
}

const MODULE: &str = "id version! input-type-annotations fixed-namespaces main-module";

/// The attributes that `xsl:output` and `xsl:result-document` share.
pub const SERIALIZATION: &str = "method allow-duplicate-names build-tree byte-order-mark canonical \
    cdata-section-elements csv-header csv-quote-character csv-separator doctype-public doctype-system encoding \
    escape-solidus escape-uri-attributes html-version include-content-type indent indent-attributes indent-unit \
    item-separator json-lines json-node-output-method line-ending media-type normalization-form omit-xml-declaration \
    parameter-document standalone suppress-indentation undeclare-prefixes";

const STANDARD: &str = "default-collation default-mode default-validation exclude-result-prefixes expand-text \
    extension-element-prefixes schema-role use-when version xpath-default-namespace";

/// The attributes that are `yes` or `no`, and cannot be computed.
const FLAGS: &str = "cache capture composite constructor copy-accumulators copy-namespaces declared-modes \
    disable-output-escaping inherit-namespaces is-priority override override-extension-function required \
    rollback-output sort-before-merge static streamable tunnel warning-on-multiple-match warning-on-no-match";

const RULES: &[(&str, Role, &str, &str)] = &[
    ("accept", Part, "component! names! visibility!", ""),
    ("accumulator", Declaration, "name! initial-value! as streamable", "accumulator-rule"),
    ("accumulator-rule", Part, "match! phase select capture", "*"),
    (
        "analyze-string",
        Instruction,
        "select! regex flags compiled-regex",
        "matching-substring non-matching-substring fallback",
    ),
    ("apply-imports", Instruction, "", "with-param"),
    ("apply-templates", Instruction, "select mode separator", "sort with-param"),
    ("array", Instruction, "for-each select", "*"),
    ("array-member", Instruction, "select", "*"),
    ("assert", Instruction, "test! select error-code", "*"),
    ("attribute", Instruction, "name! namespace select separator type validation", "*"),
    ("attribute-set", Declaration, "name! use-attribute-sets visibility streamable", "attribute"),
    ("break", Instruction, "select", "*"),
    ("call-template", Instruction, "name!", "with-param"),
    ("catch", Part, "errors select", "*"),
    ("character-map", Declaration, "name! use-character-maps", "output-character"),
    ("choose", Instruction, "", "when otherwise"),
    ("comment", Instruction, "select", "*"),
    ("context-item", Part, "as use", ""),
    ("copy", Instruction, "select copy-namespaces inherit-namespaces use-attribute-sets type validation", "*"),
    ("copy-of", Instruction, "select! copy-accumulators copy-namespaces type validation", ""),
    (
        "decimal-format",
        Declaration,
        "name decimal-separator grouping-separator infinity minus-sign exponent-separator NaN percent per-mille \
         zero-digit digit pattern-separator",
        "",
    ),
    ("document", Instruction, "validation type", "*"),
    ("element", Instruction, "name! namespace inherit-namespaces use-attribute-sets type validation", "*"),
    (
        "evaluate",
        Instruction,
        "xpath! as base-uri with-params context-item namespace-context schema-aware trusted",
        "with-param fallback",
    ),
    ("expose", Part, "component! names! visibility!", ""),
    ("fallback", Instruction, "", "*"),
    ("field", Part, "name! as default required", ""),
    ("for-each", Instruction, "select! separator", "*"),
    (
        "for-each-group",
        Instruction,
        "select! group-by group-adjacent group-starting-with group-ending-with split-when merge-when composite collation",
        "*",
    ),
    ("fork", Instruction, "", "fallback sequence for-each-group"),
    (
        "function",
        Declaration,
        "name! as visibility streamability override-extension-function override new-each-time cache",
        "*",
    ),
    ("global-context-item", Declaration, "as use", ""),
    ("if", Instruction, "test! then else", "*"),
    ("import", Declaration, "href!", ""),
    ("import-schema", Declaration, "role namespace schema-location", "*"),
    ("include", Declaration, "href!", ""),
    ("item-type", Declaration, "name! as visibility", ""),
    ("iterate", Instruction, "select!", "*"),
    ("key", Declaration, "name! match! use composite collation", "*"),
    ("map", Instruction, "select duplicates", "*"),
    ("map-entry", Instruction, "key! select", "*"),
    ("matching-substring", Part, "select", "*"),
    ("merge", Instruction, "", "merge-source merge-action fallback"),
    ("merge-action", Part, "", "*"),
    ("merge-key", Part, "select lang order collation case-order data-type", "*"),
    (
        "merge-source",
        Part,
        "name for-each-item for-each-source select! streamable use-accumulators sort-before-merge validation type",
        "merge-key",
    ),
    ("message", Instruction, "select terminate error-code", "*"),
    (
        "mode",
        Declaration,
        "name as streamable use-accumulators on-no-match on-multiple-match warning-on-no-match \
         warning-on-multiple-match typed copy-namespaces visibility",
        "template",
    ),
    ("namespace", Instruction, "name! select", "*"),
    ("namespace-alias", Declaration, "stylesheet-prefix! result-prefix!", ""),
    ("next-iteration", Instruction, "", "with-param"),
    ("next-match", Instruction, "", "with-param fallback"),
    ("non-matching-substring", Part, "select", "*"),
    (
        "number",
        Instruction,
        "value select level count from format lang letter-value ordinal start-at grouping-separator grouping-size",
        "",
    ),
    ("on-completion", Part, "select", "*"),
    ("on-empty", Instruction, "select", "*"),
    ("on-non-empty", Instruction, "select", "*"),
    ("otherwise", Part, "select", "*"),
    ("output", Declaration, "name use-character-maps", ""),
    ("output-character", Part, "character! string!", ""),
    ("override", Part, "", "template function variable param attribute-set"),
    ("package", Part, "id name package-version version! input-type-annotations declared-modes fixed-namespaces", "*"),
    ("package-location", Part, "href! path-in-archive archive-type is-priority format", ""),
    ("param", Declaration, "name! select as required tunnel static", "*"),
    ("perform-sort", Instruction, "select", "*"),
    ("preserve-space", Declaration, "elements!", ""),
    ("processing-instruction", Instruction, "name! select", "*"),
    ("record", Instruction, "", "*"),
    ("record-type", Declaration, "name! constructor visibility", "field"),
    ("result-document", Instruction, "format href select validation type use-character-maps output-version", "*"),
    ("select", Instruction, "as", "*"),
    ("sequence", Instruction, "select as", "*"),
    ("sort", Part, "select lang order collation stable case-order data-type", "*"),
    ("source-document", Instruction, "href! streamable use-accumulators validation type", "*"),
    ("strip-space", Declaration, "elements!", ""),
    ("stylesheet", Part, MODULE, "*"),
    ("switch", Instruction, "select!", "when otherwise fallback"),
    ("template", Declaration, "match name priority mode as visibility", "*"),
    ("text", Instruction, "select separator cdata disable-output-escaping", "*"),
    ("transform", Part, MODULE, "*"),
    ("try", Instruction, "select rollback-output", "*"),
    ("use-package", Declaration, "name! package-version", "package-location accept override with-param"),
    ("value-of", Instruction, "select separator cdata disable-output-escaping", "*"),
    ("variable", Both, "name! select as static visibility", "*"),
    ("when", Part, "test! select", "*"),
    ("where-populated", Instruction, "", "*"),
    ("with-param", Part, "name! select as tunnel", "*"),
];

pub fn rule(kind: &str) -> Option<&'static Rule> {
    static BY_KIND: LazyLock<HashMap<&str, Rule>> = LazyLock::new(|| {
        RULES.iter().map(|&(kind, role, attributes, children)| (kind, Rule { role, attributes, children })).collect()
    });
    BY_KIND.get(kind)
}

/// The names of the elements that `fn:element-available` knows.
pub fn names() -> impl Iterator<Item = xq4_xdm::Name<'static>> {
    let of_exslt = [
        SAXON_OUTPUT,
        ("http://exslt.org/common", "document"),
        ("http://exslt.org/functions", "function"),
        ("http://exslt.org/functions", "result"),
    ];
    RULES
        .iter()
        .map(|(kind, ..)| (ns::XSL, *kind))
        .chain(of_exslt)
        .map(|(uri, local)| xq4_xdm::Name::new("", uri, local))
}

/// An older name for `exsl:document`. DocBook puts its chunks in the right folder only if a processor knows it.
const SAXON_OUTPUT: (&str, &str) = ("http://icl.com/saxon", "output");

/// The kind of an element of EXSLT.
pub fn extension_kind(uri: &str, local: &str) -> Option<&'static str> {
    if (uri, local) == SAXON_OUTPUT {
        return Some("exsl:document");
    }
    match (uri.strip_prefix("http://exslt.org/")?, local) {
        ("common", "document") => Some("exsl:document"),
        ("functions", "function") => Some("func:function"),
        ("functions", "result") => Some("func:result"),
        _ => None,
    }
}

fn lists(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed.strip_suffix('!').unwrap_or(listed) == word)
}

/// The values that an attribute may have, if it is one of a few words.
fn choices(kind: &str, attribute: &str) -> Option<&'static str> {
    Some(match (attribute, kind) {
        ("visibility", "accept") => "public private final abstract hidden",
        ("visibility", "mode") => "public private final",
        ("visibility", "item-type" | "record-type") => "public private",
        ("visibility", _) => "public private final abstract",
        ("component", _) => "template function attribute-set variable mode item-type record-type *",
        ("phase", _) => "start end",
        ("validation", _) => "strict lax preserve strip",
        ("default-validation", _) => "preserve strip",
        ("input-type-annotations", _) => "preserve strip unspecified",
        ("use", "context-item" | "global-context-item") => "required optional absent",
        ("new-each-time", _) => "yes true 1 no false 0 maybe",
        ("on-no-match", _) => "deep-copy shallow-copy shallow-copy-all deep-skip shallow-skip text-only-copy fail",
        ("on-multiple-match", _) => "use-last fail",
        ("level", _) => "single multiple any",
        _ => return None,
    })
}

impl Rule {
    /// Whether whitespace between its children means nothing, even under `xml:space`.
    pub fn has_only_elements(&self) -> bool {
        !matches!(self.children, "" | "*")
    }

    pub fn check_children(&self, element: &Element) -> Result<()> {
        let is_allowed = |child: &&Child| {
            self.children == "*"
                || child.element().is_some_and(|child| !child.kind.is_empty() && lists(self.children, child.kind))
        };
        match element.children.iter().find(|child| !is_allowed(child)) {
            None => Ok(()),
            Some(_) if self.children.is_empty() => refuse!(element, XTSE0260, "`{}` must be empty", element.name),
            Some(Child::Element(child)) => {
                refuse!(child, XTSE0010, "`{}` is not allowed in `{}`", child.name, element.name)
            }
            Some(Child::Text(_)) => refuse!(element, XTSE0010, "text is not allowed in `{}`", element.name),
        }
    }

    pub fn check_attributes(&self, element: &Element) -> Result<()> {
        if element.is_literal() {
            return check_literal(element);
        }
        for attribute in element.attributes.iter().filter(|attribute| matches!(attribute.name.uri, "" | ns::XSL)) {
            let name = attribute.name.local;
            let is_known = lists(self.attributes, name)
                || lists(STANDARD, name)
                || matches!(element.kind, "output" | "result-document") && lists(SERIALIZATION, name);
            if is_known && attribute.name.uri.is_empty() {
                check_value(element, name, chars::trim(attribute.value))?;
            } else if (2.0..=4.0).contains(&element.setting.version) {
                // libxslt ignores an unknown attribute, so stylesheets of version 1.0 that are in use have them.
                refuse!(element, XTSE0090, "`{}` has no attribute `{}`", element.name, attribute.name);
            }
        }

        match self.attributes.split(' ').filter_map(|name| name.strip_suffix('!')).find(|name| !element.has(name)) {
            Some(missing) => refuse!(element, XTSE0010, "`{}` needs the attribute `{missing}`", element.name),
            None => Ok(()),
        }
    }
}

/// Rejects, before anything within it is looked at, an element that belongs in only one other.
pub fn check_place(element: &Element, parent: &Element) -> Result<()> {
    match (element.kind, parent.kind) {
        ("on-completion", "iterate") | ("template", "mode" | "override") => Ok(()),
        ("on-completion" | "template", _) => {
            refuse!(element, XTSE0010, "`{}` is not allowed in `{}`", element.name, parent.name)
        }
        _ => Ok(()),
    }
}

/// Whether a value will do for an attribute that may be computed. One that is computed is checked when it is used.
fn is_valid_if_fixed(kind: &str, name: &str, value: &str) -> bool {
    let casts = |text: &str, ty| xq4_xdm::atomic::cast_text(&text.into(), ty, Namespaces::PREDECLARED).is_ok();
    match name {
        _ if !matches!(kind, "sort" | "merge-key" | "number") || value.contains('{') => true,
        "order" => lists("ascending descending", value),
        "case-order" => lists("upper-first lower-first", value),
        "data-type" => lists("text number", value) || value.contains(':'),
        "letter-value" => lists("alphabetic traditional", value),
        "stable" => boolean(value).is_some(),
        "lang" => value.is_empty() || casts(value, AtomicType::Language),
        "start-at" => !value.is_empty() && chars::tokens(value).all(|start| casts(start, AtomicType::Integer)),
        _ => true,
    }
}

/// Checks the attributes in the XSLT namespace of an element whose other attributes are its own.
pub fn check_literal(element: &Element) -> Result<()> {
    let own = if element.kind == "record" {
        "as duplicates"
    } else {
        "inherit-namespaces use-attribute-sets type validation"
    };
    for attribute in element.attributes.iter().filter(|attribute| attribute.name.uri == ns::XSL) {
        if lists(STANDARD, attribute.name.local) || lists(own, attribute.name.local) {
            check_value(element, attribute.name.local, chars::trim(attribute.value))?;
        } else if element.setting.version <= 4.0 {
            refuse!(element, XTSE0805, "XSLT has no attribute `{}`", attribute.name);
        }
    }
    Ok(())
}

fn check_value(element: &Element, name: &str, value: &str) -> Result<()> {
    match name {
        "select" | "name" | "test" | "match" | "mode" => {}
        "type" if element.standard("validation").is_some() => {
            refuse!(element, XTSE1505, "give `type` or `validation`, not both")
        }
        "validation" if element.standard("type").is_some() => {}
        _ if !element.setting.is_version_1() && !is_valid_if_fixed(element.kind, name, value) => {
            refuse!(element, XTSE0020, "`{value}` is not a valid `{name}`")
        }
        _ if lists(FLAGS, name) && boolean(value).is_none() => {
            refuse!(element, XTSE0020, "`{name}` must be `yes` or `no`, not `{value}`")
        }
        _ => {
            if let Some(choices) = choices(element.kind, name).filter(|choices| !lists(choices, value)) {
                refuse!(element, XTSE0020, "`{name}` must be one of `{}`, not `{value}`", choices.replace(' ', "`, `"));
            }
        }
    }
    Ok(())
}
