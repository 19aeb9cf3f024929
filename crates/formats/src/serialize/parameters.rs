//! The serialization parameters, and setting them from text.

use std::borrow::Cow;
use std::collections::BTreeMap;

use xq4_xdm::{Namespaces, QName, Result, bail, chars, err};

use crate::xml::is_public_id_char;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Xml,
    Xhtml,
    Html,
    Text,
    Json,
    Csv,
    Adaptive,
    /// Each item on its own line, or ended by `item-separator`, as the command prints by default. No name selects it,
    /// or those after it.
    Lines,
    /// One JSON value, in which a node is its text and a sequence is an array.
    PlainJson,
    /// The same for each item, on its own line.
    PlainJsonLines,
    /// CSV under a header of the keys of maps.
    Table,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NormalizationForm {
    Nfc,
    Nfd,
    Nfkc,
    Nfkd,
    FullyNormalized,
}

/// Each field is the parameter of that name, and `None` is absent. The default is that of a query's result.
#[derive(Clone, Debug, PartialEq)]
pub struct Parameters {
    pub allow_duplicate_names: bool,
    /// If absent, only UTF-16 and UTF-32 get one, under a name that gives no byte order.
    pub byte_order_mark: Option<bool>,
    pub canonical: bool,
    pub cdata_section_elements: Vec<QName>,
    pub csv_header: bool,
    pub csv_quote_character: char,
    pub csv_separator: char,
    pub doctype_public: Option<String>,
    pub doctype_system: Option<String>,
    pub encoding: Cow<'static, str>,
    pub escape_solidus: bool,
    pub escape_uri_attributes: bool,
    pub html_version: Option<f64>,
    pub include_content_type: bool,
    pub indent: bool,
    pub indent_attributes: bool,
    pub indent_unit: Option<String>,
    pub item_separator: Option<String>,
    pub json_lines: bool,
    pub json_node_output_method: Method,
    pub line_ending: &'static str,
    pub media_type: Option<String>,
    pub method: Method,
    pub normalization_form: Option<NormalizationForm>,
    /// If absent, only the XML and XHTML methods write a declaration.
    pub omit_xml_declaration: Option<bool>,
    pub standalone: Option<bool>,
    pub suppress_indentation: Vec<QName>,
    pub undeclare_prefixes: bool,
    pub use_character_maps: BTreeMap<char, String>,
    pub version: Option<String>,
    /// For [`Method::Lines`], and not a standard parameter: a whole double is written as in JSON, not as `1.0E6`.
    pub has_json_numbers: bool,
    /// Not a standard parameter: the result of an older stylesheet is written as processors of its time write it.
    pub predates_4: bool,
    /// Not a standard parameter: nobody asked for the `html_version`, so what only that version forbids is allowed.
    pub is_html_version_assumed: bool,
    /// Not a standard parameter: as in XSLT 1.0, `doctype-system` and `standalone` do not need a whole document.
    pub allows_any_fragment: bool,
}

impl Default for Parameters {
    fn default() -> Self {
        Parameters {
            allow_duplicate_names: false,
            byte_order_mark: None,
            canonical: false,
            cdata_section_elements: Vec::new(),
            csv_header: false,
            csv_quote_character: '"',
            csv_separator: ',',
            doctype_public: None,
            doctype_system: None,
            encoding: "UTF-8".into(),
            escape_solidus: true,
            escape_uri_attributes: true,
            html_version: None,
            include_content_type: true,
            indent: false,
            indent_attributes: false,
            indent_unit: None,
            item_separator: None,
            json_lines: false,
            json_node_output_method: Method::Xml,
            line_ending: "\n",
            media_type: None,
            method: Method::Xml,
            normalization_form: None,
            omit_xml_declaration: None,
            standalone: None,
            suppress_indentation: Vec::new(),
            undeclare_prefixes: false,
            use_character_maps: BTreeMap::new(),
            version: None,
            has_json_numbers: false,
            predates_4: false,
            is_html_version_assumed: false,
            allows_any_fragment: false,
        }
    }
}

/// The type that a parameter has in a map of options.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Boolean,
    String,
    Decimal,
    Method,
    Names,
    CharacterMap,
}

pub(super) fn kind_of(name: &str) -> Option<Kind> {
    Some(match name {
        "allow-duplicate-names" | "byte-order-mark" | "canonical" | "csv-header" | "escape-solidus" => Kind::Boolean,
        "escape-uri-attributes" | "include-content-type" | "indent" | "indent-attributes" => Kind::Boolean,
        "json-lines" | "omit-xml-declaration" | "standalone" | "undeclare-prefixes" => Kind::Boolean,
        "csv-quote-character" | "csv-separator" | "doctype-public" | "doctype-system" | "encoding" => Kind::String,
        "indent-unit" | "item-separator" | "line-ending" | "media-type" | "normalization-form" => Kind::String,
        "version" => Kind::String,
        "html-version" => Kind::Decimal,
        "method" | "json-node-output-method" => Kind::Method,
        "cdata-section-elements" | "suppress-indentation" => Kind::Names,
        "use-character-maps" => Kind::CharacterMap,
        _ => return None,
    })
}

impl Parameters {
    /// The command's default output.
    pub fn lines() -> Self {
        Parameters { method: Method::Lines, escape_solidus: false, ..Parameters::default() }
    }

    /// The defaults for one of the methods that write plain data.
    pub fn plain(method: Method) -> Self {
        Parameters { method, csv_header: true, ..Parameters::lines() }
    }

    /// Whether [`Parameters::set`] knows the name. An output declaration may also name `parameter-document`.
    pub fn is_settable(name: &str) -> bool {
        kind_of(name).is_some_and(|kind| kind != Kind::CharacterMap)
    }

    /// Sets a parameter as an output declaration does. Unprefixed element names get the default element namespace.
    ///
    /// An unknown name is `XQST0109`, an invalid value `SEPM0016`, and an unknown normalization form `SESU0011`.
    pub fn set(&mut self, name: &str, value: &str, namespaces: &Namespaces) -> Result<()> {
        let token = chars::trim(value);
        let invalid = |expected: &str| err!(SEPM0016, "the parameter `{name}` must be {expected}, not {value:?}");
        let flag = || match token {
            "yes" | "true" | "1" => Ok(true),
            "no" | "false" | "0" => Ok(false),
            _ => Err(invalid("`yes` or `no`")),
        };
        let character = || value.parse().ok().filter(|&c| c != '\n').ok_or_else(|| invalid("one character"));
        let checked =
            |text: &str, is_valid: bool, expected| is_valid.then(|| text.to_owned()).ok_or_else(|| invalid(expected));
        let names = || {
            let default = Some(namespaces.default_element()).filter(|uri| *uri != "##any").unwrap_or_default();
            let names = chars::tokens(value).map(|name| namespaces.expand(name, default));
            names.collect::<Result<_>>().map_err(|_| invalid("a list of names whose prefixes are declared"))
        };
        let method = || match token.strip_prefix("Q{}").unwrap_or(token) {
            "xml" => Ok(Method::Xml),
            "xhtml" => Ok(Method::Xhtml),
            "html" => Ok(Method::Html),
            "text" => Ok(Method::Text),
            _ if name != "method" => Err(invalid("xml, xhtml, html or text")),
            "json" => Ok(Method::Json),
            "csv" => Ok(Method::Csv),
            "adaptive" => Ok(Method::Adaptive),
            _ => Err(invalid("xml, xhtml, html, text, json, csv or adaptive")),
        };
        match name {
            "allow-duplicate-names" => self.allow_duplicate_names = flag()?,
            "byte-order-mark" => self.byte_order_mark = Some(flag()?),
            "canonical" => self.canonical = flag()?,
            "cdata-section-elements" => self.cdata_section_elements = names()?,
            "csv-header" => self.csv_header = flag()?,
            "csv-quote-character" => self.csv_quote_character = character()?,
            "csv-separator" => self.csv_separator = character()?,
            "doctype-public" => {
                let id = checked(value, value.chars().all(is_public_id_char), "a public identifier")?;
                self.doctype_public = Some(id).filter(|id| !id.is_empty());
            }
            "doctype-system" => {
                let id = checked(value, !value.contains('"') || !value.contains('\''), "without both kinds of quote")?;
                self.doctype_system = Some(id).filter(|id| !id.is_empty());
            }
            "encoding" => self.encoding = checked(token, token.bytes().all(|b| b.is_ascii_graphic()), "a name")?.into(),
            "escape-solidus" => self.escape_solidus = flag()?,
            "escape-uri-attributes" => self.escape_uri_attributes = flag()?,
            "html-version" => self.html_version = Some(decimal(token).ok_or_else(|| invalid("a decimal"))?),
            "include-content-type" => self.include_content_type = flag()?,
            "indent" => self.indent = flag()?,
            "indent-attributes" => self.indent_attributes = flag()?,
            "indent-unit" => {
                let unit = value.replace("\\t", "\t");
                let is_uniform = [' ', '\t'].iter().any(|&kind| unit.chars().all(|c| c == kind));
                self.indent_unit = Some(checked(&unit, is_uniform, "only spaces or only tabs")?);
            }
            "item-separator" => self.item_separator = Some(value.to_owned()),
            "json-lines" => self.json_lines = flag()?,
            "json-node-output-method" => self.json_node_output_method = method()?,
            "line-ending" => {
                self.line_ending = match value {
                    "\n" | "\\n" => "\n",
                    "\r" | "\\r" => "\r",
                    "\r\n" | "\\r\\n" => "\r\n",
                    _ => return Err(invalid("`\\n`, `\\r\\n` or `\\r`")),
                }
            }
            "media-type" => self.media_type = Some(token.to_owned()),
            "method" => self.method = method()?,
            "normalization-form" => self.normalization_form = normalization_form(token)?,
            "omit-xml-declaration" => self.omit_xml_declaration = Some(flag()?),
            "standalone" => self.standalone = if token == "omit" { None } else { Some(flag()?) },
            "suppress-indentation" => self.suppress_indentation = names()?,
            "undeclare-prefixes" => self.undeclare_prefixes = flag()?,
            "version" => self.version = Some(token.to_owned()),
            "use-character-maps" => bail!(XQST0109, "`{name}` can be set only in a parameter document"),
            _ => bail!(XQST0109, "`{name}` is not a serialization parameter"),
        }
        Ok(())
    }

    pub(super) fn writes_declaration(&self) -> bool {
        match self.method {
            Method::Xml | Method::Xhtml => self.omit_xml_declaration != Some(true),
            Method::Adaptive => self.omit_xml_declaration == Some(false),
            _ => false,
        }
    }

    /// The parameters without those that `canonical` or `json-lines` overrides, once checked against each other.
    pub(super) fn effective(&self) -> Result<Cow<'_, Parameters>> {
        let mut effective = Cow::Borrowed(self);
        if self.canonical && matches!(self.method, Method::Xml | Method::Xhtml | Method::Json) {
            effective = Cow::Owned(Parameters {
                canonical: true,
                escape_solidus: false,
                omit_xml_declaration: Some(true),
                media_type: self.media_type.clone(),
                html_version: self.html_version,
                include_content_type: self.include_content_type,
                json_lines: self.json_lines,
                json_node_output_method: self.json_node_output_method,
                method: self.method,
                normalization_form: self.normalization_form,
                ..Parameters::default()
            });
        } else if self.json_lines && self.method == Method::Json {
            (effective.to_mut().indent, effective.to_mut().line_ending) = (false, "\n");
        } else if self.method == Method::PlainJsonLines {
            effective.to_mut().indent = false;
        }
        effective.check()?;
        Ok(effective)
    }

    fn check(&self) -> Result<()> {
        if matches!(self.method, Method::Csv | Method::Table) && self.csv_separator == self.csv_quote_character {
            bail!(SEPM0016, "`csv-separator` and `csv-quote-character` must differ");
        }
        if !matches!(self.method, Method::Xml | Method::Xhtml) {
            return Ok(());
        }
        let (version, omits) = (self.version.as_deref().unwrap_or("1.0"), !self.writes_declaration());
        if omits && (self.standalone.is_some() || version != "1.0" && self.doctype_system.is_some()) {
            bail!(SEPM0009, "`standalone`, or a DTD in XML {version}, needs the XML declaration, which is omitted");
        }
        match version {
            "1.0" if self.undeclare_prefixes => bail!(SEPM0010, "XML 1.0 cannot undeclare prefixes"),
            "1.0" | "1.1" => Ok(()),
            _ => bail!(SESU0013, "XML version `{version}` is not supported"),
        }
    }
}

pub(super) fn decimal(text: &str) -> Option<f64> {
    xq4_xdm::Decimal::parse(text).map(|decimal| decimal.to_f64())
}

fn normalization_form(name: &str) -> Result<Option<NormalizationForm>> {
    Ok(Some(match name {
        "none" => return Ok(None),
        "NFC" => NormalizationForm::Nfc,
        "NFD" => NormalizationForm::Nfd,
        "NFKC" => NormalizationForm::Nfkc,
        "NFKD" => NormalizationForm::Nfkd,
        "fully-normalized" => NormalizationForm::FullyNormalized,
        _ => bail!(SESU0011, "the normalization form `{name}` is not supported"),
    }))
}
