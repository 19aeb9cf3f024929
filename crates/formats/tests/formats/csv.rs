use xq4_formats::csv::{Header, Options, Table};
use xq4_xdm::{Result, Value};

use crate::{check, node, show};

fn show_table(table: Result<Table>) -> String {
    let names = |table: &Table| table.columns.iter().map(|name| Value::from(name.clone())).collect::<Vec<_>>();
    show(table.map(|table| names(&table).into_iter().chain(table.rows.into_iter().map(Value::from)).collect()))
        .replace('\n', " ")
}

fn reading(options: Options) -> impl Fn(&str) -> String {
    move |text| show_table(Table::parse(&text.into(), &options))
}

#[test]
fn rows_by_the_specification() {
    check(
        reading(Options::default()),
        &[
            ("", ""),
            ("\n\"\"\r\na,\r,b", r#"[] [""] ["a",""] ["","b"]"#),
            ("\"a,\r\n\"\"b\"\"\", c", r#"["a,\n\"b\""," c"]"#),
            ("a\n\"b", "FOCV0001 2:1"),
            ("a\"b", "FOCV0001 1:2"),
            ("\"a\"b", "FOCV0001 1:4"),
        ],
    );
}

#[test]
fn options() {
    let base = Options::default;
    let custom =
        Options { separator: '§', quote_character: '«', comment_marker: Some('#'), trim_whitespace: true, ..base() };
    assert_eq!(reading(custom)("#x\n a §« b«««\n \n "), r#"["a"," b«"] []"#);
    assert_eq!(reading(Options { separator: '"', ..base() })("a"), "FOCV0002");
    assert_eq!(reading(Options { trim_rows: true, ..base() })("1,2\n3\n4,5,6"), r#"["1","2"] ["3",""] ["4","5"]"#);
    let selecting = Options { header: Header::FirstRow, select_columns: vec![2, 3, 2], ..base() };
    let table = Table::parse(&"a, b\n1,2".into(), &selecting).unwrap();
    assert_eq!(show(Ok(table.column_index().into())), r#"{"b":1}"#);
    assert_eq!(
        show(node(table.to_xml(None))),
        "<csv xmlns=\"http://www.w3.org/2005/xpath-functions\"><columns><column>b</column><column/><column>b</column>\
        </columns><rows><row><field column=\"b\">2</field><field/><field column=\"b\">2</field></row></rows></csv>"
    );
}
