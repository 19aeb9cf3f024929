use xq4_formats::Limits;
use xq4_formats::xml::{self, External, Options};
use xq4_xdm::tree::Position;
use xq4_xdm::{Node, err};

use crate::{check, node, show};

fn reading(options: Options) -> impl Fn(&str) -> String {
    move |text| show(node(xml::parse(text, &options)))
}

#[test]
fn documents() {
    check(
        reading(Options::default()),
        &[
            ("\u{FEFF}<?xml version='1.0'?> <?p  d?><a>x<!--c--></a> ", "<?p d?><a>x<!--c--></a>"),
            (
                "<a b = ' x\t\r\n&#10;&lt;'>1\r\n2\r&#13;<![CDATA[<&]]></a>",
                "<a b=\" x  &#xA;&lt;\">1\n2\n&#xD;&lt;&amp;</a>",
            ),
            (
                "<p:a p:b='' xmlns:p='u'><p:c xmlns:p='u'/><p:c xmlns:p='v'/></p:a>",
                r#"<p:a xmlns:p="u" p:b=""><p:c/><p:c xmlns:p="v"/></p:a>"#,
            ),
            ("<a xmlns='u'><a xmlns=''/><a/></a>", r#"<a xmlns="u"><a xmlns=""/><a/></a>"#),
            (
                "<!DOCTYPE a [<!ENTITY e '<b>&f;</b>'><!ENTITY f 'x'>]><a c='&f;'>&e;&f;y</a>",
                r#"<a c="x"><b>x</b>xy</a>"#,
            ),
            (
                "<!DOCTYPE a [<!ATTLIST a xmlns CDATA 'u' b NMTOKENS 'z' c CDATA 'd'>]><a b=' 1  2 '/>",
                r#"<a xmlns="u" b="1 2" c="d"/>"#,
            ),
            ("<!DOCTYPE a SYSTEM 'absent.dtd'><a/>", "<a/>"),
            ("<!DOCTYPE a SYSTEM 'absent.dtd'><a>&nbsp;</a>", "FODC0016 1:36"),
            ("", "FODC0006 1:1"),
            ("<a>\n<b></a>", "FODC0006 2:4"),
            ("<a>", "FODC0006 1:4"),
            ("<a><a>1</a ><a>2</a><a>3</ab> and so on</a>", "FODC0006 1:25"),
            ("<a><a>1</a ><a>2</a><a b=''><a></a></a></a>", r#"<a><a>1</a><a>2</a><a b=""><a/></a></a>"#),
            ("<!DOCTYPE a [<!ENTITY e '</a>'>]><a><a>&e;</a>", "FODC0006 1:40"),
            ("<a xmlns:p='u'><b xmlns:p=''/></a>", "FODC0006 1:16"),
            ("<a/><b/>", "FODC0006 1:5"),
            ("<a/>\n x", "FODC0006 2:2"),
            ("<a>é]]></a>", "FODC0006 1:5"),
            ("<a>x & y</a>", "FODC0006 1:6"),
            ("<a>\u{1}</a>", "FODC0006 1:4"),
            ("<a>&#0;</a>", "FODC0006 1:4"),
            ("<a>&e;</a>", "FODC0006 1:4"),
            ("<a b='<'/>", "FODC0006 1:1"),
            ("<a b='1'c='2'/>", "FODC0006 1:1"),
            ("<a b='1' b='2'/>", "FODC0006 1:1"),
            ("<a xmlns:p='u' xmlns:q='u' p:b='' q:b=''/>", "FODC0006 1:1"),
            ("<a><b xmlns:p='u'/><p:c/></a>", "FODC0006 1:20"),
            (" <?xml version='1.0'?><a/>", "FODC0006 1:2"),
            ("<!DOCTYPE a [<!ENTITY e '&e;'>]><a>&e;</a>", "FODC0006 1:36"),
            ("<!DOCTYPE a [<!ENTITY e '<b>'>]><a>&e;</b></a>", "FODC0006 1:36"),
        ],
    );
}

#[test]
fn bytes_must_be_in_the_encoding_that_they_claim() {
    check::<&[u8]>(
        |bytes| show(node(xml::parse_bytes(bytes, &Options::default()))),
        &[
            (b"<?xml version='1.0' encoding='latin1'?><a>\xE9</a>", "<a>é</a>"),
            (b"\xFF\xFE<\0a\0/\0>\0", "<a/>"),
            (b"<a>\xE9</a>", "FODC0006 1:4"),
            (b"<?xml version='1.0' encoding='UTF-16'?><a/>", "FODC0006 1:1"),
            (b"\xEF\xBB\xBF<?xml version='1.0' encoding='latin1'?><a/>", "FODC0006 1:1"),
        ],
    );
}

#[test]
fn fragments_with_stripped_space() {
    check(
        reading(Options { fragment: true, strip_space: true, ..Options::default() }),
        &[
            (" <a> <b/>&#32;x </a> y<c/> ", "<a><b/> x </a> y<c/>"),
            ("<a xml:space='preserve'> <b> </b></a>", r#"<a xml:space="preserve"> <b> </b></a>"#),
            ("<?xml encoding='utf-8'?>", ""),
            ("<?xml version='1.0'?>", "FODC0006 1:1"),
            ("<!DOCTYPE a><a/>", "FODC0006 1:1"),
        ],
    );
}

#[test]
fn external_resources_come_from_the_loader() {
    let load = |uri: &str| match uri {
        "file:///d/a.dtd" => Ok(b"<!ENTITY % on 'INCLUDE'><![%on;[<!ENTITY e SYSTEM 'e.xml'>]]>".to_vec()),
        "file:///d/e.xml" => Ok(b"<?xml encoding='latin1'?><b>\xE9</b>".to_vec()),
        "file:///bad.xml" => Ok(b"\n<b></c>".to_vec()),
        _ => Err(err!(FODC0002, "no {uri}")),
    };
    let options = Options { base_uri: Some("file:///a.xml"), external: External::Load(&load), ..Options::default() };
    let good = "<!DOCTYPE a SYSTEM 'd/a.dtd'><a>&e;</a>";
    let bad = "<!DOCTYPE a [<!ENTITY e SYSTEM 'bad.xml'>]><a>&e;</a>";
    check(reading(options), &[(good, "<a><b>é</b></a>"), (bad, "FODC0006 file:///bad.xml:2:4")]);
    assert_eq!(Node::from(xml::parse(good, &options).unwrap()).at(2).base_uri().unwrap(), "file:///d/e.xml");
    assert!(xml::parse(good, &Options { external: External::Refuse, ..options }).err().unwrap().is("FODC0016"));
    for text in [good, bad] {
        assert!(xml::parse(text, &Options::default()).err().unwrap().message.contains("--external-entities"));
    }
}

#[test]
fn validation() {
    let dtd = "<!DOCTYPE a [<!ELEMENT a (b,(c|b)*)?><!ELEMENT b EMPTY><!ELEMENT c (#PCDATA)>\
        <!ATTLIST b i ID #IMPLIED r IDREF #IMPLIED><!ATTLIST c k (x|y) #REQUIRED>]>";
    let read = reading(Options { dtd_validation: true, ..Options::default() });
    check(
        |root| read(&format!("{dtd}{root}")),
        &[
            ("<a> <b r='x'/> <c k='y'> </c><b i='x'/></a>", r#"<a><b r="x"/><c k="y"> </c><b i="x"/></a>"#),
            ("<a/>", "<a/>"),
            ("<b/>", "FODC0007"),
            ("<a><c k='x'/></a>", "FODC0007"),
            ("<a><b/><c/></a>", "FODC0007"),
            ("<a><b/><c k='z'/></a>", "FODC0007"),
            ("<a><b r='x'/></a>", "FODC0007"),
            ("<a><b i='x'/><b i='x'/></a>", "FODC0007"),
        ],
    );
}

#[test]
fn positions_count_characters_and_blank_lines() {
    let options = Options { retain_location: true, ..Options::default() };
    let tree = xml::parse("<a>é𝄞<b/><c/>\r\n\n\n<d\n/>é<e/></a>", &options).unwrap();
    let found = [1, 3, 4, 6, 8].map(|row| tree.position(row).map(|position| (position.line, position.column)));
    assert_eq!(found, [(1, 1), (1, 6), (1, 10), (4, 1), (5, 4)].map(Some));
}

#[test]
fn ids_and_positions() {
    let text = "<!DOCTYPE a [<!ATTLIST b i ID #IMPLIED r IDREFS #IMPLIED>]>\n<a>\n é<b i=' x ' r='x'/></a>";
    let tree = xml::parse(text, &Options { retain_location: true, ..Options::default() }).unwrap();
    assert_eq!(tree.element_with_id("x"), Some(3));
    assert_eq!(tree.id_references().collect::<Vec<_>>(), [5]);
    assert_eq!(tree.position(3), Some(Position { line: 3, column: 3 }));
}

#[test]
fn limits() {
    let read = reading(Options { limits: Limits { depth: 2, ..Limits::default() }, ..Options::default() });
    check(read, &[("<a><b/></a>", "<a><b/></a>"), ("<a><b><c/></b></a>", "XPDY0130 1:7")]);
    let laughs = |levels: usize| {
        let entity = |level: usize| format!("<!ENTITY e{} '{}'>", level + 1, format!("&e{level};").repeat(10));
        let text = format!(
            "<!DOCTYPE a [<!ENTITY e0 'ha'>{}]><a>&e{levels};</a>",
            (0..levels).map(entity).collect::<String>()
        );
        let limits = Limits { entity_expansion: 100_000, ..Limits::default() };
        xml::parse(&text, &Options { limits, ..Options::default() }).map(|tree| tree.text(0).len())
    };
    assert_eq!(laughs(4).unwrap(), 20_000);
    assert!(laughs(5).unwrap_err().is("XPDY0130"));
}

#[test]
fn deep_and_wide_documents_round_trip() {
    let deep = "<a>".repeat(1_000_000) + "x" + &"</a>".repeat(1_000_000);
    let wide = format!("<a{}/>", (0..100_000).map(|n| format!(" a{n}=\"\"")).collect::<String>());
    for text in [deep, wide] {
        assert!(reading(Options::default())(&text) == text);
    }
}

#[test]
fn windows_of_any_size_give_the_tree_of_the_whole() {
    let options = Options { retain_location: true, ..Options::default() };
    let describe = |tree: xq4_xdm::Tree| {
        let root = Node::from(tree);
        let positions: Vec<_> =
            root.axis(xq4_xdm::tree::Axis::Descendant).map(|node| node.tree().position(node.row())).collect();
        (show(Ok(root.into())), positions)
    };
    let sources: [&[u8]; 3] = [
        "\u{FEFF}<a b='é'>\r\n é<!-- <b> <c> --><b>&amp;<![CDATA[<<\r\n<]]></b>\n <?p <<?><b/><b>€</b></a>\r\n<!--<-->"
            .as_bytes(),
        b"<?xml version='1.0' encoding='windows-1252'?><a>\x80<b>\xE9</b>\r<b/>\x80</a>",
        b"<p:a xmlns:p='u'><p:b><p:b>1</p:b></p:b><p:b/></p:a>",
    ];
    for source in sources {
        let whole = describe(xml::parse_bytes(source, &options).unwrap());
        for window in 4..source.len() + 2 {
            let tree = crate::parse_in_parts(source, window, &options);
            assert_eq!(tree.map(describe).as_ref(), Some(&whole), "in windows of {window}");
        }
    }
}

#[test]
fn errors_are_found_in_windows_too() {
    let sources: [&[u8]; 7] = [
        b"<a><b></b>",
        b"<a><b/><!-- <b/></a>",
        b"<a><b c='<d'/></a>",
        b"<a><b/>\xFF</a>",
        b"<a><b/>\x01</a>",
        b"<a/><a/>",
        b"<!-- c --><!-- c -->",
    ];
    for source in sources {
        for window in 1..source.len() + 2 {
            assert!(crate::parse_in_parts(source, window, &Options::default()).is_none());
        }
    }
}

#[test]
#[cfg(feature = "html")]
fn the_named_characters_of_xhtml_are_built_in() {
    let page = |doctype: &str| format!("{doctype}<html title='&eacute;&LT;'>&nbsp;&euro;&nvlt;</html>");
    let strict = page("<!DOCTYPE html PUBLIC '-//W3C//DTD XHTML 1.0 Strict//EN' 'strict.dtd'>");
    let by_system_id = page("<!DOCTYPE html SYSTEM 'http://dtd.invalid/xhtml11.dtd'>");
    let read = "<html title=\"é&lt;\">\u{A0}€&lt;\u{20D2}</html>";
    check(
        reading(Options::default()),
        &[
            (&strict, read),
            (&by_system_id, read),
            ("<!DOCTYPE a SYSTEM 'xhtml1.dtd' [<!ENTITY nbsp 'own'>]><a>&nbsp;</a>", "<a>own</a>"),
            ("<!DOCTYPE a SYSTEM 'xhtml1.dtd'><a>&nbspx;</a>", "FODC0016 1:36"),
            ("<html>&nbsp;</html>", "FODC0006 1:7"),
        ],
    );
    check(
        reading(Options { assumes_xhtml: true, ..Options::default() }),
        &[(&page("<!DOCTYPE html>"), read), (&page("\n"), read), ("<htmlx>&nbsp;</htmlx>", "FODC0006 1:8")],
    );
}

#[test]
fn a_remote_dtd_is_passed_over_and_local_entities_load() {
    let skipped = std::cell::RefCell::new(Vec::new());
    let (report, load) = (|uri: &str| skipped.borrow_mut().push(uri.to_owned()), |uri: &str| Ok(uri.into()));
    let read = reading(Options { external: External::Load(&load), on_remote_dtd: Some(&report), ..Options::default() });
    let subset = "<!ENTITY % far SYSTEM 'https://dtd.invalid/a.ent'>%far;<!ENTITY one SYSTEM 'one.xml'>";
    let doctype = format!("<!DOCTYPE a SYSTEM 'http://dtd.invalid/a.dtd' [{subset}]>\n");
    assert_eq!(read(&format!("{doctype}<a>&one;</a>")), "<a>one.xml</a>");
    assert_eq!(*skipped.borrow(), ["https://dtd.invalid/a.ent", "http://dtd.invalid/a.dtd"]);
    assert_eq!(read(&format!("{doctype}<a>&two;</a>")), "FODC0016 2:4");
}
