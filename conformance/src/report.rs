//! The forms in which results are written.

use crate::canonical::escape;
use crate::verdict::{CaseResult, Status};

pub fn table<'a>(results: impl IntoIterator<Item = &'a CaseResult>) -> String {
    let line = |CaseResult { set, case, verdict, .. }: &CaseResult| {
        format!("{set}\t{case}\t{}\t{}\n", verdict.status.name(), verdict.detail)
    };
    results.into_iter().map(line).collect()
}

fn count(results: &[CaseResult], statuses: &[Status]) -> usize {
    results.iter().filter(|result| statuses.contains(&result.verdict.status)).count()
}

pub fn summary(results: &[CaseResult], mode: &str) -> String {
    let counts = Status::ALL.map(|status| format!("{} {}", count(results, &[status]), status.name()));
    format!("{mode}: {} cases: {}\n", results.len(), counts.join(", "))
}

pub fn junit(results: &[CaseResult], mode: &str) -> String {
    let mut xml = format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {}>\n", totals(mode, results));
    for set in results.chunk_by(|a, b| a.set == b.set) {
        xml += &format!("  <testsuite {}>\n", totals(&set[0].set, set));
        xml.extend(set.iter().map(junit_case));
        xml += "  </testsuite>\n";
    }
    xml + "</testsuites>\n"
}

fn totals(name: &str, results: &[CaseResult]) -> String {
    format!(
        r#"name="{}" tests="{}" failures="{}" errors="{}" skipped="{}" time="{:.3}""#,
        escape(name),
        results.len(),
        count(results, &[Status::Fail, Status::WrongError]),
        count(results, &[Status::Timeout, Status::Panic]),
        count(results, &[Status::Skip]),
        results.iter().map(|result| result.seconds).sum::<f64>(),
    )
}

fn junit_case(result: &CaseResult) -> String {
    let (status, message) = (result.verdict.status, escape(&result.verdict.detail));
    let content = match status {
        Status::Pass => String::new(),
        Status::Skip => format!(r#"<skipped message="{message}"/>"#),
        Status::Fail | Status::WrongError => format!(r#"<failure type="{}" message="{message}"/>"#, status.name()),
        Status::Timeout | Status::Panic => format!(r#"<error type="{}" message="{message}"/>"#, status.name()),
    };
    let (set, case, seconds) = (escape(&result.set), escape(&result.case), result.seconds);
    format!("    <testcase classname=\"{set}\" name=\"{case}\" time=\"{seconds:.3}\">{content}</testcase>\n")
}
