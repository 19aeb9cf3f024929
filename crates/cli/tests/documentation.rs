//! The commands in the docs give the output shown, and the function reference is up to date.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

#[test]
#[cfg(unix)]
fn the_commands_in_console_blocks_print_what_follows_them() {
    let pages = std::fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let binaries = Path::new(env!("CARGO_BIN_EXE_xq4")).parent().unwrap();
    let mut count = 0;
    for page in pages.chain([repository().join("README.md")]) {
        let text = std::fs::read_to_string(&page).unwrap();
        let blocks = text.split("```console").skip(1).map(|rest| rest.split("\n```").next().unwrap());
        for example in blocks.flat_map(|block| block.split("\n$ ").skip(1)) {
            let (command, expected) = example.split_once('\n').unwrap_or((example, ""));
            let script = format!(
                "PATH='{}':$PATH; {} 2>&1",
                binaries.display(),
                command.replace("cargo run --release --", "xq4")
            );
            let output = Command::new("sh")
                .args(["-c", &script])
                .current_dir(repository())
                .stdin(Stdio::null())
                .output()
                .unwrap();
            let lines = |text: &str| text.trim_end().lines().map(|line| line.trim_end().to_owned()).collect::<Vec<_>>();
            assert_eq!(
                lines(&String::from_utf8_lossy(&output.stdout)),
                lines(expected),
                "{command} in {}",
                page.display()
            );
            count += 1;
        }
    }
    assert!(count > 0);
}

/// `XQ4_UPDATE=1 cargo test -p xq4-cli --test documentation` rewrites the page.
#[test]
fn the_function_reference_matches_the_declarations() {
    let mut functions: Vec<_> = xq4::functions().collect();
    functions.sort_by_key(|function| (!function.name().starts_with("fn:"), function.name()));
    let mut page = String::from(
        "# Functions\n\nEvery built-in function, apart from the constructors of types such as `xs:date`. \
         This page is generated from the\ndeclarations in `stdlib/`. `xq4 --function NAME` prints one signature.\n",
    );
    let prefix = |function: &xq4::Signature| function.name().split(':').next().unwrap();
    for family in functions.chunk_by(|a, b| prefix(a) == prefix(b)) {
        let signatures: String = family.iter().map(|function| format!("{function}\n")).collect();
        page += &format!("\n## {}\n\n```xquery\n{signatures}```\n", prefix(&family[0]));
    }
    let path = repository().join("docs/functions.md");
    if std::env::var_os("XQ4_UPDATE").is_some() {
        std::fs::write(&path, &page).unwrap();
    }
    assert!(std::fs::read_to_string(path).unwrap() == page, "docs/functions.md is out of date; set XQ4_UPDATE=1");
}
