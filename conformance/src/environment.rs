//! Turns a case's environment into a compiler and the inputs of a run.

use std::collections::HashMap;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use xq4::{Compiler, Document, FileSystem, Format, Query, Reader, Run, Value};

use crate::Options;
use crate::catalog::{Case, Element};
use crate::resources::{Collection, Resources};

/// The source documents that have been parsed, by file and URI.
#[derive(Default)]
pub struct Sources(HashMap<(PathBuf, String), Document>);

impl Sources {
    /// Gives the document of a `source` element, and serves it under its URI.
    fn load(&mut self, source: &Element, resources: &mut Resources) -> Result<(String, Document)> {
        let path = source.path("file").context("a source names no file")?;
        let uri = source.uri("uri").unwrap_or_else(|| FileSystem::uri_of(&path));
        resources.add_file(uri.clone(), source);
        let key = (path, uri.clone());
        let document = match self.0.get(&key) {
            Some(known) => known.clone(),
            None => Reader::new().format(Format::Xml).external_entities(true).uri(&uri).path(&key.0)?,
        };
        self.0.insert(key, document.clone());
        resources.documents.insert(uri.clone(), document.clone());
        Ok((uri, document))
    }
}

pub struct Environment {
    pub compiler: Compiler,
    /// The variable in which assertions see the result.
    pub result_variable: String,
    context: Option<Value>,
    variables: Vec<(String, Value)>,
    timeout: Duration,
}

impl Environment {
    pub fn new(case: Case, test: &Element, options: &Options, sources: &mut Sources) -> Result<Environment> {
        let suite = FileSystem::directory(&options.suite);
        let own_uri = FileSystem::uri_of(test.path("file").unwrap_or_else(|| test.file.to_path_buf()));
        // The environment's own expressions do not run under the settings that are being tested.
        let evaluator = Compiler::new().base_uri(&own_uri).resolver(suite.clone());
        let evaluate = |part: &Element| evaluator.xquery(part.value("select"))?.run().value();
        let (mut compiler, mut resources) = (Compiler::new().optimize(!options.no_optimize), Resources::new(suite));
        let (mut base_uri, mut context, mut variables) = (Some(own_uri.as_str()), None, Vec::new());

        for part in case.environment()?.into_iter().chain(case.element.all("module")) {
            match part.name.as_str() {
                "source" => match (part.get("role"), sources.load(part, &mut resources)) {
                    (Some("."), loaded) => context = Some(Value::from(&loaded?.1)),
                    (Some(role), loaded) => variables.push((role.replace('$', ""), Value::from(&loaded?.1))),
                    // If it is not well-formed, the query finds that out when it opens it.
                    (None, _) => {}
                },
                "resource" => resources.add_file(part.uri("uri").context("a resource has no URI")?, part),
                "module" => resources.add_module(part),
                "collection" => {
                    let documents = part.all("source").map(|source| sources.load(source, &mut resources));
                    let queries = part.all("query").map(|query| evaluator.xquery(&query.text));
                    let collection = Collection {
                        documents: documents.collect::<Result<_>>()?,
                        queries: queries.collect::<Result<_, _>>()?,
                    };
                    resources.collections.insert(part.uri("uri").filter(|_| !part.value("uri").is_empty()), collection);
                }
                "sandpit" => resources.add_sandpit(&part.path("path").context("a sandpit has no path")?)?,
                "param" => variables.push((part.value("name").to_owned(), evaluate(part)?)),
                "context-item" => context = Some(evaluate(part)?),
                "static-base-uri" => base_uri = part.get("uri").filter(|&uri| uri != "#UNDEFINED"),
                "namespace" => compiler = compiler.namespace(part.value("prefix"), part.value("uri")),
                "collation" if part.is_on("default") => compiler = compiler.default_collation(part.value("uri")),
                "collation" => {}
                "decimal-format" => {
                    let properties = part.attributes.iter().map(|(name, value)| (name.as_str(), value.as_str()));
                    compiler =
                        compiler.decimal_format(part.get("name"), properties.filter(|&(name, _)| name != "name"));
                }
                other => bail!("<{other}> is not supported"),
            }
        }
        if let Some(uri) = base_uri {
            compiler = compiler.base_uri(uri);
        }
        compiler = variables.iter().fold(compiler, |compiler, (name, _)| compiler.variable(name));
        Ok(Environment {
            compiler: compiler.resolver(resources),
            result_variable: "result".into(),
            context,
            variables,
            timeout: options.timeout(),
        })
    }

    pub fn for_assertions(compiler: Compiler, options: &Options, result_variable: &str) -> Environment {
        Environment {
            compiler,
            result_variable: result_variable.into(),
            context: None,
            variables: Vec::new(),
            timeout: options.timeout(),
        }
    }

    /// A run with the environment's inputs.
    pub fn run<'a>(&'a self, query: &'a Query) -> Run<'a> {
        let run = query.run().timeout(self.timeout);
        let run = self.context.iter().fold(run, |run, context| run.context(context.clone()));
        self.variables.iter().fold(run, |run, (name, value)| run.bind(name, value.clone()))
    }
}
