//! The command line.

use std::ffi::OsString;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Parser, ValueEnum};
use xq4::{Catalog, Compiler, FileSystem, Format, JsonNumbers, Output, Plain, Reader, Resolver};

use crate::diagnostics::{Failure, Source};

const EXAMPLES: &str = "\
Examples:
  xq4 '//book[@year < 1970]/title' books.xml
  xq4 --var who=Gibson '//book[contains(author, $who)]' books.xml
  xq4 'sum(?lines?* ! (?quantity * ?price))' order.json
  xq4 --to csv '//book ! { \"title\": title, \"year\": @year }' books.xml.gz
  xq4 -i 'replace value of node //book[1]/@year with 1966' books.xml
  xq4 -j 4 -f report.xq -o report.html *.xml
  xq4 --validate --schema books.xsd books.xml
  xq4 --repl books.xml
  xq4 --xsl page.xsl -o books.html books.xml

Exit status: 0 done, 1 from -e, 2 bad usage or input, 3 error in the query, 5 error while running.
With --validate: 1 an invalid file, 3 error in the schema.";

/// The options that only a query or its result has a use for.
#[cfg(feature = "schema")]
#[rustfmt::skip]
const NOT_WITH_VALIDATE: [&str; 18] = [
    "xsl", "query_file", "xpath", "variables", "namespaces", "any_ns", "slurp", "to", "nul", "method", "indent", "parameters",
    "output_file", "repl", "explain", "repeat", "xinclude", "in_place",
];

/// The options that would give a file another form than its own, or that have no one result to put in it.
const NOT_IN_PLACE: [&str; 9] = ["output_file", "to", "nul", "method", "indent", "parameters", "xsl", "repl", "repeat"];

/// What `--sandbox` leaves of the file system.
pub struct NoFiles;

impl Resolver for NoFiles {}

/// Runs an XQuery 4.0 query or an XPath 4.0 expression on each file.
#[derive(Parser)]
#[command(
    name = "xq4",
    version,
    override_usage = "xq4 [OPTIONS] QUERY [FILE]...\n       xq4 [OPTIONS] -f QUERY_FILE [FILE]...\n       \
                      xq4 [OPTIONS] --xsl STYLESHEET [FILE]...\n       \
                      xq4 --validate [--schema XSD]... [FILE]...",
    after_help = EXAMPLES,
    arg_required_else_help = true,
    args_override_self = true
)]
pub struct Options {
    /// The query, unless -f gives it, then the files. `-` is standard input
    #[arg(value_name = "QUERY, FILE", allow_negative_numbers = true, value_hint = clap::ValueHint::FilePath)]
    pub arguments: Vec<OsString>,

    /// Read the query from this file
    #[arg(short = 'f', value_name = "QUERY_FILE", help_heading = "Query")]
    pub query_file: Option<PathBuf>,
    /// Read the query as XPath 4.0 instead of XQuery 4.0
    #[arg(long, help_heading = "Query")]
    pub xpath: bool,
    /// Bind a variable as xs:untypedAtomic, declaring it if the query does not
    #[arg(long = "var", value_name = "NAME=VALUE", value_parser = variable, help_heading = "Query")]
    pub variables: Vec<(String, String)>,
    /// Bind a prefix; `--ns =URI` sets the default element namespace
    #[arg(long = "ns", value_name = "PREFIX=URI", value_parser = pair, help_heading = "Query")]
    pub namespaces: Vec<(String, String)>,
    /// Let unprefixed element names match any namespace
    #[arg(long, help_heading = "Query")]
    pub any_ns: bool,

    /// Check the files against an XML Schema instead of running a query. With no file, check only the schema
    #[cfg(feature = "schema")]
    #[arg(long, conflicts_with_all = NOT_WITH_VALIDATE, help_heading = "Schemas")]
    pub validate: bool,
    /// A schema document; several make one schema. Beside a query or a stylesheet, it validates each input and gives it its types [default with --validate: what each file's xsi:schemaLocation names]
    #[cfg(feature = "schema")]
    #[arg(long = "schema", value_name = "XSD", conflicts_with = "repl", help_heading = "Schemas")]
    pub schemas: Vec<PathBuf>,

    /// An OASIS XML catalog, which gives local files for web addresses [default: $XML_CATALOG_FILES, or the system's]
    #[arg(long = "catalog", value_name = "FILE", help_heading = "Input")]
    catalog_files: Vec<PathBuf>,
    #[arg(skip)]
    pub catalog: Catalog,
    /// Run this XSLT stylesheet instead of a query. --var sets its parameters
    #[arg(long, value_name = "STYLESHEET", conflicts_with_all = ["query_file", "xpath", "any_ns", "repl", "nul", "to"], help_heading = "XSLT")]
    pub xsl: Option<PathBuf>,
    /// Start at this named template [default with no input: xsl:initial-template]
    #[arg(long, value_name = "NAME", requires = "xsl", help_heading = "XSLT")]
    template: Option<String>,
    /// Start in this mode
    #[arg(long, value_name = "NAME", requires = "xsl", conflicts_with = "template", help_heading = "XSLT")]
    mode: Option<String>,
    /// A library package that xsl:use-package may find
    #[arg(long = "package", value_name = "FILE", requires = "xsl", help_heading = "XSLT")]
    packages: Vec<PathBuf>,

    /// The format of the files [default: by extension, then by content]
    #[arg(long, value_name = "FORMAT", help_heading = "Input")]
    input: Option<Input>,
    /// The encoding of files with no byte-order mark, such as windows-1252 [default: as declared, or else UTF-8]
    #[arg(long, value_name = "NAME", help_heading = "Input")]
    encoding: Option<String>,
    /// A table's separator, such as `;` or `\t` [default: found in the file]
    #[arg(long, value_name = "CHAR", value_parser = separator, help_heading = "Input")]
    separator: Option<char>,
    /// The row that holds a table's header, or 0 for none [default: the first, unless that is clearly a title]
    #[arg(long, value_name = "N", help_heading = "Input")]
    header: Option<usize>,
    /// The type of JSON's numbers [default: double, but exact for a whole number that a double would change]
    #[arg(long, value_name = "TYPE", help_heading = "Input")]
    json_numbers: Option<Numbers>,
    /// Go on past a bad line of JSON Lines or CSV, naming it on standard error
    #[arg(long, help_heading = "Input")]
    skip_bad_records: bool,
    /// Read this member of each zip file. gzip and zstd need no option
    #[arg(long, value_name = "PATH", help_heading = "Input")]
    member: Option<String>,
    /// Expand XInclude in the inputs, from any local file
    #[arg(long, help_heading = "Input")]
    xinclude: bool,
    /// Run once, with all the files as the context value
    #[arg(long, help_heading = "Input")]
    pub slurp: bool,
    /// Use N threads, for several files or for one large one, keeping the output in order [default: all cores]
    #[arg(short = 'j', value_name = "N", help_heading = "Input")]
    pub threads: Option<NonZero<usize>>,

    /// Write plain data for other programs: maps are rows, and nodes give their text
    #[arg(long, value_name = "FORMAT", conflicts_with = "method", help_heading = "Output")]
    pub to: Option<To>,
    /// End each item with NUL, not a line feed
    #[arg(long, conflicts_with_all = ["to", "method", "parameters"], help_heading = "Output")]
    pub nul: bool,
    /// The serialization method: xml, xhtml, html, text, json, csv or adaptive
    #[arg(long, value_name = "NAME", help_heading = "Output")]
    method: Option<String>,
    /// Indent the output
    #[arg(long, help_heading = "Output")]
    pub indent: bool,
    /// Set a serialization parameter
    #[arg(long = "param", value_name = "NAME=VALUE", value_parser = pair, help_heading = "Output")]
    parameters: Vec<(String, String)>,
    /// Write to this file, which is replaced only if the run succeeds
    #[arg(short = 'o', value_name = "FILE", help_heading = "Output")]
    pub output_file: Option<PathBuf>,
    /// Change each file in place: XML by an updating query, JSON to the query's result. All else in it is kept
    #[arg(short = 'i', long, conflicts_with_all = NOT_IN_PLACE, help_heading = "Output")]
    pub in_place: bool,
    /// Exit with 1 if the result is empty or false()
    #[arg(short = 'e', help_heading = "Output")]
    pub tests_result: bool,

    /// Stop with an error after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Limits and trust")]
    pub timeout: Option<Duration>,
    /// Stop with an error when the run needs more memory than this
    #[arg(long, value_name = "MIB", value_parser = clap::value_parser!(u32).range(1..), help_heading = "Limits and trust")]
    pub max_memory: Option<u32>,
    /// How large a compressed input may become [default: --max-memory, or else 256 MiB and 100 times its size]
    #[arg(long, value_name = "MIB", help_heading = "Limits and trust")]
    max_expansion: Option<u32>,
    /// Give the query no files, modules or environment variables beyond the inputs named
    #[arg(long, help_heading = "Limits and trust")]
    pub sandbox: bool,
    /// Let input documents load local external DTDs and entities
    #[arg(long, help_heading = "Limits and trust")]
    external_entities: bool,

    /// Read queries interactively, with FILE as the context value
    #[arg(long, conflicts_with_all = ["query_file", "output_file"], help_heading = "Tools")]
    pub repl: bool,
    /// Print the signatures of the built-in functions whose names are or contain NAME
    #[arg(long, value_name = "NAME", help_heading = "Tools")]
    pub function: Option<String>,
    /// Print the script that completes this command in a shell
    #[arg(long, value_name = "SHELL", help_heading = "Tools")]
    pub completions: Option<clap_complete::Shell>,
    /// Print the bytecode, and whether the input streams, instead of running
    #[arg(long, help_heading = "Tools")]
    pub explain: bool,
    /// Let a query use the characters and namespace undeclarations of XML 1.1, and write that version
    #[arg(long = "xml-1.1", help_heading = "Tools")]
    xml_1_1: bool,
    /// Skip the optimiser
    #[arg(long, help_heading = "Tools")]
    no_optimize: bool,
    /// Print the times to load, compile and run on standard error
    #[arg(long, help_heading = "Tools")]
    pub time: bool,
    /// Run N times, and report the fastest
    #[arg(long, value_name = "N", default_value = "1", hide_default_value = true, help_heading = "Tools")]
    pub repeat: NonZero<u32>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Input {
    Xml,
    Json,
    Jsonl,
    Html,
    Csv,
    Text,
}

#[derive(Clone, Copy, ValueEnum)]
enum Numbers {
    Double,
    Decimal,
    Adaptive,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum To {
    Csv,
    Tsv,
    Json,
    Jsonl,
}

fn separator(text: &str) -> Result<char, &'static str> {
    match text {
        "\\t" | "tab" => Ok('\t'),
        _ => text.parse().map_err(|_| "expected one character, or `\\t` for a tab"),
    }
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(name, value)| (name.to_owned(), value.to_owned())).ok_or("it has no `=`")
}

/// The URI in `Q{uri}name=value` may have its own `=`.
fn variable(text: &str) -> Result<(String, String), &'static str> {
    let (uri, rest) = text.split_at(text.find('}').filter(|_| text.starts_with("Q{")).unwrap_or(0));
    let (name, value) = pair(rest)?;
    if name.is_empty() {
        Err("the name is empty")
    } else {
        Ok((format!("{uri}{}", name.trim_start_matches('$')), value))
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a number of seconds")
}

impl Options {
    pub fn read_catalogs(&mut self) -> Result<(), Failure> {
        self.catalog = match self.catalog_files.is_empty() && !self.sandbox {
            true => Catalog::system(),
            false => self.catalog_files.iter().try_fold(Catalog::new(), Catalog::path)?,
        };
        Ok(())
    }

    pub fn query_and_files(&self) -> Result<(Source, &[OsString]), Failure> {
        match (&self.query_file, &self.arguments[..]) {
            (_, files) if let Some(path) = &self.xsl => {
                // The text is only for quoting in errors. The compiler reads the file itself, as XML.
                let name = path.display().to_string();
                let bytes =
                    std::fs::read(path).map_err(|error| Failure::usage(format!("cannot read {name}: {error}")))?;
                let text = String::from_utf8(bytes).unwrap_or_default();
                Ok((Source { name, text: text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n") }, files))
            }
            (Some(path), files) => {
                Ok((Source { name: path.display().to_string(), text: Compiler::read_file(path)? }, files))
            }
            (None, [query, files @ ..]) => {
                let text = query.to_str().ok_or_else(|| Failure::usage("the query is not valid UTF-8"))?;
                Ok((Source { name: "query".into(), text: text.into() }, files))
            }
            (None, []) => Err(Failure::usage("give a query, or -f and a query file; see --help")),
        }
    }

    pub fn compiler(&self) -> Compiler {
        let files = FileSystem::unrestricted();
        let base_uri = self.query_file.as_ref().map_or_else(|| files.base_uri(), FileSystem::uri_of);
        let mut compiler = Compiler::new().any_namespace(self.any_ns).optimize(!self.no_optimize).xml_1_1(self.xml_1_1);
        if !self.sandbox {
            compiler = compiler.base_uri(base_uri).resolver(self.catalog.over(files));
        } else if !self.catalog_files.is_empty() {
            compiler = compiler.resolver(self.catalog.over(NoFiles));
        }
        let compiler = self.namespaces.iter().fold(compiler, |compiler, (prefix, uri)| compiler.namespace(prefix, uri));
        self.variables.iter().fold(compiler, |compiler, (name, _)| compiler.variable(name))
    }

    pub fn has_schema(&self) -> bool {
        #[cfg(feature = "schema")]
        return !self.schemas.is_empty();
        #[cfg(not(feature = "schema"))]
        false
    }

    pub fn stylesheet(&self) -> Option<xq4::Stylesheet> {
        use xq4::Stylesheet;
        let stylesheet = self
            .packages
            .iter()
            .map(FileSystem::uri_of)
            .fold(Stylesheet::from_path(self.xsl.as_ref()?), Stylesheet::package);
        let stylesheet =
            self.mode.iter().fold(self.template.iter().fold(stylesheet, Stylesheet::template), Stylesheet::mode);
        Some(
            self.variables
                .iter()
                .fold(stylesheet, |own, (name, value)| own.static_parameter(name, xq4::Item::untyped(value))),
        )
    }

    pub fn reader(&self) -> Reader {
        let reader = Reader::new().external_entities(self.external_entities).skip_bad_records(self.skip_bad_records);
        let reader = reader.catalog(self.catalog.clone()).xinclude(self.xinclude);
        let reader = self.encoding.iter().fold(reader, Reader::encoding);
        let reader = self.separator.into_iter().fold(reader, Reader::separator);
        let reader = self.header.into_iter().fold(reader, Reader::header);
        let reader = self.member.iter().fold(reader, Reader::member);
        let bytes = |mebibytes: u32| (mebibytes as usize).saturating_mul(1 << 20);
        let reader = self.max_expansion.map(bytes).into_iter().fold(reader, Reader::max_expansion);
        let reader = self.max_memory.map(bytes).into_iter().fold(reader, Reader::max_memory);
        let reader = self.timeout.into_iter().fold(reader, Reader::timeout);
        let numbers = self.json_numbers.map(|numbers| match numbers {
            Numbers::Double => JsonNumbers::Double,
            Numbers::Decimal => JsonNumbers::Decimal,
            Numbers::Adaptive => JsonNumbers::Adaptive,
        });
        let reader = numbers.into_iter().fold(reader, Reader::json_numbers);
        self.format().into_iter().fold(reader, Reader::format)
    }

    pub fn format(&self) -> Option<Format> {
        Some(match self.input? {
            Input::Xml => Format::Xml,
            Input::Json => Format::Json,
            Input::Jsonl => Format::JsonLines,
            Input::Html => Format::Html,
            Input::Csv => Format::Csv,
            Input::Text => Format::Text,
        })
    }

    /// The file of `-o`, unless that is standard output.
    pub fn output_path(&self) -> Option<&Path> {
        self.output_file.as_deref().filter(|path| *path != Path::new("-"))
    }

    pub fn has_parameters(&self) -> bool {
        self.method.is_some() || !self.parameters.is_empty()
    }

    /// `is_standard` says that the result is serialized by a method, not an item to a line.
    pub fn output(&self, is_standard: bool) -> Output {
        let base = match self.to {
            Some(To::Csv) => Output::plain(Plain::Csv),
            Some(To::Tsv) => Output::plain(Plain::Tsv),
            Some(To::Json) => Output::plain(Plain::Json),
            Some(To::Jsonl) => Output::plain(Plain::JsonLines),
            None if is_standard => Output::new(),
            None => {
                return if self.indent { Output::indented_lines() } else { Output::lines() }.nul_terminated(self.nul);
            }
        };
        let named = self
            .method
            .iter()
            .map(|method| ("method", method.as_str()))
            .chain(self.indent.then_some(("indent", "yes")));
        let parameters = named.chain(self.parameters.iter().map(|(name, value)| (name.as_str(), value.as_str())));
        parameters.fold(base, |output, (name, value)| output.parameter(name, value))
    }
}
