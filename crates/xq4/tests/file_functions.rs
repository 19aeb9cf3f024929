//! The `file:` functions, each case in a new directory `granted` that holds `a.txt` and `sub/b.xml`.

use std::fs;
use std::path::Path;

use tempfile::TempDir;
use xq4::{Compiler, FileSystem};

fn sandbox() -> TempDir {
    let outer = tempfile::tempdir().unwrap();
    fs::create_dir_all(outer.path().join("granted/sub")).unwrap();
    for (name, content) in [("granted/a.txt", "one\r\ntwo\n"), ("granted/sub/b.xml", "<b/>"), ("outside.txt", "kept")] {
        fs::write(outer.path().join(name), content).unwrap();
    }
    outer
}

fn writable(outer: &Path) -> FileSystem {
    FileSystem::directory(outer.join("granted")).writable()
}

fn outcome(files: FileSystem, query: &str) -> String {
    let value = Compiler::new().resolver(files).xquery(query).and_then(|query| query.run().value());
    value.map_or_else(|error| format!("!{}", error.code()), |value| value.to_string().replace('\\', "/"))
}

#[track_caller]
fn check(query: &str, expected: &str) {
    let outer = sandbox();
    assert_eq!(outcome(writable(outer.path()), query), expected, "{query}");
}

#[test]
fn reads() {
    check("file:read-text-lines('a.txt'), string-length(file:read-text('a.txt')), file:size('a.txt')", "one two 8 9");
    check("bin:decode-string(file:read-binary('a.txt', 1, 2)), file:size('.', true())", "ne 13");
    check("file:exists('x'), file:is-dir('sub'), file:is-file('sub')", "false true false");
    check("file:read-binary('a.txt', 8, 2)", "!out-of-range");
    check("file:read-text('x')", "!not-found");
    check("file:read-text('sub')", "!is-dir");
    check("file:write-binary('x', bin:hex('41FF')), file:read-text('x')", "!io-error");
    check("file:write-binary('x', bin:hex('41FF01')), file:read-text('x', { 'fallback': true() })", "A��");
}

#[test]
fn writes_in_order() {
    check(
        "file:write-text('a.txt', 'x'), file:append-text-lines('a.txt', ('y', 'z')), file:read-text-lines('a.txt')",
        "xy z",
    );
    check("file:write('x', <a/>), file:append('x', <b/>), file:read-text('x')", "<a/><b/>");
    check("file:write-binary('a.txt', bin:hex('4E'), 1), head(file:read-text-lines('a.txt'))", "oNe");
    check("('é', 'b') ! file:append-text('x', ., 'utf-16'), xs:hexBinary(file:read-binary('x'))", "FFFEE9006200");
    check("file:write-binary('x', bin:hex('FEFF')), file:append-text('x', 'b', 'UTF-16'), file:read-text('x')", "b");
    check("try { file:write-text('a.txt', 'é', 'US-ASCII') } catch file:io-error { file:size('a.txt') }", "9");
    check("file:write-text('none/x', '')", "!no-dir");
}

#[test]
fn lists() {
    check("file:list('.'), file:list('.', true(), '?.x*'), file:children('sub')", "a.txt sub/ sub/b.xml sub/b.xml");
    check("file:descendants('.', { 'filter': file:is-file#1 })", "./a.txt ./sub/b.xml");
    check("count(file:descendants('.', { 'depth': 0 })), count(file:descendants('.', { 'recurse': false#0 }))", "2 2");
    check("file:list('a.txt')", "!no-dir");
}

#[test]
fn creates_copies_moves_and_deletes() {
    check(
        "file:copy('sub', 'c/d'), file:move('a.txt', 'c'), file:list('.', true(), '*.*')",
        "c/a.txt c/d/b.xml sub/b.xml",
    );
    check("file:copy('a.txt', '.'), file:move('a.txt', 'a.txt'), file:size('a.txt')", "9");
    check("file:copy('sub', 'sub/inner')", "!cyclic");
    check("file:copy('sub', 'a.txt')", "!exists");
    check("file:create-dir('a.txt/x')", "!exists");
    check("file:delete('sub')", "!is-dir");
    check("file:delete('sub', true()), file:delete('x'), file:list('.')", "a.txt");
    check("file:is-file(file:create-temp-file('p', '.s', file:create-temp-dir(dir := '.')))", "true");
}

#[test]
fn works_on_paths() {
    check(
        "file:name('x/y/'), file:is-absolute('x'), file:parent('sub/b.xml') = file:resolve-path('sub')",
        "y false true",
    );
    check("file:resolve-path('../a.txt', file:resolve-path('sub/b.xml')) = file:current-dir() || 'a.txt'", "true");
    check("file:exists(file:path-to-uri('a.txt')), file:name(file:path-to-native('sub/.'))", "true sub");
    check("file:resolve-path('a', 'b')", "!is-relative");
}

#[test]
fn keeps_to_what_the_host_grants() {
    let outer = sandbox();
    for query in [
        "file:read-text('../outside.txt')",
        "file:delete('sub/../../outside.txt')",
        "file:copy('a.txt', '../outside.txt')",
        "file:move('../outside.txt', 'x')",
        "file:list('..')",
    ] {
        assert_eq!(outcome(writable(outer.path()), query), "!io-error", "{query}");
    }
    assert_eq!(outcome(FileSystem::directory(outer.path()), "file:write-text('outside.txt', '')"), "!io-error");
    assert_eq!(fs::read_to_string(outer.path().join("outside.txt")).unwrap(), "kept");
}

#[cfg(unix)]
#[test]
fn does_not_follow_links_out() {
    let outer = sandbox();
    std::os::unix::fs::symlink(outer.path(), outer.path().join("granted/sub/link")).unwrap();
    let run = |query| outcome(writable(outer.path()), query);
    assert_eq!(run("file:read-text('sub/link/outside.txt')"), "!io-error");
    assert_eq!(run("file:list('sub', true())"), "b.xml link");
    assert_eq!(run("file:delete('sub', true()), file:list('.')"), "a.txt");
    assert!(outer.path().join("outside.txt").exists());
}
