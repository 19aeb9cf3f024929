//! Runs one case.

use std::time::Instant;

use anyhow::{Context, Result, bail};
use xq4::Compiler;

use crate::assertions::{Comparisons, Judge, Outcome};
use crate::catalog::{Case, Element};
use crate::environment::{Environment, Sources};
use crate::verdict::{Status, Verdict};
use crate::{Language, Options};

/// What is kept from one case to the next.
#[derive(Default)]
pub struct Caches {
    sources: Sources,
    comparisons: Comparisons,
}

pub fn run(case: Case, options: &Options, caches: &mut Caches) -> Verdict {
    let start = Instant::now();
    let verdict = judge(case, options, caches).unwrap_or_else(|error| Verdict::new(Status::Fail, format!("{error:#}")));
    if start.elapsed() >= options.timeout() { timed_out(options) } else { verdict }
}

pub fn timed_out(options: &Options) -> Verdict {
    Verdict::new(Status::Timeout, format!("no result within {} s", options.timeout))
}

fn judge(case: Case, options: &Options, caches: &mut Caches) -> Result<Verdict> {
    if options.language == Language::Xslt {
        return crate::xslt::judge(case, options, &mut caches.sources.schemas, &mut caches.comparisons);
    }
    // A case on updates has several queries, each of which sees the documents as those before it have left them.
    let tests: Vec<_> = case.element.all("test").collect();
    let [first, ..] = tests[..] else { bail!("a case must have a <test>") };
    let assertions: Vec<_> = case.element.all("result").flat_map(|result| &result.children).collect();
    let [assertion] = assertions[..] else { bail!("a case must have one assertion") };
    let mut environment =
        Environment::new(case, first, options, &mut caches.sources).context("cannot set up the environment")?;

    let is_compatible = case.dependencies().any(|dependency| {
        dependency.value("value") == "xpath-1.0-compatibility" && dependency.get("satisfied") != Some("false")
    });
    let is_xml_1_1 = case
        .dependencies()
        .any(|dependency| dependency.value("type") == "xml-version" && dependency.value("value") == "1.1");
    environment.compiler = environment.compiler.xml_1_1(is_xml_1_1);
    let mut step = |test: &Element| {
        let compiler = environment.compiler.clone().xpath_1_compatibility(is_compatible);
        let text = test.path("file").map_or_else(|| Ok(test.text.clone()), Compiler::read_file);
        let query = text.and_then(|text| match options.language {
            Language::Xpath => compiler.xpath(&text),
            _ => compiler.xquery(&text),
        });
        let outcome = query.clone().and_then(|query| match test.is_on("update") {
            true => environment.update(&query),
            false => environment.run(&query).value(),
        });
        (query, outcome)
    };
    let (query, outcome) =
        tests[1..].iter().fold(step(first), |last, test| if last.1.is_ok() { step(test) } else { last });
    Ok(Judge { environment: &environment, made: Outcome::Query(query), outcome, comparisons: &mut caches.comparisons }
        .verdict(assertion))
}
