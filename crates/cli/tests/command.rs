//! Drives the real binary through each option and exit status.

use std::io::{Read, Write};
use std::process::{Command, Stdio};

use tempfile::TempDir;

const FILES: &[(&str, &str)] = &[
    ("a.xml", r#"<r id="a"><n>1</n><n>2</n></r>"#),
    ("b.xml", r#"<r id="b"><n>3</n></r>"#),
    ("bad.xml", "<r>\n<n></r>"),
    ("ns.xml", r#"<r xmlns="urn:x"><n>1</n></r>"#),
    ("secret.txt", "hidden"),
    ("o.json", r#"{"n": [1, 2], "s": "a/b"}"#),
    ("o.jsonl", "{\"n\": 1}\n{\"n\": 2}\n"),
    ("t.csv", "name;n\r\nAda;1\r\nBo;2\r\n"),
    ("p.html", "<p>one<p>two"),
    ("sub/q.xq", "import module namespace m = 'urn:m' at 'm.xqm';\nm:f(count(//n))"),
    (
        "sub/m.xqm",
        "module namespace m = 'urn:m';\ndeclare function m:f($n) { if ($n = 0) then 1 idiv $n else m:f($n - 1) + 1 };",
    ),
];

struct Place(TempDir);

struct Outcome {
    status: i32,
    out: String,
    err: String,
}

impl Place {
    fn new() -> Place {
        let directory = TempDir::new().unwrap();
        std::fs::create_dir(directory.path().join("sub")).unwrap();
        FILES.iter().for_each(|(name, content)| std::fs::write(directory.path().join(name), content).unwrap());
        Place(directory)
    }

    fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_xq4"));
        command.args(arguments).current_dir(self.0.path()).env("XQ4_HISTORY", self.0.path().join("history"));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    fn feed(&self, input: &str, arguments: &[&str]) -> Outcome {
        let mut child = self.command(arguments).spawn().unwrap();
        // The command may end without reading it.
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        let output = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome { status: output.status.code().unwrap(), out: text(output.stdout), err: text(output.stderr) }
    }

    #[track_caller]
    fn prints(&self, arguments: &[&str], expected: &str) {
        let Outcome { status, out, err } = self.feed("", arguments);
        assert_eq!((status, out.as_str(), err.as_str()), (0, expected, ""));
    }

    #[track_caller]
    fn fails(&self, arguments: &[&str], expected_status: i32, parts: &[&str]) -> String {
        let Outcome { status, out, err } = self.feed("", arguments);
        assert_eq!(status, expected_status, "{err}");
        parts.iter().for_each(|part| assert!(err.contains(part), "no `{part}` in:\n{err}"));
        out
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.path().join(name)).unwrap()
    }
}

#[test]
fn prints_each_item_on_a_line() {
    let place = Place::new();
    place.prints(
        &["//n[1], //@id, //n[2]/text(), '<', {'k': [1]}, abs#1", "a.xml"],
        "<n>1</n>\nid=\"a\"\n2\n<\n{\"k\":[1]}\nfn:abs#1\n",
    );
    place.prints(&["-1"], "-1\n");
    place.prints(&["()"], "");
}

#[test]
fn reads_standard_input_only_when_it_is_needed() {
    let place = Place::new();
    assert_eq!(place.feed("<a><b/></a>", &["count(//*)"]).out, "2\n");
    assert_eq!(place.feed(" [1, 2]", &["?2", "-"]).out, "2\n");
    assert_eq!(place.feed("not XML", &["1 + 1"]).out, "2\n");
    place.fails(&["//n"], 5, &["XPDY0002"]);
}

#[test]
fn reads_each_format() {
    let place = Place::new();
    place.prints(&["sum(?n?*), ?s", "o.json"], "3\na/b\n");
    place.prints(&["count(.), sum(?n)", "o.jsonl"], "2\n3\n");
    place.prints(&[".[?n > 1]?name", "t.csv"], "Bo\n");
    place.prints(&["//*:p ! string()", "p.html"], "one\ntwo\n");
    place.prints(&["upper-case(.)", "secret.txt"], "HIDDEN\n");
    place.prints(&["--input", "text", "substring(., 1, 2)", "a.xml"], "<r\n");
    place.fails(&["--input", "json", ".", "a.xml"], 2, &["FOJS0001", "a.xml:1:1"]);
}

#[test]
fn reads_the_encoding_that_is_named() {
    let place = Place::new();
    let files: [(&str, &[u8], &str); 6] = [
        ("e.csv", b"price\r\n\x805\r\n", "?price"),
        ("e.json", b"\"\x805\"", "."),
        ("e.jsonl", b"\"\x805\"\n", "."),
        ("e.txt", b"\x805", "."),
        ("e.xml", b"<?xml version='1.0' encoding='UTF-8'?><a>\x805</a>", "string()"),
        ("e.html", b"<p>\x805", "string()"),
    ];
    for (name, content, query) in files {
        std::fs::write(place.0.path().join(name), content).unwrap();
        // A page is read all the same, as in a browser.
        place.fails(&[query, name], if name == "e.html" { 0 } else { 2 }, &["0x80 is not valid UTF-8", "--encoding"]);
        place.prints(&["--encoding", "windows-1252", query, name], "€5\n");
    }
    assert_eq!(place.feed("\u{FEFF}<a>€</a>", &["--encoding", "windows-1252", "string()"]).out, "€\n");
    place.fails(&["--encoding", "ascii", ".", "e.xml"], 2, &["US-ASCII", "e.xml:1:42"]);
    place.fails(&["--encoding", "morse", ".", "a.xml"], 2, &["`morse` is not known"]);
}

#[test]
fn says_when_the_format_was_a_guess() {
    let place = Place::new();
    for input in ["a,b\n1,2\n", "\"a\",b\n1,2\n"] {
        assert!(place.feed(input, &["."]).err.contains("--input"));
        assert!(!place.feed(input, &["--input", "xml", "."]).err.contains("--input"));
    }
}

#[test]
fn binds_variables_as_text() {
    let place = Place::new();
    place.prints(&["--var", "n=2", "--var", "q=1 + 1=", "$n * 2, $q, type-of($q)"], "4\n1 + 1=\nxs:untypedAtomic\n");
    place.prints(&["--var", "n=2", "declare variable $n as xs:integer external; type-of($n)"], "xs:integer\n");
    place.fails(&["--var", "n", "1"], 2, &["`=`"]);
}

#[test]
fn handles_namespaces() {
    let place = Place::new();
    place.prints(&["--ns", "x=urn:x", "count(//x:n)", "ns.xml"], "1\n");
    place.prints(&["--ns", "=urn:x", "count(//n)", "ns.xml"], "1\n");
    place.prints(&["--any-ns", "count(//n)", "ns.xml"], "1\n");
    place.fails(&["//n", "ns.xml"], 0, &["--any-ns", "--ns =urn:x"]);
    place.prints(&["//Q{urn:x}none", "ns.xml"], "");
    place.prints(&["//none", "a.xml"], "");
}

#[test]
fn serializes_by_a_method() {
    let place = Place::new();
    place.prints(&["--method", "text", ".", "a.xml"], "12");
    place.prints(&["--method", "json", "--param", "escape-solidus=no", "?s", "o.json"], "\"a/b\"");
    place.prints(&["--indent", ".", "b.xml"], "<r id=\"b\">\n  <n>3</n>\n</r>\n");
    place.prints(&["declare option output:item-separator '|'; 1, 2"], "1|2");
    place.prints(&["--method", "text", ".", "a.xml", "b.xml"], "12\n3\n");
    place.fails(&["--method", "pdf", "1"], 2, &["pdf"]);
    place.fails(&["--param", "colour=red", "1"], 2, &["colour"]);
}

#[test]
fn replaces_the_output_file_only_on_success() {
    let place = Place::new();
    place.prints(&["-o", "a.xml", "//n[1]", "a.xml"], "");
    assert_eq!(place.read("a.xml"), "<n>1</n>\n");
    place.fails(&["-o", "a.xml", "1, error()"], 5, &["FOER0000"]);
    place.fails(&["-o", "a.xml", "1", "b.xml", "bad.xml"], 2, &["bad.xml"]);
    assert_eq!(place.read("a.xml"), "<n>1</n>\n");
    assert!(
        std::fs::read_dir(place.0.path()).unwrap().all(|entry| !entry
            .unwrap()
            .file_name()
            .to_str()
            .unwrap()
            .starts_with('.'))
    );
    place.fails(&["-o", "missing/a.xml", "1"], 2, &["missing/a.xml"]);
}

#[test]
fn tests_the_result() {
    let place = Place::new();
    for (query, status) in [("()", 1), ("false()", 1), ("0", 0), ("false(), false()", 0), ("true()", 0)] {
        assert_eq!(place.feed("", &["-e", query]).status, status, "{query}");
    }
    place.prints(&["-e", "//n[. = 3]", "b.xml", "a.xml"], "<n>3</n>\n");
}

#[test]
fn keeps_many_files_in_order_and_goes_past_a_bad_one() {
    let place = Place::new();
    for threads in ["1", "3"] {
        let arguments = ["-j", threads, "string(/r/@id)", "a.xml", "bad.xml", "b.xml", "missing.xml", "a.xml"];
        assert_eq!(place.fails(&arguments, 2, &["bad.xml:2:4", "missing.xml"]), "a\nb\na\n");
        assert_eq!(
            place.fails(&["-j", threads, "exactly-one(//n)", "a.xml", "b.xml"], 5, &["FORG0005", "a.xml"]),
            "<n>3</n>\n"
        );
    }
}

#[test]
fn places_errors_and_suggests_names() {
    let place = Place::new();
    place.fails(&["1 +\n  coutn(1)"], 3, &["XPST0017", "query:2:3", "did you mean `count`", "coutn(1)"]);
    place.fails(&["let $total := 1 return $totl"], 3, &["XPST0008", "did you mean `$total`"]);
    place.fails(&["--xpath", "<a/>"], 3, &["XPST0003", "query:1:1"]);
    place.fails(&["1 +"], 3, &["XPST0003", "query:1:4"]);
    place.fails(
        &["-f", "sub/q.xq", "a.xml"],
        5,
        &["FOAR0001", "m.xqm:2:47", "in m:f#1", "in the query at sub/q.xq:2:1"],
    );
    place.fails(&["-f", "missing.xq"], 2, &["missing.xq"]);
    place.fails(&["--frobnicate"], 2, &["--frobnicate"]);
    assert_eq!(place.fails(&["1, 1 idiv 0"], 5, &["FOAR0001"]), "1\n");
}

#[test]
fn explains_and_times() {
    let place = Place::new();
    assert!(!place.feed("", &["--explain", "2 * 3"]).out.contains("Multiply"));
    assert!(place.feed("", &["--explain", "--no-optimize", "2 * 3"]).out.contains("Multiply"));
    assert_eq!(
        place.fails(&["--time", "--repeat", "3", "count(//n)", "a.xml"], 0, &["load: ", "compile: ", "run: "]),
        "2\n"
    );
    assert_eq!(place.fails(&["trace(1, 'seen')"], 0, &["seen"]), "1\n");
}

#[test]
fn ends_quietly_when_the_pipe_closes() {
    let place = Place::new();
    let mut child = place.command(&["(1 to 100000000000) ! (. * 2)"]).spawn().unwrap();
    let mut start = [0; 4];
    child.stdout.take().unwrap().read_exact(&mut start).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((&start, output.status.code(), output.stderr), (b"2\n4\n", Some(0), Vec::new()));
}

#[test]
fn describes_itself() {
    let place = Place::new();
    assert!(place.feed("", &["--help"]).out.contains("Examples:"));
    assert!(place.feed("", &["--version"]).out.starts_with("xq4 "));
    assert!(place.feed("", &["--completions", "bash"]).out.contains("--any-ns"));
    place.prints(&["--function", "abs"], "fn:abs($value as xs:numeric?) as xs:numeric?\n");
    place.fails(&["--function", "frobnicate"], 2, &["frobnicate"]);
}

#[test]
fn the_prompt_keeps_declarations_and_goes_past_errors() {
    let place = Place::new();
    let typed = "declare variable $k := 10;\ndeclare namespace p = 'u';\nsum(//n) *\n$k\nnope()\n:load b.xml\nsum(//n)\n:reset\n$k\n:quit\n1\n";
    let Outcome { status, out, err } = place.feed(typed, &["--repl", "a.xml"]);
    assert_eq!((status, out.replace("xq4> ", "").replace("...> ", "").as_str()), (0, "30\n3\n"), "{err}");
    assert!(err.contains("XPST0017") && err.contains("XPST0008"), "{err}");
    assert!(place.read("history").contains("nope()"));
}
