//! What an element of a stylesheet inherits from those around it.

use xq4_bytecode::StaticContext;
use xq4_compiler::Compiler;
use xq4_ir::Ir;
use xq4_xdm::tree::CopyMode;
use xq4_xdm::{Decimal, Name, Namespaces, Result, chars, ns, uri};

use super::{Element, File, boolean, is_reserved};

/// Pairs of a prefix and a URI, innermost last.
pub type Bindings<'a> = &'a [(&'a str, &'a str)];

#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub file: &'a File<'a>,
    pub package: usize,
    pub version: f64,
    /// The namespaces that are declared in XML.
    pub bindings: Bindings<'a>,
    /// Those of `fixed-namespaces`, which take their place in expressions and names.
    pub fixed: Option<Bindings<'a>>,
    /// The namespaces that literal result elements do not copy.
    pub excluded: &'a [&'a str],
    pub extensions: &'a [&'a str],
    /// That of `xpath-default-namespace`.
    pub element_namespace: &'a str,
    /// `None` is the unnamed mode.
    pub default_mode: Option<Name<'a>>,
    pub collation: Option<&'a str>,
    pub base_uri: Option<&'a str>,
    pub expands_text: bool,
    pub preserves_space: bool,
    /// That of `default-validation`.
    pub preserves_types: bool,
}

pub fn decimal(text: &str) -> Option<f64> {
    Decimal::parse(chars::trim(text)).and_then(|_| chars::trim(text).parse().ok())
}

fn lookup<'a>(bindings: Bindings<'a>, prefix: &str) -> Option<&'a str> {
    let declared = bindings.iter().rfind(|(own, _)| *own == prefix).map(|(_, uri)| *uri);
    declared.or((prefix == "xml").then_some(ns::XML)).filter(|uri| !uri.is_empty())
}

impl<'a> Setting<'a> {
    pub fn new(file: &'a File<'a>, package: usize) -> Self {
        Setting {
            file,
            package,
            version: 4.0,
            bindings: &[],
            fixed: None,
            excluded: &[ns::XSL],
            extensions: &[],
            element_namespace: "",
            default_mode: None,
            collation: None,
            base_uri: None,
            expands_text: false,
            preserves_space: false,
            preserves_types: false,
        }
    }

    pub fn is_version_1(&self) -> bool {
        self.version < 2.0
    }

    pub fn predates_4(&self) -> bool {
        self.version < 4.0
    }

    /// The code of an error that had another before version 4.0. Older stylesheets keep the one that they may catch.
    pub fn code(&self, now: &'static str, before_4: &'static str) -> &'static str {
        if self.predates_4() { before_4 } else { now }
    }

    /// The URI of a prefix in an expression or a name.
    pub fn resolve(&self, prefix: &str) -> Option<&'a str> {
        lookup(self.fixed.unwrap_or(self.bindings), prefix)
    }

    /// The URI that XML gives a prefix, which may be the empty one.
    pub fn declared(&self, prefix: &str) -> Option<&'a str> {
        lookup(self.bindings, prefix)
    }

    /// The default namespace of elements and types, where `##any` means none.
    pub fn type_namespace(&self) -> &'a str {
        if self.element_namespace == "##any" { "" } else { self.element_namespace }
    }

    /// The static context of the expressions here. `of_package` has what the whole package shares.
    pub fn statics(&self, compiler: Compiler, of_package: &StaticContext) -> StaticContext {
        let mut namespaces = Namespaces::default();
        let unbound = ns::PREDECLARED.iter().filter(|(prefix, _)| *prefix != "xml").map(|(prefix, _)| (*prefix, ""));
        let bound = self.fixed.unwrap_or(self.bindings).iter().copied().chain([("", self.type_namespace())]);
        unbound.chain(bound).for_each(|(prefix, uri)| namespaces.bind(prefix, uri));
        let collation_uri = self.collation.or(compiler.settings.statics.collation_uri.as_deref());
        StaticContext {
            source: self.package as u32,
            package: self.package,
            base_uri: self.base_uri.map(str::to_owned),
            namespaces,
            collation: collation_uri.and_then(|uri| compiler.library.collation(uri)).unwrap_or_default(),
            collation_uri: collation_uri.map(str::to_owned),
            copy_mode: CopyMode { is_xslt: true, ..CopyMode::default() },
            is_xpath: true,
            is_xpath_1_compatible: self.is_version_1(),
            promotes_decimals: self.version < 4.0,
            decimal_formats: of_package.decimal_formats.clone(),
            space_rules: of_package.space_rules.clone(),
            ..StaticContext::default()
        }
    }

    /// The setting within an element, by the attributes that even its `use-when` depends on. `None` if it is the same.
    pub fn early(element: &Element<'a>) -> Option<Setting<'a>> {
        let namespace = element.standard("xpath-default-namespace").map(chars::trim);
        let version = element.standard("version").filter(|_| element.kind != "output").and_then(decimal);
        let version = version.or((element.kind == "fallback" && element.setting.version > 4.0).then_some(4.0));
        (namespace.is_some() || version.is_some()).then(|| Setting {
            element_namespace: namespace.unwrap_or(element.setting.element_namespace),
            version: version.unwrap_or(element.setting.version),
            ..*element.setting
        })
    }

    /// The setting within an element, by all its standard attributes. `None` if it is the same.
    pub fn within(element: &Element<'a>, ir: Ir<'a>, compiler: Compiler) -> Result<Option<Setting<'a>>> {
        let (mut changed, own_uri) = (Setting::early(element), if element.is_literal() { ns::XSL } else { "" });
        for attribute in element.attributes.iter().filter(|attribute| attribute.name.uri == own_uri) {
            let (mut setting, value) = (changed.unwrap_or(*element.setting), chars::trim(attribute.value));
            match attribute.name.local {
                "version" if element.kind != "output" && decimal(value).is_none() => {
                    refuse!(element, XTSE0110, "the version `{value}` is not a number")
                }
                "expand-text" => match boolean(value) {
                    Some(expands) => setting.expands_text = expands,
                    None => refuse!(element, XTSE0020, "`expand-text` must be `yes` or `no`, not `{value}`"),
                },
                "default-validation" => setting.preserves_types = value == "preserve",
                "default-mode" if value == "#unnamed" => setting.default_mode = None,
                "default-mode" => setting.default_mode = Some(element.expand(value, "")?),
                "default-collation" => {
                    let mut uris =
                        chars::tokens(value).map(|uri| uri::resolve(setting.base_uri.unwrap_or_default(), uri));
                    match uris.find(|uri| compiler.library.collation(uri).is_some()) {
                        Some(uri) => setting.collation = Some(ir.text(&uri)),
                        None => refuse!(element, XTSE0125, "none of the collations `{value}` is supported"),
                    }
                }
                "exclude-result-prefixes" => {
                    let uris = match value {
                        "#all" => setting.bindings.iter().filter_map(|(prefix, _)| setting.declared(prefix)).collect(),
                        _ => namespaces(element, value, ["XTSE0808", "XTSE0809"])?,
                    };
                    setting.excluded = ir.slice(&[setting.excluded, &uris].concat());
                }
                "extension-element-prefixes" => {
                    let uris = namespaces(element, value, ["XTSE1430"; 2])?;
                    if let Some(uri) = uris.iter().find(|uri| is_reserved(uri)) {
                        let problem = format_args!("`{uri}` is reserved, and cannot be the namespace of extensions");
                        // Version 3.0 has a code of its own for an instruction in such a namespace.
                        let is_used =
                            chars::tokens(value).any(|prefix| setting.file.text.contains(&format!("<{prefix}:")));
                        return Err(element
                            .error(setting.code("XTSE0085", if is_used { "XTSE0800" } else { "XTSE0085" }), problem));
                    }
                    setting.excluded = ir.slice(&[setting.excluded, &uris].concat());
                    setting.extensions = ir.slice(&[setting.extensions, &uris].concat());
                }
                _ => continue,
            }
            changed = Some(setting);
        }
        Ok(changed)
    }
}

/// The URIs of a list of prefixes. The codes are for a prefix that has none, and for `#default` if that has none.
fn namespaces<'a>(element: &Element<'a>, prefixes: &str, codes: [&str; 2]) -> Result<Vec<&'a str>> {
    let uri = |prefix: &str| {
        let is_default = prefix == "#default";
        let code = if prefix == "#all" { "XTSE0020" } else { codes[usize::from(is_default)] };
        let uri = element.setting.declared(if is_default { "" } else { prefix });
        uri.ok_or_else(|| element.error(code, format_args!("no namespace is declared for `{prefix}`")))
    };
    chars::tokens(prefixes).map(uri).collect()
}
