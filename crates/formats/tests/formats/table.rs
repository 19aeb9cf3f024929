use xq4_formats::Finding;
use xq4_formats::table::{Options, Table};
use xq4_xdm::Value;

use crate::{check, show, show_error};

/// The keys, the rows, and `@line` for each note. A note or an error is followed by the values that it suggests.
fn reading(options: Options) -> impl Fn(&str) -> String {
    move |text| {
        let suggested = |finding: &Finding| -> String {
            let is_specific = |value: &&String| !value.chars().all(char::is_uppercase);
            finding
                .remedies
                .iter()
                .flat_map(|remedy| &remedy.value)
                .filter(is_specific)
                .map(|v| format!("={v}"))
                .collect()
        };
        let mut notes = Vec::new();
        let table = match Table::read(&text.into(), &options, &mut notes) {
            Ok(table) => table,
            Err(finding) => return show_error(&finding.error) + &suggested(&finding),
        };
        let rows = table.rows.into_iter().map(|row| Value::from(xq4_xdm::Array::from(row.cells)));
        let notes = notes
            .iter()
            .map(|note| format!(" @{}{}", note.error.input_location.as_ref().unwrap().line, suggested(note)));
        show(Ok(table.keys.into_iter().chain(rows).collect())).replace('\n', " ") + &notes.collect::<String>()
    }
}

#[test]
fn files_as_people_save_them() {
    let clean = r#"a b ["1,5","x"]"#;
    check(
        reading(Options::default()),
        &[
            ("", ""),
            ("a,b\n\"1,5\",x\n", clean),
            ("\u{FEFF}a;b\r\n1,5;x\r\n", clean),
            ("a;b\r\r\n1,5;x\r\r\n", clean),
            ("sep=:\na:b\n1,5:x", clean),
            (";a;b;\n;1,5;x;", clean),
            ("a; b\n1,5; x", clean),
            ("a, b\n\"1,5\" , \"x\"", clean),
            ("a\n1\n2\n\n", r#"a ["1"] ["2"]"#),
            ("a\n\"\"\n2", r#"a [""] ["2"]"#),
            ("a,b\n\"x\r\ny\",\0", r#"a b ["x\r\ny","\u0000"]"#),
            ("a\tb\n5\" disk\t\"Big\" Al", r#"a b ["5\" disk","\"Big\" Al"]"#),
        ],
    );
}

#[test]
fn the_first_row_is_the_header_without_strong_evidence() {
    check(
        reading(Options::default()),
        &[
            (",price\n0,10", r#"1 price ["0","10"]"#),
            (",price\nx,n/a\ny,1", r#"1 price ["x","n/a"] ["y","1"]"#),
            ("first name,\nAnn,x\nBo,y", r#"first name 2 ["Ann","x"] ["Bo","y"]"#),
            ("genre\nA|B\nC", r#"genre ["A|B"] ["C"]"#),
            ("genre\nA|B\nC|D", r#"genre ["A|B"] ["C|D"] @2=2"#),
            ("unit price\n1,5\n2,25", r#"unit price ["1,5"] ["2,25"] @2=2"#),
            ("name\nSmith, Ann\nLi, Bo", r#"name ["Smith, Ann"] ["Li, Bo"] @2=2"#),
        ],
    );
}

#[test]
fn what_is_left_out_or_reshaped_is_noted() {
    check(
        reading(Options::default()),
        &[
            ("Sales, by month\n\na\tb\n\t\n1,5\tx", r#"a b ["1,5","x"] @1=1 @4=3"#),
            ("Stock\na,b\nx,1", r#"a b ["x","1"] @1=1"#),
            ("Stock;;\n;;\na;b;c\nx;y;z", r#"a b c ["x","y","z"] @1=1"#),
            ("By,Ann\nOn,1 May\n\na,b,c\nx,1,2", r#"a b c ["x","1","2"] @1=1"#),
            ("a\n1\n\n2", r#"a ["1"] ["2"] @3=1"#),
            ("a,b,c\n1,2\n", r#"a b c ["1","2",""] @2"#),
            ("a,a\n1,2", r#"a 2 ["1","2"] @1"#),
            ("a;b, c;d\n1;2,5;3", r#"a b, c d ["1","2,5","3"] @1=,"#),
        ],
    );
}

#[test]
fn rows_that_may_not_be_data_are_kept_and_noted() {
    check(
        reading(Options::default()),
        &[
            ("a,b\nx,1\nTotal:,7", r#"a b ["x","1"] ["Total:","7"] @3"#),
            ("a,b\nx,1\ny,2\n,3", r#"a b ["x","1"] ["y","2"] ["","3"] @4"#),
            ("a,b\nx,1\ny,2\nz,3", r#"a b ["x","1"] ["y","2"] ["z","3"]"#),
            ("x,1\ny,2", r#"x 1 ["y","2"] @1=0"#),
            ("land,2024\nNO,2", r#"land 2024 ["NO","2"]"#),
            ("a,b\n,kg\nx,1\ny,2", r#"a b ["","kg"] ["x","1"] ["y","2"] @2=2"#),
        ],
    );
}

#[test]
fn what_may_be_a_misreading_is_refused() {
    check(
        reading(Options::default()),
        &[
            ("a,b\n1,2\nSource: us", "FOCV0001 3:1"),
            ("Who,,What,\na,b,c,d\n1,2,3,4", "FOCV0001 1:1=1=2"),
            ("a,b\n1,2\n1,2,3", "FOCV0001 3:1"),
            ("a,b;c\n1,2;3", "FOCV0001 1:1=,=;"),
            ("tags\na,b\nc,d", "FOCV0001 1:1=1=2"),
            ("Stock,\nitem,qty\nbolt,4", "FOCV0001 1:1=1=2"),
            ("a,b\r1,2\r3,\"x\r4,5", "FOCV0001 3:3"),
        ],
    );
}

#[test]
fn options_replace_the_guesses() {
    let with = |separator, header| reading(Options { separator, header, ..Options::default() });
    assert_eq!(with(Some('|'), Some(0))("a|b\nc|d"), r#"1 2 ["a","b"] ["c","d"]"#);
    assert_eq!(with(None, Some(0))("a,b\nx,1"), r#"1 2 ["a","b"] ["x","1"] @1=1"#);
    assert_eq!(with(None, Some(3))("\"bad\" title\n\n;;a\n;;\n1;2;3"), r#"1 2 a ["","",""] ["1","2","3"]"#);
    assert_eq!(with(Some('§'), None)("a§b,c\n1§2,3"), r#"a b,c ["1","2,3"]"#);
    assert_eq!([with(None, Some(9))("a"), with(Some('"'), None)("a")], ["FOCV0001", "FOCV0002"]);
    let tabs = reading(Options { expects_tabs: true, ..Options::default() });
    assert_eq!([tabs("L, F\nx, y"), tabs("a,b\n1,2")], [r#"L, F ["x, y"]"#, r#"a b ["1","2"] @1=\t"#]);
    let skipping = reading(Options { skips_bad_rows: true, ..Options::default() });
    assert_eq!(skipping("a,b\n1,2,3\n4,5\n\"6,7\n8,9"), r#"a b ["4","5"] ["8","9"] @2 @4"#);
}
