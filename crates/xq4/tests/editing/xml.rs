use crate::{check, check_refused, edited_bytes};

#[test]
fn tags_keep_their_spacing_and_quotes() {
    check(
        "<a  x = '1'\ty=\"2\" ></a >",
        "rename node /a as 'b', rename node //@x as 'z'",
        "<b  z = '1'\ty=\"2\" ></b >",
    );
    check("<a x='1' y='2' />", "delete node //@x, insert node 'it' into /a", "<a y='2' >it</a>");
    check("<a\n  x='1'\n/>", "insert node attribute y { \"'&#10;\" } into /a", "<a\n  x='1'\n  y='&apos;&#xA;'\n/>");
    check("<a x='>/'><b y='/>'/><c/></a>", "delete node //c", "<a x='>/'><b y='/>'/></a>");
}

#[test]
fn a_declaration_that_had_no_effect_follows_its_element() {
    let query = "//(a | c) ! (rename node . as QName('u', name()))";
    check("<a><b xmlns=''/><c xmlns=''/></a>", query, "<a xmlns=\"u\"><b xmlns=''/><c xmlns='u'/></a>");
}

#[test]
fn new_text_follows_the_file() {
    check("<a>\r\n<b/></a>", "replace value of node //b with 'x&#10;y&#13;'", "<a>\r\n<b>x\r\ny&#xD;</b></a>");
    check("<a><![CDATA[x]]></a>", "replace value of node /a with '<'", "<a><![CDATA[<]]></a>");
    check("<a><![CDATA[x]]></a>", "replace value of node /a with ']]>'", "<a>]]&gt;</a>");
    check(
        "<a x='&#65;'>&#66;</a>",
        "replace value of node //@x with 'A', replace value of node /a with 'B'",
        "<a x='&#65;'>&#66;</a>",
    );
}

#[test]
fn text_that_comes_together_keeps_its_meaning() {
    check("<a>]<b/>]<b/>></a>", "delete node //b", "<a>]]<![CDATA[]]>></a>");
    check("<a>\r<b/>\n</a>", "delete node //b", "<a>\r<![CDATA[]]>\n</a>");
}

#[test]
fn entities_stay_references() {
    let with =
        |body: &str| format!("<!DOCTYPE a [<!-- ']> --><!ENTITY t 'x]>'><!ENTITY m '<m/>&t;<n/>z'>]><a>{body}</a>");
    check(&with("&t;<b/>&m;<c/>"), "delete node (//b, //c)", &with("&t;&m;"));
    check(&with("y&m;"), "replace value of node /a/text()[1] with 1, insert node <i/> before //m", &with("1<i/>&m;"));
    check(&with("<b>&m;</b>"), "replace value of node //b with 1", &with("<b>1</b>"));
    for query in ["delete node //m", "insert node <i/> after //m", "insert node 1 into //n", "delete node /a/text()[2]"]
    {
        check_refused(&with("&m;y"), query, "inside the text of the entity `&m;`");
    }
}

#[test]
fn defaults_from_the_dtd() {
    let with = |root: &str| format!("<!DOCTYPE a [<!ATTLIST a x CDATA '1'>]>{root}");
    check(&with("<a/>"), "replace value of node //@x with 2", &with("<a x=\"2\"/>"));
    check(&with("<a/>"), "rename node /a as 'b'", &with("<b x=\"1\"/>"));
    check_refused(&with("<a/>"), "delete node //@x", "a default from the DTD");
}

#[test]
fn what_a_file_cannot_hold_is_refused() {
    check_refused("<a/>", "delete node /a", "one root element");
    check_refused("<a/>", "insert node 'x' after /a", "text outside");
    check_refused(
        "<!--c--><!DOCTYPE a><a/>",
        "replace node /comment() with <b/>, delete node /a",
        "before the DOCTYPE",
    );
    check_refused("<?xml version='1.0' encoding='US-ASCII'?><a/>", "rename node /a as 'é'", "has no `é`");
    check_refused("<a/>", ". update { rename node a as 'b' }", "the query gave values");
    check_refused("<!DOCTYPE html><p>one<p>two", "delete node //*:p[1]", "HTML cannot be written back");
}

#[test]
fn legacy_encodings_keep_their_bytes() {
    let file = |encoding: &str, text: &[u8], middle: &[u8]| {
        [format!("<?xml version='1.0' encoding='{encoding}'?><a>").as_bytes(), text, middle, text, b"</a>"].concat()
    };
    // In Shift_JIS, 0x8790 is one of two codes for its character, and the second byte of 0x835D is that of `]`.
    let cases: [(_, &[u8], &[u8]); 2] =
        [("Shift_JIS", b"\x87\x90\x83\x5D", b"\x93\xFA"), ("ISO-2022-JP", b"\x1B$BK\\\x1B(B", b"\x1B$BF|\x1B(B")];
    for (encoding, text, day) in cases {
        let old = file(encoding, text, &[b"<b>", text, b"</b><c/>"].concat());
        let new = file(encoding, text, &[b"<b>", day, b"&#x1F600;</b>"].concat());
        assert_eq!(edited_bytes(&old, "replace value of node //b with '日😀', delete node //c").unwrap(), new);
    }
}

#[test]
fn many_edits_and_deep_nesting() {
    let wide = |child: &str| format!("<a>{}</a>", child.repeat(100_000));
    check(&wide("<b x='1'/>"), "//@x ! (replace value of node . with 2)", &wide("<b x='2'/>"));
    let deep = |name: &str| format!("<{name}>").repeat(100_000) + &format!("</{name}>").repeat(100_000);
    check(&deep("a"), "//a ! (rename node . as 'b')", &deep("b"));
}
