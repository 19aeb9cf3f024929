//! The options for limits and trust, through the real binary.

use std::fs;
use std::process::{Command, Stdio};

use tempfile::TempDir;

const FILES: &[(&str, &str)] = &[
    ("input.xml", "<a>given</a>"),
    ("private.txt", "secret"),
    ("private.xml", "<a>secret</a>"),
    ("private.dtd", "<!ENTITY e 'secret'>"),
    ("private.xqm", "module namespace m = 'urn:m'; declare variable $m:v := 'secret';"),
    ("entity.xml", "<!DOCTYPE a [<!ENTITY e SYSTEM 'private.txt'>]><a>&e;</a>"),
    ("uses-dtd.xml", "<!DOCTYPE a SYSTEM 'private.dtd'><a>&e;</a>"),
    ("names-dtd.xml", "<!DOCTYPE a SYSTEM 'missing.dtd'><a>given</a>"),
];

struct Place(TempDir);

impl Place {
    fn new() -> Place {
        let directory = TempDir::new().unwrap();
        fs::create_dir(directory.path().join("secret-temp")).unwrap();
        FILES.iter().for_each(|(name, content)| fs::write(directory.path().join(name), content).unwrap());
        Place(directory)
    }

    /// The exit status, and all that was printed.
    fn run(&self, arguments: &[&str]) -> (i32, String) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_xq4"));
        command.args(arguments).current_dir(self.0.path()).stdin(Stdio::null()).env("PRIVATE", "secret");
        command.envs(["TMPDIR", "TMP"].map(|name| (name, self.0.path().join("secret-temp"))));
        let output = command.output().unwrap();
        let status = output.status.code().unwrap_or_else(|| panic!("{arguments:?} ended with {}", output.status));
        (status, String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    }

    #[track_caller]
    fn expect(&self, arguments: &[&str], expected_status: i32, part: &str) {
        let (status, printed) = self.run(arguments);
        assert!(status == expected_status && printed.contains(part), "{arguments:?} gave {status}:\n{printed}");
    }
}

#[test]
fn timeout() {
    let place = Place::new();
    place.expect(&["--timeout", "600", "sum((1 to 100_000) ! (. mod 7))"], 0, "300000");
    for query in ["declare function f() { f() }; try { f() } catch * { 0 }", "sum((1 to 9_999_999_999) ! (. mod 7))"] {
        place.expect(&["--timeout", "0.1", query], 5, "XPDY0130: the query ran out of time");
    }
    place.expect(&["--timeout", "soon", "1"], 2, "seconds");
}

/// Each run has a process to itself, so the limit can be approached from both sides.
#[test]
fn max_memory() {
    let place = Place::new();
    // Each of the strings is too small to be checked by itself. Together they take 64 MiB.
    let many_values = "let $text := string-join(replicate('x', 4000))
                       return try { array:size(array { (1 to 16_384) ! (. || $text) } => array:reverse()) } catch * { 0 }";
    place.expect(&["--max-memory", "200", many_values], 0, "16384");
    place.expect(&["--max-memory", "40", many_values], 5, "limit of 40 MiB");
    place.expect(&["--max-memory", "20", "try { string-join(1 to 99_999_999) } catch * { 0 }"], 5, "limit of 20 MiB");
    place.expect(&["--max-memory", "20", "sum((1 to 3_000_000) ! string-length(string()))"], 0, "19888896");
    place.expect(&["--max-memory", "0", "1"], 2, "--max-memory");
}

#[test]
fn a_limit_leaves_the_output_file_alone() {
    let place = Place::new();
    place.expect(&["--timeout", "0.1", "-o", "input.xml", "1, sum((1 to 9_999_999_999) ! (. mod 7))"], 5, "time");
    assert_eq!(fs::read_to_string(place.0.path().join("input.xml")).unwrap(), "<a>given</a>");
}

#[test]
fn sandbox() {
    let place = Place::new();
    for query in [
        "unparsed-text('private.txt')",
        "unparsed-text(resolve-uri('private.txt', base-uri()))",
        "doc(resolve-uri('private.xml', base-uri()))",
        "file:read-text(resolve-uri('private.txt', base-uri()))",
        "file:list('.')",
        "file:temp-dir()",
        "file:create-temp-file()",
        "environment-variable('PRIVATE')",
        "function-lookup(#fn:environment-variable, 1)('PRIVATE')",
        "import module namespace m = 'urn:m' at 'private.xqm'; $m:v",
        "load-xquery-module('urn:m', { 'location-hints': resolve-uri('private.xqm', base-uri()) })?variables?*",
        r#"parse-xml('<!DOCTYPE a SYSTEM "private.dtd"><a>&amp;e;</a>', { 'trusted': true(), 'base-uri': base-uri() })"#,
    ] {
        place.expect(&[query, "input.xml"], 0, "secret");
        let (_, printed) = place.run(&["--sandbox", query, "input.xml"]);
        assert!(!printed.contains("secret"), "{query}: {printed}");
    }
    place.expect(&["--sandbox", "string()", "input.xml"], 0, "given");
    place.expect(&["--sandbox", "file:delete(string(base-uri()))", "input.xml"], 5, "not granted");
    assert!(place.0.path().join("input.xml").exists());
}

#[test]
fn external_entities() {
    let place = Place::new();
    for file in ["entity.xml", "uses-dtd.xml"] {
        place.expect(&["string()", file], 2, "--external-entities");
        place.expect(&["--external-entities", "string()", file], 0, "secret");
    }
    place.expect(&["string()", "names-dtd.xml"], 0, "given");
    place.expect(&["--external-entities", "string()", "names-dtd.xml"], 2, "missing.dtd");
    // The option is about the inputs, and grants the query nothing.
    let query = "parse-xml(unparsed-text(resolve-uri('entity.xml', base-uri())), { 'trusted': true() })";
    place.expect(&["--sandbox", "--external-entities", query, "input.xml"], 5, "not granted");
}

#[test]
fn an_entity_bomb_is_refused() {
    let place = Place::new();
    let levels: String = (1..12).map(|n| format!("<!ENTITY e{n} '{}'>", format!("&e{};", n - 1).repeat(10))).collect();
    let bomb = format!("<!DOCTYPE a [<!ENTITY e0 '{}'>{levels}]><a>&e11;</a>", "x".repeat(1000));
    fs::write(place.0.path().join("bomb.xml"), bomb).unwrap();
    place.expect(&["1", "bomb.xml"], 2, "XPDY0130");
}
