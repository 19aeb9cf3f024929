//! Runs the cases in `tests/queries/*.txt`, each with and without the optimiser.
//!
//! A case is a query, then ` ==> `, then its items separated by spaces, or `!` and an error code. An indented line
//! continues the case. Lines that start with `#` are comments.

use std::path::Path;
use std::time::Duration;

fn outcome(query: &str, is_optimized: bool) -> Result<String, xq4::Error> {
    let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/files");
    let query = xq4::Compiler::new().allow_directory(directory).optimize(is_optimized).xquery(query)?;
    Ok(query.run().timeout(Duration::from_secs(60)).value()?.to_string())
}

fn failures(file: &Path) -> Vec<String> {
    let text = std::fs::read_to_string(file).unwrap();
    let mut cases: Vec<(usize, String)> = Vec::new();
    for (number, line) in (1..).zip(text.lines()).filter(|(_, line)| !line.is_empty() && !line.starts_with("# ")) {
        match cases.last_mut() {
            Some((_, case)) if line.starts_with(' ') => *case += &format!(" {}", line.trim_start()),
            _ => cases.push((number, line.to_owned())),
        }
    }
    assert!(!cases.is_empty(), "{} has no cases", file.display());
    let mut failures = Vec::new();
    for (number, case) in cases {
        let place = format!("{}:{number}", file.file_name().unwrap().display());
        let (query, expected) = case.rsplit_once(" ==>").unwrap_or_else(|| panic!("{place} has no ` ==>`"));
        for is_optimized in [true, false] {
            let outcome = outcome(query, is_optimized);
            if outcome.as_ref().map_or_else(|error| format!("!{}", error.code()), String::clone).trim()
                != expected.trim()
            {
                failures.push(format!(
                    "{place}: {query}\n  expected{expected}\n  got {outcome:?} (optimised: {is_optimized})"
                ));
                break;
            }
        }
    }
    failures
}

#[test]
fn every_case_gives_its_result() {
    let files = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/queries")).unwrap();
    let failures: Vec<_> = files.flat_map(|file| failures(&file.unwrap().path())).collect();
    assert!(failures.is_empty(), "{} cases failed:\n{}", failures.len(), failures.join("\n"));
}
