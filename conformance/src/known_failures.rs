//! The file that lists each case that does not pass, in each mode, with the reason.

use std::collections::{BTreeMap, HashSet};

use anyhow::{Context, Result};

use crate::Options;
use crate::verdict::{CaseResult, Status};

const HEADER: &str = "# set\tcase\tmode\tstatus\treason\n";
const NO_REASON: &str = "not yet explained";

/// The set, the case and the mode.
type Key = [String; 3];

pub struct KnownFailures {
    entries: BTreeMap<Key, (Status, String)>,
    mode: String,
    /// Whether every case runs, so that a line for any other is out of date.
    is_whole_suite: bool,
}

impl KnownFailures {
    pub fn read(options: &Options) -> Result<KnownFailures> {
        let path = &options.known_failures;
        let text = match options.update && !path.exists() {
            true => String::new(),
            false => std::fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?,
        };
        let lines = text.lines().zip(1..).filter(|(line, _)| !line.is_empty() && !line.starts_with('#'));
        let entries = lines.map(|(line, number)| {
            entry(line)
                .with_context(|| format!("{}:{number}: expected set, case, mode, status and reason", path.display()))
        });
        let entries = entries.collect::<Result<_>>()?;
        Ok(KnownFailures { entries, mode: options.mode(), is_whole_suite: options.filters.is_empty() })
    }

    fn key(&self, result: &CaseResult) -> Key {
        [result.set.clone(), result.case.clone(), self.mode.clone()]
    }

    /// The lines of this mode whose cases are not in the suite.
    fn stale(&self, results: &[CaseResult]) -> Vec<Key> {
        let present: HashSet<_> = results.iter().map(|result| self.key(result)).collect();
        let is_stale = |key: &&Key| self.is_whole_suite && key[2] == self.mode && !present.contains(*key);
        self.entries.keys().filter(is_stale).cloned().collect()
    }

    /// A line for each way in which the results differ from the file.
    pub fn differences(&self, results: &[CaseResult]) -> String {
        let difference = |result: &CaseResult| {
            let CaseResult { set, case, verdict, .. } = result;
            let listed = self.entries.get(&self.key(result)).map(|&(status, _)| status);
            (listed != result.is_failure().then_some(verdict.status)).then(|| {
                let listed = listed.map_or("not listed".into(), |status| format!("listed as {}", status.name()));
                format!("{set}\t{case}\t{} ({listed})\t{}\n", verdict.status.name(), verdict.detail)
            })
        };
        let stale = self.stale(results).into_iter().map(|[set, case, _]| format!("{set}\t{case}\tnot in the suite\n"));
        results.iter().filter_map(difference).chain(stale).collect()
    }

    /// The file's new text. A case that starts to fail takes its reason from another mode, if it has one there.
    pub fn updated(mut self, results: &[CaseResult]) -> String {
        self.stale(results).iter().for_each(|key| drop(self.entries.remove(key)));
        for result in results {
            let key = self.key(result);
            let own = self.entries.remove(&key).map(|(_, reason)| reason);
            if result.is_failure() {
                let others = self.entries.iter().filter(|(other, _)| other[..2] == key[..2]);
                let mut reasons = own.iter().chain(others.map(|(_, (_, reason))| reason));
                let reason = reasons.find(|&reason| reason != NO_REASON).map_or(NO_REASON, String::as_str).to_owned();
                self.entries.insert(key, (result.verdict.status, reason));
            }
        }
        let lines =
            self.entries.iter().map(|(key, (status, why))| format!("{}\t{}\t{why}\n", key.join("\t"), status.name()));
        std::iter::once(HEADER.to_owned()).chain(lines).collect()
    }
}

fn entry(line: &str) -> Option<(Key, (Status, String))> {
    let [set, case, mode, status, reason] = line.splitn(5, '\t').collect::<Vec<_>>()[..] else { return None };
    Some(([set, case, mode].map(str::to_owned), (Status::named(status)?, reason.to_owned())))
}
