//! The output methods of XSLT and XQuery Serialization, and the command's line-per-item output.

mod adaptive;
mod csv;
mod document;
mod escape;
mod html;
mod json;
mod lines;
mod markup;
mod options;
mod output;
mod parameters;
mod plain;
mod plain_xml;
mod raw_text;

use std::borrow::Cow;
use std::io::Write;

use xq4_xdm::{Result, Value, bail};

use self::document::Document;
use self::markup::Style;
use self::output::Output;
pub use self::output::is_closed_pipe;
pub use self::parameters::{Method, NormalizationForm, Parameters};

/// Writes a sequence as it is produced. Output is buffered here, so the writer need not be.
///
/// ```
/// use xq4_formats::serialize::{Parameters, Serializer};
///
/// let (parameters, mut bytes) = (Parameters::lines(), Vec::new());
/// let mut serializer = Serializer::new(&parameters, &mut bytes).unwrap();
/// serializer.item(&"a < b".into()).unwrap();
/// serializer.item(&42.into()).unwrap();
/// serializer.finish().unwrap();
/// assert_eq!(bytes, b"a < b\n42\n");
/// ```
pub struct Serializer<'a> {
    parameters: Cow<'a, Parameters>,
    out: Output<'a>,
    progress: Progress,
}

/// What has been written so far.
#[derive(Default)]
struct Progress {
    items: usize,
    /// The input of the CSV method is a map, which must be its only item.
    is_csv_record: bool,
    document: Document,
    /// The open elements of the plain XML writer; kept to spare an allocation per item.
    open_elements: Vec<(u32, u32)>,
    /// The first item of plain JSON, until it is known whether it is the only one.
    held: Value,
    table: plain::Table,
}

/// The methods are written against this view of a [`Serializer`].
struct Writer<'w, 'a> {
    parameters: &'w Parameters,
    out: &'w mut Output<'a>,
    progress: &'w mut Progress,
}

impl<'a> Serializer<'a> {
    /// Fails if the parameters contradict each other or ask for something unsupported. An error of the writer is
    /// later reported as a fatal `file:io-error`; see [`is_closed_pipe`].
    pub fn new(parameters: &'a Parameters, writer: &'a mut dyn Write) -> Result<Self> {
        Serializer::start(parameters, Some(writer))
    }

    fn start(parameters: &'a Parameters, writer: Option<&'a mut dyn Write>) -> Result<Self> {
        let parameters = parameters.effective()?;
        let out = Output::new(&parameters, writer)?;
        let document = Document::new(Style::of(&parameters, out.encoding)?);
        Ok(Serializer { parameters, out, progress: Progress { document, ..Progress::default() } })
    }

    /// Whether a tree can be given as one [`Piece`](xq4_xdm::tree::Piece) after another.
    pub fn takes_pieces(parameters: &Parameters) -> bool {
        matches!(parameters.method, Method::Xml | Method::Text)
            && parameters.item_separator.is_none()
            && Serializer::start(parameters, None).is_ok_and(|own| own.progress.document.style.is_plain)
    }

    fn writer(&mut self) -> Writer<'_, 'a> {
        Writer { parameters: &self.parameters, out: &mut self.out, progress: &mut self.progress }
    }

    /// Writes the next item, or each item of a sequence.
    pub fn item(&mut self, value: &Value) -> Result<()> {
        match &*value.unlabelled() {
            value @ (Value::Empty | Value::Range(..) | Value::Sequence(_)) => {
                value.iter().try_for_each(|item| self.writer().item(&item))
            }
            item => self.writer().item(item),
        }
    }

    /// Passes on what is buffered, as before reporting an error that cut the result short.
    pub fn flush(&mut self) -> Result<()> {
        self.out.flush()
    }

    /// Ends the output and flushes the writer.
    pub fn finish(mut self) -> Result<()> {
        self.writer().end()?;
        self.flush()
    }
}

/// The result of `fn:serialize`. The encoding decides only which characters are escaped.
pub fn to_string(value: &Value, parameters: &Parameters) -> Result<String> {
    items_to_string(value.iter().map(Ok), parameters)
}

/// Like [`to_string`], for items whose source can stop with an error.
pub fn items_to_string(mut items: impl Iterator<Item = Result<Value>>, parameters: &Parameters) -> Result<String> {
    let mut serializer = Serializer::start(parameters, None)?;
    items.try_for_each(|item| serializer.item(&item?))?;
    serializer.writer().end()?;
    serializer.out.into_string()
}

impl Writer<'_, '_> {
    fn item(&mut self, item: &Value) -> Result<()> {
        let is_first = self.progress.items == 0;
        self.progress.items += 1;
        match self.parameters.method {
            Method::Lines => self.line(item)?,
            Method::Xml | Method::Xhtml | Method::Html | Method::Text => self.document_item(item)?,
            Method::Csv => self.csv_item(item, is_first)?,
            Method::Json => {
                if !is_first && !self.parameters.json_lines {
                    bail!(SERE0023, "JSON cannot hold a sequence of several items; use an array, or `json-lines`");
                }
                self.out.push(if is_first { "" } else { "\n" });
                self.json(item, 0)?;
            }
            Method::PlainJson => self.plain_json_item(item)?,
            Method::PlainJsonLines => {
                self.json(item, 0)?;
                self.out.push("\n");
            }
            Method::Table => self.table_item(item)?,
            Method::Adaptive => {
                self.out.push(if is_first { "" } else { self.parameters.item_separator.as_deref().unwrap_or("\n") });
                self.adaptive(item)?;
            }
        }
        self.out.drain_if_full()
    }

    fn end(&mut self) -> Result<()> {
        match self.parameters.method {
            Method::Xml | Method::Xhtml | Method::Html | Method::Text => self.end_document()?,
            Method::Json if self.progress.items == 0 && !self.parameters.json_lines => self.out.push("null"),
            Method::PlainJson => self.end_plain_json()?,
            Method::Table => self.end_table()?,
            _ => {}
        }
        Ok(())
    }

    /// Starts a line at a level of indentation.
    fn new_line(&mut self, level: usize) {
        self.out.push("\n");
        for _ in 0..level {
            self.out.push(self.parameters.indent_unit.as_deref().unwrap_or("  "));
        }
    }
}
