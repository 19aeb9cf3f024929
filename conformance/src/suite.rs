//! A test suite of either kind, as sets of cases that are known by their indexes.

use anyhow::{Context, Result};

use crate::case::{self, Caches};
use crate::catalog::{Case, Element};
use crate::verdict::Verdict;
use crate::{Language, Options, dependencies, xsd};

pub enum Suite {
    /// With its catalog.
    Qt4(Element),
    Xsd(Vec<xsd::Set>),
}

/// A case, as the runner needs to know it.
pub struct Listed {
    pub index: usize,
    /// What a filter may pick it by: its set, its own name, and the file or the group that it is in.
    pub names: [String; 3],
    /// The dependency for which it is skipped.
    pub unmet: Option<String>,
}

/// What a worker keeps from one case to the next.
#[derive(Default)]
pub struct Session {
    caches: Caches,
    /// The latest test set, with its index.
    set: Option<(usize, Element)>,
}

fn read_set(entry: &Element) -> Result<Element> {
    Element::read(&entry.path("file").context("a test set names no file")?)
}

impl Suite {
    pub fn read(options: &Options) -> Result<Suite> {
        match options.language {
            Language::Xsd => xsd::read(&options.suite).map(Suite::Xsd),
            _ => Element::read(&options.suite.join("catalog.xml")).map(Suite::Qt4),
        }
    }

    /// The cases of a set, or `None` past the last set.
    pub fn cases(&self, set: usize, language: Language) -> Result<Option<Vec<Listed>>> {
        let catalog = match self {
            Suite::Qt4(catalog) => catalog,
            Suite::Xsd(sets) => return Ok(sets.get(set).map(xsd::Set::listed)),
        };
        let Some(entry) = catalog.children.get(set).filter(|entry| entry.name == "test-set") else {
            return Ok((set < catalog.children.len()).then(Vec::new));
        };
        let set = read_set(entry)?;
        let cases = set.children.iter().enumerate().filter(|(_, element)| element.name == "test-case");
        let listed = cases.map(|(index, element)| Listed {
            index,
            names: [entry.value("name"), element.value("name"), entry.value("file")].map(str::to_owned),
            unmet: dependencies::unmet(Case { catalog, set: &set, element }, language),
        });
        Ok(Some(listed.collect()))
    }

    pub fn run(&self, set: usize, case: usize, options: &Options, session: &mut Session) -> Result<Verdict> {
        let catalog = match self {
            Suite::Qt4(catalog) => catalog,
            Suite::Xsd(sets) => {
                return Ok(sets.get(set).and_then(|set| set.cases.get(case)).context("no such case")?.run(options));
            }
        };
        let loaded = match session.set.take() {
            Some((last, loaded)) if last == set => loaded,
            _ => read_set(catalog.children.get(set).context("no such set")?)?,
        };
        let (_, set) = session.set.insert((set, loaded));
        let case = Case { catalog, set, element: set.children.get(case).context("no such case")? };
        Ok(case::run(case, options, &mut session.caches))
    }
}
