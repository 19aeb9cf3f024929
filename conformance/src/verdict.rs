//! What became of a case.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Pass,
    Fail,
    WrongError,
    Skip,
    Timeout,
    Panic,
}

impl Status {
    pub const ALL: [Status; 6] =
        [Status::Pass, Status::Fail, Status::WrongError, Status::Skip, Status::Timeout, Status::Panic];

    pub fn name(self) -> &'static str {
        match self {
            Status::Pass => "pass",
            Status::Fail => "fail",
            Status::WrongError => "wrong-error",
            Status::Skip => "skip",
            Status::Timeout => "timeout",
            Status::Panic => "panic",
        }
    }

    pub fn named(name: &str) -> Option<Status> {
        Status::ALL.into_iter().find(|status| status.name() == name)
    }
}

pub struct Verdict {
    pub status: Status,
    /// One line, with no tab and no other control character.
    pub detail: String,
}

impl Verdict {
    pub fn new(status: Status, detail: impl AsRef<str>) -> Verdict {
        let mut line = String::new();
        for c in detail.as_ref().chars() {
            match c.is_control() || matches!(c, '\u{2028}' | '\u{2029}' | '\u{FFFE}' | '\u{FFFF}') {
                true => line.extend(c.escape_default()),
                false => line.push(c),
            }
        }
        Verdict { status, detail: line }
    }
}

pub struct CaseResult {
    pub set: String,
    pub case: String,
    pub verdict: Verdict,
    pub seconds: f64,
}

impl CaseResult {
    pub fn is_failure(&self) -> bool {
        !matches!(self.verdict.status, Status::Pass | Status::Skip)
    }
}

/// The start of a text that may be too long for a detail.
pub fn brief(text: &str) -> String {
    const SHOWN: usize = 240;
    text.char_indices().nth(SHOWN).map_or_else(|| text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}
