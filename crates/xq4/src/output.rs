use xq4_bytecode::Program;
use xq4_formats::serialize::{Method, Parameters, Serializer};
use xq4_formats::xml;
use xq4_vm::{Purpose, Resolver};
use xq4_xdm::{self as xdm, Namespaces, NodeKind, err, uri};

use crate::{Error, Query, Result, Value, services};

/// How a result is serialized.
///
/// ```
/// let query = xq4::Compiler::new().xpath("{ 'a': [1, 2] }")?;
/// let json = query.run().output(xq4::Output::new().parameter("method", "json")).serialize()?;
/// assert_eq!(json, r#"{"a":[1,2]}"#);
/// # Ok::<(), xq4::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Output {
    is_lines: bool,
    is_indented: bool,
    prefers_declaration: bool,
    parameters: Vec<(String, String)>,
    plain: Option<Plain>,
    ends_with_nul: bool,
    has_json_numbers: bool,
}

/// Data for other programs. A node gives its text, an empty value `null` or an empty cell, and several items an array.
///
/// ```
/// let query = xq4::Compiler::new().xquery("{ 'name': <a>=1+1</a> }, { 'sizes': (1, 2) }")?;
/// assert_eq!(query.run().output(xq4::Output::plain(xq4::Plain::Csv)).serialize()?, "name,sizes\n'=1+1,\n,\"[1,2]\"\n");
/// # Ok::<(), xq4::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Plain {
    /// A row for each item. Maps go under a header of all their keys, and an array of maps or arrays is several rows.
    /// Text that a spreadsheet would run as a formula gets a leading `'`.
    Csv,
    /// The same, with tabs.
    Tsv,
    /// The whole result as one JSON value.
    Json,
    /// Each item as JSON, on its own line.
    JsonLines,
}

impl Output {
    /// Standard serialization, under the query's `output:` declarations. By default that is XML in UTF-8, which needs
    /// no XML declaration and gets none.
    pub fn new() -> Output {
        Output::default()
    }

    /// Each item on its own line, as [`Item`](crate::Item) displays it. The query's `output:` declarations, and any
    /// [parameter](Output::parameter), replace that with standard serialization.
    pub fn lines() -> Output {
        Output { is_lines: true, ..Output::default() }
    }

    /// The same as [`Output::lines`], with nodes, maps and arrays indented.
    pub fn indented_lines() -> Output {
        Output { is_indented: true, ..Output::lines() }
    }

    /// Plain data, whatever the query declares. [Parameters](Output::parameter) such as `indent` and `encoding` apply.
    pub fn plain(form: Plain) -> Output {
        Output { plain: Some(form), ..Output::default() }
    }

    /// For [`Output::lines`]: ends each item with NUL, not a line feed. An item that contains NUL is then an error.
    pub fn nul_terminated(mut self, is_on: bool) -> Output {
        self.ends_with_nul = is_on;
        self
    }

    /// For [`Output::lines`]: writes a whole double as JSON does, so `1000000` and not `1.0E6`.
    pub fn json_numbers(mut self, is_on: bool) -> Output {
        self.has_json_numbers = is_on;
        self
    }

    /// Starts XML with a declaration even where it needs none, unless `omit-xml-declaration` says otherwise.
    ///
    /// ```
    /// let output = xq4::Output::new().prefer_xml_declaration();
    /// assert!(xq4::Compiler::new().xquery("<a/>")?.run().output(output).serialize()?.starts_with("<?xml "));
    /// # Ok::<(), xq4::Error>(())
    /// ```
    pub fn prefer_xml_declaration(mut self) -> Output {
        self.prefers_declaration = true;
        self
    }

    /// Sets a serialization parameter, as an `output:` declaration does. It overrides the query's.
    pub fn parameter(mut self, name: impl Into<String>, value: impl Into<String>) -> Output {
        self.parameters.push((name.into(), value.into()));
        self
    }

    /// Checks the names and the values of the parameters, without running the query.
    pub fn check(&self, query: &Query) -> Result<()> {
        self.parameters(Some(query)).map(drop).map_err(Error::dynamic)
    }

    /// Serializes a value as if it were the query's result. That suits the documents that an updating query gives.
    pub fn write(&self, query: &Query, value: &Value, mut writer: impl std::io::Write) -> Result<()> {
        let mut write = || {
            let parameters = self.parameters(Some(query))?;
            let mut serializer = Serializer::new(&parameters, &mut writer)?;
            serializer.item(&value.0).and_then(|()| serializer.finish())
        };
        write().map_err(Error::dynamic)
    }

    /// The bytes of some text in the encoding that the query's result gets, after any byte-order mark.
    pub fn encode(&self, query: &Query, text: &str) -> Result<Vec<u8>> {
        let encode = || {
            let Parameters { encoding, byte_order_mark, line_ending, .. } = self.parameters(Some(query))?;
            let parameters =
                Parameters { method: Method::Text, encoding, byte_order_mark, line_ending, ..Parameters::default() };
            let mut bytes = Vec::new();
            let mut serializer = Serializer::new(&parameters, &mut bytes)?;
            serializer.item(&text.into())?;
            serializer.finish().map(|()| bytes)
        };
        encode().map_err(Error::dynamic)
    }

    /// The parameters for the result of a stylesheet, which has `declared` its own.
    #[cfg(feature = "xslt")]
    pub(crate) fn over(&self, mut declared: Parameters, namespaces: &Namespaces) -> xdm::Result<Parameters> {
        if self.plain.is_some() {
            return self.parameters(None);
        }
        self.parameters.iter().try_for_each(|(name, value)| declared.set(name, value, namespaces)).map(|()| declared)
    }

    pub(crate) fn parameters(&self, query: Option<&Query>) -> xdm::Result<Parameters> {
        let declared = match self.plain {
            Some(Plain::Csv) => Some(Parameters::plain(Method::Table)),
            Some(Plain::Tsv) => Some(Parameters { csv_separator: '\t', ..Parameters::plain(Method::Table) }),
            Some(Plain::Json) => Some(Parameters::plain(Method::PlainJson)),
            Some(Plain::JsonLines) => Some(Parameters::plain(Method::PlainJsonLines)),
            None => query.and_then(|query| query.0.output.clone()),
        };
        let is_xml_1_1 = query.is_some_and(|query| query.0.executable.program.contexts[0].is_xml_1_1);
        let version = is_xml_1_1.then(|| "1.1".to_owned());
        if self.is_lines && declared.is_none() && self.parameters.is_empty() {
            return Ok(Parameters {
                version,
                indent: self.is_indented,
                item_separator: self.ends_with_nul.then(|| "\0".into()),
                has_json_numbers: self.has_json_numbers,
                ..Parameters::lines()
            });
        }
        let namespaces =
            query.map_or(Namespaces::PREDECLARED, |query| &query.0.executable.program.contexts[0].namespaces);
        let mut parameters = declared.unwrap_or_default();
        self.parameters.iter().try_for_each(|(name, value)| parameters.set(name, value, namespaces))?;
        if parameters.method == Method::Xml {
            parameters.version = parameters.version.or(version);
        }
        if !self.prefers_declaration
            && parameters.encoding.eq_ignore_ascii_case("utf-8")
            && parameters.standalone.is_none()
            && parameters.version.is_none()
        {
            parameters.omit_xml_declaration.get_or_insert(true);
        }
        Ok(parameters)
    }
}

/// The parameters that a program's `output:` declarations give.
pub(crate) fn declared(program: &Program, resolver: &dyn Resolver) -> xdm::Result<Option<Parameters>> {
    if program.output.is_empty() {
        return Ok(None);
    }
    let (statics, mut parameters) = (&program.contexts[0], Parameters::default());
    let (documents, settings): (Vec<_>, Vec<_>) =
        program.output.iter().partition(|(name, _)| name == "parameter-document");
    for (_, location) in documents {
        let location = uri::resolve(statics.base_uri.as_deref().unwrap_or_default(), location.trim());
        let bytes = services::read_all(resolver, &location, Purpose::Document);
        let bytes =
            bytes.map_err(|reason| err!(XQST0119, "the parameter document `{location}` cannot be read: {reason}"))?;
        let root = xdm::Node::from(
            xml::parse_bytes(&bytes, &xml::Options::default()).map_err(|error| error.recode("XQST0119"))?,
        );
        for element in root.children().filter(|child| child.kind() == NodeKind::Element) {
            parameters.set_from_element(&element).map_err(|error| error.recode("XQST0115"))?;
        }
    }
    settings.into_iter().try_for_each(|(name, value)| parameters.set(name, value, &statics.namespaces))?;
    Ok(Some(parameters))
}
