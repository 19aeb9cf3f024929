//! The likely causes of an error or of an empty result, for a front end to add to its messages.

use std::cell::Cell;

use xq4_bytecode::NodeTest;
use xq4_formats::Finding;
use xq4_xdm::types::NameTest;
use xq4_xdm::{self as xdm, NodeKind, chars, err};

use crate::{Document, Error, Format, Node, Note, QName, Query};

/// Each standard function, with what does its job in BaseX, eXist, MarkLogic, Saxon, EXSLT and FunctX.
const VENDOR_FUNCTIONS: &[(&str, &str)] = &[
    ("parse-json", "json:parse xdmp:from-json-string jn:parse-json util:parse-json"),
    ("json-doc", "json:doc jn:json-doc"),
    ("serialize", "json:serialize csv:serialize xdmp:to-json-string xdmp:quote saxon:serialize util:serialize"),
    ("parse-csv", "csv:parse"),
    ("csv-doc", "csv:doc"),
    ("parse-html", "html:parse saxon:parse-html util:parse-html xdmp:tidy"),
    ("html-doc", "html:doc"),
    ("parse-xml", "saxon:parse util:parse xdmp:unquote"),
    ("doc", "fetch:doc fetch:xml xdmp:document-get document"),
    ("collection", "db:open db:get xmldb:xcollection xdmp:directory"),
    ("unparsed-text", "fetch:text xdmp:filesystem-file"),
    ("unparsed-binary", "fetch:binary util:binary-doc"),
    ("bin:decode-string", "convert:binary-to-string util:binary-to-string xdmp:binary-decode"),
    ("bin:encode-string", "convert:string-to-base64 util:string-to-binary util:base64-encode xdmp:base64-encode"),
    ("hash", "hash:md5 hash:sha1 hash:sha256 hash:hash util:hash crypto:hash xdmp:md5 xdmp:sha1 xdmp:sha256"),
    ("message", "prof:dump util:log xdmp:log"),
    ("random-number-generator", "random:double random:integer util:random xdmp:random math:random"),
    ("decode-from-uri", "web:decode-url xdmp:url-decode xmldb:decode str:decode-uri"),
    ("encode-for-uri", "web:encode-url xdmp:url-encode str:encode-uri"),
    ("tokenize", "str:tokenize str:split"),
    ("replace", "str:replace regexp:replace re:replace"),
    ("matches", "regexp:test re:test"),
    ("characters", "util:chars functx:chars"),
    ("distinct-values", "set:distinct"),
    ("duplicate-values", "util:duplicates functx:non-distinct-values"),
    ("replicate", "util:replicate"),
    ("intersperse", "util:intersperse"),
    ("foot", "util:last"),
    ("trunk", "util:init"),
    ("highest", "saxon:highest math:highest"),
    ("lowest", "saxon:lowest math:lowest"),
    ("sort", "saxon:sort hof:sort-with functx:sort"),
    ("path", "saxon:path xdmp:path functx:path-to-node"),
    ("type-of", "inspect:type xdmp:type functx:atomic-type"),
    ("current-dateTime", "date:date-time util:system-dateTime"),
];

impl Error {
    /// The prefix, if the error is that a query does not declare one.
    pub fn undeclared_prefix(&self) -> Option<&str> {
        self.message().split('`').nth(1).filter(|prefix| self.code() == "XPST0081" && chars::is_ncname(prefix))
    }

    /// The standard function to use, if the error is a call of another processor's. `module` is the text that the
    /// error's [location](Error::location) is in.
    ///
    /// ```
    /// let text = "json:parse('[]')";
    /// assert_eq!(xq4::Compiler::new().xpath(text).unwrap_err().standard_function(text), Some("parse-json"));
    /// ```
    pub fn standard_function(&self, module: &str) -> Option<&'static str> {
        let rest =
            module.get(self.location()?.span().start..).filter(|_| matches!(self.code(), "XPST0081" | "XPST0017"))?;
        let (name, after) = rest.split_at(rest.find(|c| c != ':' && !chars::is_name_char(c))?);
        let is_named = |(_, vendors): &&(&str, &str)| vendors.split(' ').any(|vendor| vendor == name);
        let (standard, _) = VENDOR_FUNCTIONS.iter().find(is_named)?;
        after.trim_start().starts_with(['(', '#']).then_some(standard)
    }
}

impl Node {
    /// The name of an element in this tree that the query seems to look for, but misses because it asks for no
    /// namespace.
    ///
    /// ```
    /// let root = xq4::Document::parse("<project xmlns='urn:p'><dependency/></project>")?.root().unwrap();
    /// let missed = root.missed_by(&xq4::Compiler::new().xpath("count(//dependency)")?).unwrap();
    /// assert_eq!(missed.namespace(), "urn:p");
    /// # Ok::<(), xq4::Error>(())
    /// ```
    pub fn missed_by(&self, query: &Query) -> Option<QName> {
        let node = self.local();
        if !node.tree().has_namespaces() {
            return None;
        }
        let mut tests = Vec::new();
        add_element_tests(&query.0.executable.program.node_tests, &mut tests);
        let is_known = |uri: &str| {
            tests.iter().any(|test| match test {
                NameTest::Exact(name) => name.uri() == uri,
                NameTest::Uri(known) => **known == *uri,
                _ => false,
            })
        };
        tests.iter().find_map(|test| match test {
            NameTest::Exact(name) if name.uri().is_empty() => namesake(node.tree(), name.local(), is_known),
            _ => None,
        })
    }
}

fn add_element_tests<'t>(tests: &'t [NodeTest], found: &mut Vec<&'t NameTest>) {
    for test in tests {
        match test {
            NodeTest::Name { kind: NodeKind::Element, name, .. } => found.push(name),
            NodeTest::Union(tests) | NodeTest::Path(tests) => add_element_tests(tests, found),
            _ => {}
        }
    }
}

/// The name of an element with this local name in a namespace that the query does not know, unless one in no namespace
/// has it too. The table of names is asked first, so that few calls need to scan the tree.
fn namesake(tree: &xdm::Tree, local: &str, is_known: impl Fn(&str) -> bool) -> Option<QName> {
    let is_foreign = |name: &xdm::Name| !name.uri.is_empty() && !is_known(name.uri);
    let (has_plain, has_foreign) = (Cell::new(false), Cell::new(false));
    tree.tags_where(NodeKind::Element, |name| {
        has_plain.set(has_plain.get() || name.is("", local));
        has_foreign.set(has_foreign.get() || name.local == local && is_foreign(&name));
        false
    });
    let rows = (0..tree.end(0)).filter(|&row| tree.kind(row) == NodeKind::Element);
    let mut names = rows.map(|row| tree.name(row)).filter(|name| name.local == local);
    if !has_foreign.get() || has_plain.get() && names.clone().any(|name| name.uri.is_empty()) {
        return None;
    }
    names.find(is_foreign).map(|name| QName(name.into()))
}

impl Document {
    /// A column of this table that the query seems to look up, but spells in another case.
    pub fn missed_column(&self, query: &Query) -> Option<Note> {
        let data = self.data().filter(|data| data.format == Format::Csv)?;
        let xdm::Value::Map(row) = self.local().iter().next()? else { return None };
        let text = &query.0.executable.program.sources[0].text;
        let name_at = |rest: &'_ str| match rest.chars().next() {
            Some(quote @ ('"' | '\'')) => rest[1..].split(quote).next().map(str::to_owned),
            _ => rest.split(|c| !chars::is_name_char(c)).next().map(str::to_owned),
        };
        text.split('?').skip(1).filter_map(name_at).filter(|name| row.field(name).is_none()).find_map(|name| {
            let column =
                row.keys().filter_map(xdm::Value::as_str).find(|key| key.to_lowercase() == name.to_lowercase())?;
            // A query that names both may be making a map of its own.
            let message = err!(XPTY0004, "there is no column `{name}`, but there is `{column}`");
            (!text.contains(column)).then(|| Note::new(message.into(), data.reader.input_name()))
        })
    }

    /// Where in this table the value stands that a run of `query` could not cast.
    pub fn failed_cell(&self, query: &Query, error: &Error) -> Option<Note> {
        let data = self.data().filter(|data| data.format == Format::Csv)?;
        let is_cast = error.code() == "FORG0001" || error.message().contains("xs:untypedAtomic \"");
        let (shown, _) = error.message().split_once('"').filter(|_| is_cast)?.1.rsplit_once('"')?;
        let is_shown =
            |text: &str| text == shown || shown.strip_suffix('…').is_some_and(|start| text.starts_with(start));
        let table = data.reader.table(&data.text.as_str().into(), &mut Vec::new()).ok()?;
        let holds = |row: &xq4_formats::table::Row, column: usize| row.cells[column].as_str().is_some_and(is_shown);
        let mut columns: Vec<usize> = (0..table.keys.len()).collect();
        columns.retain(|&column| table.rows.iter().any(|row| holds(row, column)));
        // Of the columns with that value, the one that the query names closest to the error is the likely one.
        let (text, at) =
            (&query.0.executable.program.sources[0].text, error.location().map_or(0, |at| at.span().start));
        let distance = |column: usize| {
            let name = table.keys[column].as_str().map_or_else(|| format!("?{}", column + 1), str::to_owned);
            text.match_indices(&name).map(|(start, _)| start.abs_diff(at)).min()
        };
        if columns.iter().any(|&column| distance(column).is_some()) {
            columns.retain(|&column| distance(column).is_some());
        }
        let &column = columns.iter().min_by_key(|&&column| distance(column))?;
        let row = table.rows.iter().find(|row| holds(row, column))?;
        let cells: usize = columns.iter().map(|&other| table.rows.iter().filter(|row| holds(row, other)).count()).sum();
        let others = if cells > 1 { format!(", and in {} more", cells - 1) } else { String::new() };
        let name = table.keys[column].string_value().ok()?;
        let message = err!(FORG0001, "that value is in the cell at row {}, column `{name}`{others}", row.number);
        Some(Note::new(Finding::on_line(message, row.line), data.reader.input_name()))
    }
}
