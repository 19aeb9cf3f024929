//! CSV, as arrays, as a record and as XML.

use xq4_formats::csv::{self, Header, Table};
use xq4_vm::{Call, Context, lazy, native};
use xq4_xdm::{Map, Node, Result, Str, Value, bail, err};

use super::source::Source;
use super::text;
use crate::options::Options;
use crate::records::BuiltInRecord;

pub const FUNCTIONS: crate::Family = &[PARSE_CSV, CSV_DOC, CSV_TO_ARRAYS, CSV_TO_XML];

pub const RECORD: &str = "declare record fn:parsed-csv-structure-record(
    columns as xs:string*,
    column-index as map(xs:string, xs:integer)?,
    rows as array(xs:string)*,
    get as fn(xs:positiveInteger, (xs:positiveInteger | xs:string)) as xs:string)";

const TABLE_OPTIONS: &[&str] =
    &["separator", "quote-character", "comment-marker", "trim-whitespace", "header", "select-columns", "trim-rows"];
const ROW_OPTIONS: &[&str] = TABLE_OPTIONS.split_at(4).0;

/// How many rows `fn:csv-to-arrays` reads at a time.
const BLOCK: usize = 256;

fn read_options(cx: &mut Call, options: Option<&Map>, known: &[&str]) -> Result<csv::Options> {
    let (options, defaults) = (Options::new(options, known)?, csv::Options::default());
    let mut character = |name, ty| {
        let value = options.get(cx, name, ty)?.unwrap_or_default();
        value.as_str().map(|text| csv::character(name, text)).transpose()
    };
    Ok(csv::Options {
        separator: character("separator", "xs:string")?.unwrap_or(defaults.separator),
        quote_character: character("quote-character", "xs:string")?.unwrap_or(defaults.quote_character),
        comment_marker: character("comment-marker", "xs:string?")?,
        trim_whitespace: options.boolean(cx, "trim-whitespace")? == Some(true),
        header: header(options.get(cx, "header", "(xs:boolean | xs:string)*")?.unwrap_or_default())?,
        select_columns: (options.get(cx, "select-columns", "xs:positiveInteger*")?.unwrap_or_default().iter())
            .map(|column| position(&column))
            .collect(),
        trim_rows: options.boolean(cx, "trim-rows")? == Some(true),
    })
}

fn header(option: Value) -> Result<Header> {
    Ok(match option {
        Value::Boolean(true) => Header::FirstRow,
        Value::Boolean(false) => Header::None,
        _ if option.iter().any(|name| name.as_str().is_none()) => {
            bail!(XPTY0004, "the option `header` must be one boolean, or strings")
        }
        _ => Header::Names(option.iter().map(|name| name.string_value()).collect::<Result<_>>()?),
    })
}

/// A positive integer. One that is too large is past the end of anything.
fn position(integer: &Value) -> usize {
    integer.as_integer().and_then(|position| position.try_into().ok()).unwrap_or(usize::MAX)
}

fn record(cx: &mut Call, table: Table) -> Result<Value> {
    let index = table.column_index();
    let columns: Vec<Value> = table.columns.into_iter().map(Value::from).collect();
    let rows = Value::from(table.rows.into_iter().map(Value::from).collect::<Vec<_>>());
    let mut entries = vec![
        ("columns".into(), columns.into()),
        ("column-index".into(), index.clone().into()),
        ("rows".into(), rows.clone()),
    ];
    entries.push(BuiltInRecord::named(cx, "fn:parsed-csv-structure-record")?.method("get", move |_, arguments| {
        let column = match arguments[1].as_str() {
            Some(name) => index.field(name).ok_or_else(|| err!(FOCV0004, "there is no column `{name}`"))?,
            None => &arguments[1],
        };
        let field = match &rows.item(position(&arguments[0]) - 1) {
            Value::Array(row) => row.get(position(column) - 1).cloned(),
            _ => None,
        };
        Ok(field.unwrap_or_else(|| Str::EMPTY.into()))
    })?);
    Ok(Map::from_distinct(entries).into())
}

#[native("fn:parse-csv($value as xs:string?, $options as map(*)? := {}) as parsed-csv-structure-record?")]
fn parse_csv(cx: &mut Call, value: Option<Str>, options: Option<&Map>) -> Result<Option<Value>> {
    let options = read_options(cx, options, TABLE_OPTIONS)?;
    value.map(|text| record(cx, Table::parse(&text, &options)?)).transpose()
}

#[native("fn:csv-doc($source as xs:string?, $options as map(*)? := {}) as fn:parsed-csv-structure-record?", reads)]
fn csv_doc(cx: &mut Call, source: Option<&str>, options: Option<&Map>) -> Result<Value> {
    let options = read_options(cx, options, TABLE_OPTIONS)?;
    let Some(source) = source else { return Ok(Value::Empty) };
    let source = Source::of_text(cx, source)?;
    record(cx, Table::parse(&text::text(&source)?, &options).map_err(|error| source.blame(error))?)
}

#[native("fn:csv-to-arrays($value as xs:string?, $options as map(*)? := {}) as array(xs:string)*", lazy)]
fn csv_to_arrays(cx: &mut Call, value: Str, options: Option<&Map>) -> Result<Value> {
    let mut rows = csv::rows(&value, &read_options(cx, options, ROW_OPTIONS)?)?;
    Ok(lazy::new(move |cx: &mut Context| {
        let block = rows.by_ref().take(BLOCK).map(|row| row.map(Value::from)).collect::<Result<Vec<_>>>()?;
        cx.spend(block.len())?;
        Ok((!block.is_empty()).then(|| block.into()))
    }))
}

#[native("fn:csv-to-xml($value as xs:string?, $options as map(*)? := {}) as document-node(fn:csv)?", fresh)]
fn csv_to_xml(cx: &mut Call, value: Option<Str>, options: Option<&Map>) -> Result<Option<Node>> {
    let (options, base_uri) = (read_options(cx, options, TABLE_OPTIONS)?, cx.statics().base_uri.as_deref());
    value.map(|text| Table::parse(&text, &options)?.to_xml(base_uri).map(Node::from)).transpose()
}
