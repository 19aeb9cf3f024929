//! No route leads a query to what it was not given.

use std::fs;
use std::path::Path;

use tempfile::TempDir;
use xq4::{Compiler, FileSystem};

const PARAMETERS: &str = "<serialization-parameters xmlns='http://www.w3.org/2010/xslt-xquery-serialization'>\
                          <item-separator value='secret'/></serialization-parameters>";

/// Expressions whose results hold `secret` if they can read the directory `DIR/`.
const ROUTES: &[&str] = &[
    "doc('DIR/a.xml')",
    "unparsed-text('DIR/a.txt')",
    "unparsed-text-lines('DIR/a.txt')",
    "bin:decode-string(unparsed-binary('DIR/a.txt'))",
    "json-doc('DIR/a.json')",
    "csv-doc('DIR/a.txt')?rows?*",
    "collection('DIR/members')",
    "uri-collection('DIR/members')",
    "'secret'[doc-available('DIR/a.xml')]",
    "'secret'[unparsed-text-available('DIR/a.txt')]",
    "file:read-text('DIR/a.txt')",
    "file:list('DIR/members')",
    "'secret'[file:exists('DIR/a.txt')]",
    "function-lookup(#fn:unparsed-text, 1)('DIR/a.txt')",
    "function-lookup(#fn:function-lookup, 2)(#file:read-text, 1)('DIR/a.txt')",
    "for-each('DIR/a.txt', unparsed-text#1)",
    "apply(unparsed-text(?), ['DIR/a.txt'])",
    "load-xquery-module('urn:a', { 'location-hints': 'DIR/a.xqm', 'trusted': true() })?variables?*",
    r#"parse-xml('<!DOCTYPE a [<!ENTITY e SYSTEM "DIR/a.txt">]><a>&amp;e;</a>', { 'trusted': true() })"#,
    r#"parse-xml('<!DOCTYPE a SYSTEM "DIR/a.dtd"><a>&amp;e;</a>', { 'trusted': true() })"#,
    r#"parse-xml('<a><include xmlns="http://www.w3.org/2001/XInclude" href="DIR/a.xml"/></a>',
                 { 'trusted': true(), 'xinclude': true() })"#,
];

/// The same, for a prolog.
const PROLOG_ROUTES: &[&str] = &[
    "import module namespace a = 'urn:a' at 'DIR/a.xqm'; $a:a",
    "declare option output:parameter-document 'DIR/p.xml'; 1, 2",
];

/// A directory that holds an empty `granted` and a full `private`.
fn place() -> TempDir {
    let place = tempfile::tempdir().unwrap();
    fs::create_dir(place.path().join("granted")).unwrap();
    fs::create_dir_all(place.path().join("private/members")).unwrap();
    for (name, content) in [
        ("a.xml", "<a>secret</a>"),
        ("a.txt", "secret"),
        ("a.json", "\"secret\""),
        ("a.dtd", "<!ENTITY e 'secret'>"),
        ("a.xqm", "module namespace a = 'urn:a'; declare variable $a:a := 'secret';"),
        ("p.xml", PARAMETERS),
        ("members/secret.xml", "<a>secret</a>"),
    ] {
        fs::write(place.path().join("private").join(name), content).unwrap();
    }
    place
}

fn reveals(compiler: &Compiler, query: &str) -> bool {
    let outcome = compiler.xquery(query).and_then(|query| query.run().serialize());
    outcome.unwrap_or_else(|error| error.to_string()).contains("secret")
}

fn through(routes: &[&str], directory: &Path) -> Vec<String> {
    routes.iter().map(|route| route.replace("DIR", &FileSystem::uri_of(directory))).collect()
}

fn all_routes(directory: &Path) -> Vec<String> {
    through(&[ROUTES, PROLOG_ROUTES].concat(), directory)
}

fn unrestricted() -> Compiler {
    Compiler::new().resolver(FileSystem::unrestricted())
}

/// A query that evaluates an expression in a module that it loads.
fn in_module(expression: &str, is_trusted: bool) -> String {
    let module = format!("module namespace m = 'urn:m'; declare variable $m:v := {expression};");
    let content = module.replace('&', "&amp;").replace('"', "&quot;");
    format!(r#"load-xquery-module('urn:m', {{ 'content': "{content}", 'trusted': {is_trusted}() }})?variables?*"#)
}

#[test]
fn nothing_is_granted_by_default() {
    let place = place();
    for route in all_routes(&place.path().join("private")) {
        assert!(reveals(&Compiler::new().allow_directory(place.path()), &route), "{route}");
        assert!(!reveals(&Compiler::new(), &route), "{route}");
    }
}

#[test]
fn a_granted_directory_cannot_be_left() {
    let place = place();
    let granted = place.path().join("granted");
    let mut ways_out =
        vec![place.path().join("private"), granted.join("../private"), granted.join("none/../../private")];
    #[cfg(unix)]
    for (target, link, way) in [("../private", "link", "link"), ("..", "up", "up/private")] {
        std::os::unix::fs::symlink(target, granted.join(link)).unwrap();
        ways_out.push(granted.join(way));
    }
    let compiler = Compiler::new().allow_directory(&granted);
    let relative = ["../private", "%2E%2E/private", "..%2Fprivate", "link"];
    let relative = relative.iter().flat_map(|way| ROUTES.iter().map(|route| route.replace("DIR", way)));
    for route in ways_out.iter().flat_map(|way| all_routes(way)).chain(relative) {
        assert!(!reveals(&compiler, &route), "{route}");
    }
}

#[test]
fn an_untrusted_module_gets_nothing_that_its_caller_has() {
    let place = place();
    for route in through(ROUTES, &place.path().join("private")) {
        assert!(reveals(&unrestricted(), &in_module(&route, true)), "{route}");
        assert!(!reveals(&unrestricted(), &in_module(&route, false)), "{route}");
        assert!(!reveals(&unrestricted(), &in_module(&in_module(&route, true), false)), "{route}");
        // What the caller has read stays in the run's caches.
        let after_caller = format!("if (string-join({route}) = '') then () else {}", in_module(&route, false));
        assert!(!reveals(&unrestricted(), &after_caller), "{route}");
    }
}

#[test]
fn environment_variables_need_a_grant() {
    let place = place();
    for route in ["environment-variable('CARGO_PKG_NAME')", "function-lookup(#fn:available-environment-variables, 0)()"]
    {
        let query = format!("'secret'[exists({route})]");
        assert!(reveals(&unrestricted(), &query));
        assert!(!reveals(&unrestricted(), &in_module(&query, false)));
        assert!(!reveals(&Compiler::new(), &query));
        assert!(!reveals(&Compiler::new().allow_directory(place.path()), &query));
    }
}

#[test]
fn writing_needs_a_grant() {
    let place = place();
    let target = place.path().join("granted/new.txt");
    let query = format!("file:write-text('{}', 'text')", FileSystem::uri_of(&target));
    let read_only = Compiler::new().allow_directory(place.path());
    for (compiler, query) in
        [(Compiler::new(), &query), (read_only, &query), (unrestricted(), &in_module(&query, false))]
    {
        assert!(compiler.xquery(query).unwrap().run().value().is_err() && !target.exists());
    }
    assert!(unrestricted().xquery(&query).unwrap().run().value().is_ok() && target.exists());
}
