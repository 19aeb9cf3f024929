//! Judges the outcome of a query by the assertions of `catalog-schema.xsd`.

use std::collections::HashMap;

use anyhow::{Result, anyhow, bail};
use xq4::{Compiler, Error, ItemKind, Message, Output, Query, ResultDocument, Value};

use crate::canonical::{canonical, is_document};
use crate::catalog::Element;
use crate::environment::Environment;
use crate::verdict::{Status, Verdict, brief};

const ERROR_NAMESPACE: &str = "http://www.w3.org/2005/xqt-errors";

/// The schema has an untyped result take the type of what it is compared with, as `=` does.
const EQUAL: &str = "let $a := data($a) return count($a) eq 1 and \
    (if ($a instance of xs:untypedAtomic) then $a = $b else $a eq $b or $a ne $a and $b ne $b)";
const DEEP_EQUAL: &str = "deep-equal($a, $b)";
const PERMUTATION: &str = "count($a) eq count($b) and \
    (every $item in $a satisfies count($a[deep-equal(., $item)]) eq count($b[deep-equal(., $item)]))";
const MATCHES: &str = "matches($a, $b[1], $b[2])";

/// The comparisons above, each compiled once.
#[derive(Default)]
pub struct Comparisons(HashMap<&'static str, Query>);

impl Comparisons {
    fn holds(&mut self, comparison: &'static str, a: impl Into<Value>, b: impl Into<Value>) -> Result<bool> {
        if !self.0.contains_key(comparison) {
            self.0.insert(comparison, Compiler::new().variable("a").variable("b").xpath(comparison)?);
        }
        Ok(self.0[comparison].run().bind("a", a).bind("b", b).get()?)
    }
}

/// From the worst to the best. Only `False` and `True` can be negated.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Truth {
    Unknown,
    False,
    WrongError,
    True,
}

/// How an assertion came out, and why if it is not true.
struct Finding(Truth, String);

impl Finding {
    fn new(holds: bool, assertion: &Element, found: impl FnOnce() -> String) -> Finding {
        if holds { Finding(Truth::True, String::new()) } else { Finding::against(Truth::False, assertion, &found()) }
    }

    fn against(truth: Truth, assertion: &Element, found: &str) -> Finding {
        Finding(truth, format!("expected {}; got {}", brief(&describe(assertion)), brief(found)))
    }
}

/// What a case has made, besides a value.
pub enum Outcome {
    Query(xq4::Result<Query>),
    Transformation { principal: xq4::Result<Box<ResultDocument>>, others: Vec<ResultDocument>, messages: Vec<Message> },
}

pub struct Judge<'a> {
    pub environment: &'a Environment,
    pub made: Outcome,
    pub outcome: xq4::Result<Value>,
    pub comparisons: &'a mut Comparisons,
}

impl Judge<'_> {
    pub fn verdict(mut self, assertion: &Element) -> Verdict {
        let Finding(truth, detail) = self.check(assertion);
        let status = match truth {
            Truth::True => Status::Pass,
            Truth::WrongError => Status::WrongError,
            Truth::False | Truth::Unknown => Status::Fail,
        };
        Verdict::new(status, detail)
    }

    fn check(&mut self, assertion: &Element) -> Finding {
        self.try_check(assertion).unwrap_or_else(|error| {
            Finding(Truth::Unknown, format!("cannot evaluate {}: {error:#}", brief(&describe(assertion))))
        })
    }

    fn try_check(&mut self, assertion: &Element) -> Result<Finding> {
        let parts = &assertion.children;
        Ok(match (assertion.name.as_str(), self.outcome.clone()) {
            ("all-of", _) => parts.iter().map(|part| self.check(part)).min_by_key(|f| f.0).ok_or(anyhow!("empty"))?,
            ("any-of", _) => {
                let findings: Vec<_> = parts.iter().map(|part| self.check(part)).collect();
                // One part that cannot be evaluated might have been true, so the whole cannot be negated.
                let is_unknown = findings.iter().any(|finding| finding.0 == Truth::Unknown);
                match findings.into_iter().rev().max_by_key(|finding| finding.0).ok_or(anyhow!("empty"))? {
                    Finding(Truth::False, detail) if is_unknown => Finding(Truth::Unknown, detail),
                    best => best,
                }
            }
            ("not", _) => {
                let [part] = &parts[..] else { bail!("it must have one part") };
                match self.check(part) {
                    Finding(Truth::True, _) => Finding::against(Truth::False, assertion, &self.found()),
                    Finding(Truth::False, _) => Finding(Truth::True, String::new()),
                    Finding(_, detail) => Finding(Truth::Unknown, detail),
                }
            }
            ("assert-message" | "assert-warning" | "assert-result-document", _) => self.check_others(assertion)?,
            ("error", Ok(_))
                if let (Outcome::Transformation { .. }, true) =
                    (&self.made, assertion.value("code").starts_with("SE")) =>
            {
                match self.serialize() {
                    Ok(text) => Finding::against(Truth::False, assertion, &text),
                    Err(error) => error_finding(assertion, &error),
                }
            }
            ("error", Err(error)) => error_finding(assertion, &error),
            ("error", Ok(result)) => Finding::against(Truth::False, assertion, &show(&result)),
            ("assert-serialization-error", _) => match self.serialize() {
                Ok(text) => Finding::against(Truth::False, assertion, &text),
                Err(error) => error_finding(assertion, &error),
            },
            (_, Err(error)) => Finding::against(Truth::Unknown, assertion, &error.to_string()),
            ("serialization-matches", Ok(_)) => {
                let (text, pattern) = (self.serialize()?, assertion.content()?);
                let holds = self.comparisons.holds(MATCHES, &*text, [&*pattern, assertion.value("flags")])?;
                Finding::new(holds, assertion, || text)
            }
            ("assert-serialization", Ok(_)) => {
                let texts = [assertion.content()?, self.serialize()?].map(|text| text.replace("\r\n", "\n"));
                let as_xml = texts.each_ref().map(|text| {
                    canonical(text.trim_ascii(), true).ok().filter(|_| assertion.get("method") == Some("xml"))
                });
                match as_xml {
                    [Some(expected), Some(found)] => text_finding(assertion, &expected, &found),
                    _ => text_finding(assertion, texts[0].trim_ascii(), texts[1].trim_ascii()),
                }
            }
            ("assert-xml", Ok(result)) => {
                let output = Output::new().parameter("method", "xml").parameter("omit-xml-declaration", "yes");
                let output = match assertion.get("xml-version") {
                    Some("1.1") => output.parameter("version", "1.1").parameter("undeclare-prefixes", "yes"),
                    _ => output,
                };
                let (expected, mut found) = (assertion.content()?, result.serialize(&output)?);
                // The XSLT suite compares the two as parsed documents, which have no whitespace around the root.
                if matches!(self.made, Outcome::Transformation { .. }) && is_document(&expected) && is_document(&found)
                {
                    found = found.trim_ascii().to_owned();
                }
                let keeps_prefixes = !assertion.is_on("ignore-prefixes");
                let (fragment, found) = (canonical(&expected, keeps_prefixes)?, canonical(&found, keeps_prefixes)?);
                // The expected text may be read as a document too, where whitespace around the root is not content.
                match fragment != found && is_document(&expected) {
                    true => text_finding(assertion, &canonical(expected.trim_ascii(), keeps_prefixes)?, &found),
                    false => text_finding(assertion, &fragment, &found),
                }
            }
            ("assert-string-value", Ok(result)) => {
                let strings = result.iter().map(|item| item.get::<String>()).collect::<Result<Vec<_>, _>>()?;
                let [expected, found] = [assertion.content()?, strings.join(" ")].map(|text| {
                    if assertion.is_on("normalize-space")
                        || assertion.get("normalize-space").is_none()
                            && matches!(self.made, Outcome::Transformation { .. })
                    {
                        normalize_space(&text)
                    } else {
                        text
                    }
                });
                text_finding(assertion, &expected, &found)
            }
            (_, Ok(result)) => {
                let holds =
                    self.holds(assertion, &result).map_err(|error| anyhow!("{error}; got {}", show(&result)))?;
                Finding::new(holds, assertion, || show(&result))
            }
        })
    }

    /// An assertion about the messages or the secondary results of a transformation, any one of which may satisfy it.
    fn check_others(&mut self, assertion: &Element) -> Result<Finding> {
        let Outcome::Transformation { principal, others, messages } = &self.made else {
            bail!("it needs a stylesheet")
        };
        let Some(part) = assertion.children.first() else {
            return Ok(Finding::new(messages.iter().any(|message| message.code().is_none()), assertion, || {
                "no warning".into()
            }));
        };
        let candidates: Vec<_> = match assertion.get("uri") {
            Some(uri) => others
                .iter()
                .filter(|other| other.uri().ends_with(&format!("/{uri}")) || other.uri() == uri)
                .map(|other| (other.value().clone(), Ok(Box::new(other.clone()))))
                .collect(),
            None => messages.iter().map(|message| (message.content().into(), principal.clone())).collect(),
        };
        let findings = candidates.into_iter().map(|(value, principal)| {
            let made = Outcome::Transformation { principal, others: Vec::new(), messages: Vec::new() };
            Judge { environment: self.environment, made, outcome: Ok(value), comparisons: self.comparisons }.check(part)
        });
        Ok(findings
            .max_by_key(|finding| finding.0)
            .unwrap_or_else(|| Finding::against(Truth::False, assertion, &format!("none, and {}", self.found()))))
    }

    /// Decides an assertion about the value of the result.
    fn holds(&mut self, assertion: &Element, result: &Value) -> Result<bool> {
        let text = assertion.text.as_str();
        let boolean = || match result.iter().next() {
            Some(item) if result.len() == 1 && item.kind() == ItemKind::Boolean => item.get::<bool>().ok(),
            _ => None,
        };
        let comparison = match assertion.name.as_str() {
            "assert-true" => return Ok(boolean() == Some(true)),
            "assert-false" => return Ok(boolean() == Some(false)),
            "assert-empty" => return Ok(result.is_empty()),
            "assert-count" => return Ok(result.len() == text.trim().parse::<usize>()?),
            "assert-type" => {
                return Ok(self
                    .evaluate(assertion, &format!("${} instance of {text}", self.environment.result_variable), result)?
                    .get()?);
            }
            "assert" => return Ok(self.evaluate(assertion, text, result)?.truth()?),
            "assert-eq" => EQUAL,
            "assert-deep-eq" => DEEP_EQUAL,
            "assert-permutation" => PERMUTATION,
            _ => bail!("there is no such assertion"),
        };
        let expected = self.evaluate(assertion, text, result)?;
        self.comparisons.holds(comparison, result.clone(), expected)
    }

    /// Evaluates XPath with `$result`, which is also the context value if it is one item.
    fn evaluate(&self, assertion: &Element, expression: &str, result: &Value) -> Result<Value> {
        let name = &self.environment.result_variable;
        let query = assertion.bind_prefixes(self.environment.compiler.clone()).variable(name).xpath(expression)?;
        let run = self.environment.run(&query).bind(name, result.clone());
        Ok(if result.len() == 1 { run.context(result.clone()) } else { run }.value()?)
    }

    fn serialize(&self) -> xq4::Result<String> {
        match &self.made {
            // The specification leaves this default open, and the suite assumes it.
            Outcome::Query(query) => {
                self.environment.run(&query.clone()?).output(Output::new().prefer_xml_declaration()).serialize()
            }
            Outcome::Transformation { principal, .. } => {
                // Only the bytes have a byte-order mark.
                let (principal, mut bytes) = (principal.clone()?, Vec::new());
                principal.write(&mut bytes)?;
                match String::from_utf8(bytes) {
                    Ok(text) if text.starts_with('\u{FEFF}') => Ok(text),
                    _ => principal.serialize(),
                }
            }
        }
    }

    fn found(&self) -> String {
        self.outcome.as_ref().map_or_else(Error::to_string, show)
    }
}

fn error_finding(assertion: &Element, error: &Error) -> Finding {
    let code = assertion.value("code").trim();
    let prefixed = || {
        let (prefix, local) = code.split_once(':')?;
        assertion.namespaces.iter().find(|(own, _)| *own == prefix).map(|(_, uri)| (uri.as_str(), local))
    };
    let expanded = code.strip_prefix("Q{").and_then(|rest| rest.split_once('}')).or_else(prefixed);
    let name = error.name();
    match code == "*" || expanded.unwrap_or((ERROR_NAMESPACE, code)) == (name.namespace(), name.local()) {
        true => Finding(Truth::True, String::new()),
        false => Finding::against(Truth::WrongError, assertion, &error.to_string()),
    }
}

/// Compares two texts, and shows them from a little before their first difference.
fn text_finding(assertion: &Element, expected: &str, found: &str) -> Finding {
    const LEAD: usize = 60;
    if expected == found {
        return Finding(Truth::True, String::new());
    }
    let common = expected.bytes().zip(found.bytes()).take_while(|(a, b)| a == b).count();
    let start = expected.floor_char_boundary(common.saturating_sub(LEAD));
    let [expected, found] = [expected, found].map(|text| brief(&text[start..]));
    let cut = if start > 0 { "…" } else { "" };
    Finding(Truth::False, format!("expected {} `{cut}{expected}`; got `{cut}{found}`", assertion.name))
}

fn normalize_space(text: &str) -> String {
    text.split_ascii_whitespace().collect::<Vec<_>>().join(" ")
}

fn describe(assertion: &Element) -> String {
    let own = [assertion.name.clone(), assertion.value("code").to_owned(), assertion.text.clone()];
    normalize_space(&own.into_iter().chain(assertion.children.iter().map(describe)).collect::<Vec<_>>().join(" "))
}

fn show(value: &Value) -> String {
    const SHOWN: usize = 40;
    let items: Vec<_> = value.iter().take(SHOWN).map(|item| brief(&item.to_string())).collect();
    match value.iter().next() {
        Some(item) if value.len() == 1 => format!("{} `{}`", item.type_name(), items[0]),
        _ => format!("{} items ({})", value.len(), items.join(", ")),
    }
}
