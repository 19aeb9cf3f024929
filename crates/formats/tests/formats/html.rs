use xq4_formats::html::{self, MAX_DEPTH, Options};

use crate::{check, node, show};

fn body(bytes: &[u8]) -> String {
    let page = show(node(html::parse_bytes(bytes, &Options::default())));
    page.split_once("<body>").map_or(page.as_str(), |(_, rest)| rest.trim_end_matches("</body></html>")).to_owned()
}

#[test]
fn pages_are_repaired_as_in_a_browser() {
    check::<&[u8]>(
        body,
        &[
            (b"", r#"<html xmlns="http://www.w3.org/1999/xhtml"><head/><body/></html>"#),
            (b"<P CLASS=a>x&nbsp;<p>y<br>", "<p class=\"a\">x\u{A0}</p><p>y<br/></p>"),
            (b"<b>1<p>2</b>3", "<b>1</b><p><b>2</b>3</p>"),
            (b"<table>x<td>y", "x<table><tbody><tr><td>y</td></tr></tbody></table>"),
            (b"<o:p xmlns:o=u @a=1><!--a--b--->", r#"<oU00003Ap U000040a="1"><!--a- -b- --></oU00003Ap>"#),
            (b"x<template><i>y</i></template>", "x<template><i>y</i></template>"),
            (
                b"<svg xlink:href=a>",
                r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" xlink:href="a"/>"#,
            ),
            (b"<!--<meta charset=koi8-r>--><meta charset='iso-8859-1'>\x80", "€"),
            (b"<meta http-equiv=Content-Type content='text/html; charset=koi8-r'>\xC1", "а"),
            (b"<p>\n\xE9\x80\x0B", "<p>\né€&#xB;</p>"),
            (b"<meta charset=utf-8><p>\n\xE9", "FODC0011 2:1"),
        ],
    );
}

#[test]
fn errors_and_limits() {
    let strict = Options { fail_on_error: true, ..Options::default() };
    assert!(html::parse("<!DOCTYPE html><title>a</title>", &strict).is_ok());
    assert_eq!(show(node(html::parse("<!DOCTYPE html>\n<p></q>", &strict))), "FODC0011 2:1");
    assert!(html::parse(&"<span>".repeat(MAX_DEPTH - 2), &Options::default()).is_ok());
    assert_eq!(body("<span>".repeat(MAX_DEPTH - 1).as_bytes()), "XPDY0130");
}

#[test]
fn a_zero_width_no_break_space_is_kept_wherever_it_falls() {
    for text in ["\u{FEFF}".repeat(2000), "a\u{FEFF}".repeat(2000)] {
        assert_eq!(body(format!("\u{FEFF}<p>{text}").as_bytes()), format!("<p>{text}</p>"));
    }
    assert_eq!(body("<p><script></script>\u{FEFF}".as_bytes()), "<p><script/>\u{FEFF}</p>");
}
