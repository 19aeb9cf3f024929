//! Runs the shell cases in `cases/`.
//!
//! A case is a `## title`, `$ command` lines that run as one script in an empty folder, and then all that they print,
//! on standard output and standard error.

#![cfg(unix)]

use std::path::Path;
use std::process::{Command, Stdio};

fn printed(script: &str) -> String {
    let (folder, binaries) = (tempfile::tempdir().unwrap(), Path::new(env!("CARGO_BIN_EXE_xq4")).parent().unwrap());
    let script = format!("PATH='{}':$PATH; exec 2>&1\n{script}", binaries.display());
    let output = Command::new("bash").args(["-c", &script]).current_dir(&folder).stdin(Stdio::null()).output().unwrap();
    String::from_utf8_lossy(&output.stdout).into_owned()
}

fn check(cases: &str) {
    let mut failures = Vec::new();
    for case in cases.split("## ").skip(1) {
        let (title, rest) = case.split_once('\n').unwrap();
        let (commands, expected): (Vec<_>, Vec<_>) = rest.trim_end().lines().partition(|line| line.starts_with("$ "));
        let actual = printed(&commands.iter().map(|line| &line[2..]).collect::<Vec<_>>().join("\n"));
        if !actual.trim_end().lines().map(str::trim_end).eq(expected) {
            failures.push(format!("## {title}\n{actual}"));
        }
    }
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

#[test]
fn reading() {
    check(include_str!("cases/reading.txt"));
}

#[test]
fn writing() {
    check(include_str!("cases/writing.txt"));
}

#[test]
fn editing() {
    check(include_str!("cases/editing.txt"));
}

#[test]
fn messages() {
    check(include_str!("cases/messages.txt"));
}

#[test]
fn streaming() {
    check(include_str!("cases/streaming.txt"));
}
