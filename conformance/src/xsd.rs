//! The XML Schema test suite, as `cases.tsv` lists it.
//!
//! Each line has `set/group/test`, `schema` or `instance`, the schema documents, the instance, and `valid` or
//! `invalid`. A `-` stands for no documents or no instance.

use std::path::Path;

use anyhow::{Context, Result};
use xq4::{Error, SchemaCompiler};

use crate::Options;
use crate::suite::Listed;
use crate::verdict::{Status, Verdict, brief};

pub struct Set {
    name: String,
    pub cases: Vec<Case>,
}

pub struct Case {
    /// `group/test`
    name: String,
    schemas: Vec<String>,
    instance: Option<String>,
    is_valid: bool,
}

pub fn read(suite: &Path) -> Result<Vec<Set>> {
    let path = suite.join("cases.tsv");
    let text = std::fs::read_to_string(&path).with_context(|| format!("cannot read {}", path.display()))?;
    let mut sets: Vec<Set> = Vec::new();
    for (line, number) in text.lines().zip(1..).filter(|(line, _)| !line.is_empty()) {
        let (name, case) = parse(line).with_context(|| format!("{}:{number}: this is not a case", path.display()))?;
        match sets.iter_mut().rfind(|set| set.name == name) {
            Some(set) => set.cases.push(case),
            None => sets.push(Set { name: name.into(), cases: vec![case] }),
        }
    }
    Ok(sets)
}

fn parse(line: &str) -> Option<(&str, Case)> {
    let columns: Vec<_> = line.split('\t').collect();
    let [name, kind @ ("schema" | "instance"), schemas, instance, verdict @ ("valid" | "invalid")] = columns[..] else {
        return None;
    };
    let (set, name) = name.split_once('/')?;
    let schemas = schemas.split(' ').filter(|&schema| schema != "-").map(str::to_owned).collect();
    let instance = (kind == "instance").then(|| instance.into());
    Some((set, Case { name: name.into(), schemas, instance, is_valid: verdict == "valid" }))
}

impl Set {
    pub fn listed(&self) -> Vec<Listed> {
        let names =
            |case: &Case| [&self.name, &case.name, case.name.split('/').next().unwrap_or_default()].map(str::to_owned);
        self.cases.iter().enumerate().map(|(index, case)| Listed { index, names: names(case), unmet: None }).collect()
    }
}

impl Case {
    pub fn run(&self, options: &Options) -> Verdict {
        match (self.objection(options), self.is_valid) {
            (Ok(None), true) => Verdict::new(Status::Pass, ""),
            (Ok(Some(objection)), false) => Verdict::new(Status::Pass, brief(&objection)),
            (Ok(None), false) => Verdict::new(Status::Fail, "expected invalid, found valid"),
            (Ok(Some(objection)), true) => Verdict::new(Status::Fail, format!("expected valid: {objection}")),
            (Err(error), _) => Verdict::new(Status::Fail, format!("no verdict: {error}")),
        }
    }

    /// Why the schema or the instance is invalid, if it is. A limit or an unreadable file is no verdict.
    fn objection(&self, options: &Options) -> Result<Option<String>, Error> {
        let compiler = SchemaCompiler::new().allow_directory(&options.suite).follow_hints(true);
        let schema =
            self.schemas.iter().fold(compiler, |compiler, path| compiler.path(options.suite.join(path))).compile();
        let outcome = match &self.instance {
            None => schema.map(|_| None),
            Some(path) => {
                let report = schema?.validate().path(options.suite.join(path));
                report.map(|report| report.faults().first().map(ToString::to_string))
            }
        };
        let is_verdict = |error: &Error| match &self.instance {
            None => error.code() != "XPDY0130" && error.input_location().is_some(),
            Some(_) => matches!(error.code(), "FODC0006" | "XQST0012"),
        };
        outcome.or_else(|error| if is_verdict(&error) { Ok(Some(error.to_string())) } else { Err(error) })
    }
}
