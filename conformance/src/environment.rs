//! Turns a case's environment into a compiler and the inputs of a run.

use std::collections::HashMap;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use tempfile::TempDir;
use xq4::{Compiler, Document, FileSystem, Format, Query, Reader, Run, Schema, Value};

use crate::Options;
use crate::catalog::{Case, Element};
use crate::resources::{Collection, Resources};
use crate::schemas::{self, Schemas};

/// The source documents that have been parsed, by file and URI, and the schemas.
#[derive(Default)]
pub struct Sources {
    documents: HashMap<(PathBuf, String), Document>,
    pub schemas: Schemas,
}

impl Sources {
    /// Gives the document of a `source` element, and serves it under its URI.
    fn load(
        &mut self,
        source: &Element,
        schema: Option<&Schema>,
        resources: &mut Resources,
    ) -> Result<(String, Document)> {
        let path = source.path("file").context("a source names no file")?;
        let uri = source.uri("uri").unwrap_or_else(|| FileSystem::uri_of(&path));
        resources.add_file(uri.clone(), source);
        let key = (path, uri.clone());
        let document = match self.documents.get(&key) {
            Some(known) => known.clone(),
            None => Reader::new().format(Format::Xml).external_entities(true).uri(&uri).path(&key.0)?,
        };
        self.documents.insert(key, document.clone());
        let document = schemas::typed(source, document, schema)?;
        resources.documents.insert(uri.clone(), document.clone());
        Ok((uri, document))
    }
}

/// Where cases ask `fn:put` to write, relative to their test set.
const RESULTS: &str = "results/sandpit";

/// A temporary stand-in for the suite's own directory, for a case that stores documents.
fn results_directory(case: Case) -> Result<Option<TempDir>> {
    if !case.environment()?.iter().any(|part| part.name == "param" && part.value("select").contains(RESULTS)) {
        return Ok(None);
    }
    let directory = tempfile::tempdir()?;
    std::fs::create_dir_all(directory.path().join(RESULTS))?;
    Ok(Some(directory))
}

pub struct Environment {
    pub compiler: Compiler,
    /// The variable in which assertions see the result.
    pub result_variable: String,
    context: Option<Value>,
    variables: Vec<(String, Value)>,
    timeout: Duration,
    /// The sources that a query may update, each with the name of its variable.
    mutable: Vec<(String, Document)>,
    /// Where `fn:put` stores documents.
    _results: Option<TempDir>,
}

impl Environment {
    pub fn new(case: Case, test: &Element, options: &Options, sources: &mut Sources) -> Result<Environment> {
        let suite = FileSystem::directory(&options.suite);
        let own_uri = FileSystem::uri_of(test.path("file").unwrap_or_else(|| test.file.to_path_buf()));
        // The environment's own expressions do not run under the settings that are being tested.
        let evaluator = Compiler::new().base_uri(&own_uri).resolver(suite.clone());
        let evaluate = |part: &Element| evaluator.xquery(part.value("select"))?.run().value();
        let schema = sources.schemas.of(case.environment()?.into_iter().filter(|part| part.name == "schema"), &suite);
        let (mut compiler, mut resources) = (Compiler::new().optimize(!options.no_optimize), Resources::new(suite));
        let (mut base_uri, mut context, mut variables) = (Some(own_uri.as_str()), None, Vec::new());

        let (mut mutable, results) = (Vec::new(), results_directory(case)?);
        let moved_uri = results.as_ref().map(|results| FileSystem::uri_of(results.path().join("upd/query")));
        base_uri = moved_uri.as_deref().or(base_uri);

        for part in case.environment()?.into_iter().chain(case.element.all("module")) {
            match part.name.as_str() {
                "source" => match (part.get("role"), sources.load(part, schema.as_ref(), &mut resources)) {
                    (Some("."), loaded) => context = Some(Value::from(&loaded?.1)),
                    (Some(role), loaded) => {
                        let (name, (_, document)) = (role.replace('$', ""), loaded?);
                        variables.push((name.clone(), Value::from(&document)));
                        mutable.extend(part.is_on("mutable").then_some((name, document)));
                    }
                    // If it is not well-formed, the query finds that out when it opens it.
                    (None, _) => {}
                },
                "resource" => resources.add_file(part.uri("uri").context("a resource has no URI")?, part),
                "schema" if let (Some(uri), Some(_)) = (part.get("uri"), part.get("file")) => {
                    resources.add_file(uri.into(), part)
                }
                "schema" => {}
                "module" => resources.add_module(part),
                "collection" => {
                    let documents =
                        part.all("source").map(|source| sources.load(source, schema.as_ref(), &mut resources));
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
        if let Some(schema) = schema.or_else(|| schemas::least_for(case)) {
            compiler = compiler.schema(&schema);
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
            mutable,
            _results: results,
        })
    }

    pub fn for_assertions(compiler: Compiler, options: &Options, result_variable: &str) -> Environment {
        Environment {
            compiler,
            result_variable: result_variable.into(),
            context: None,
            variables: Vec::new(),
            timeout: options.timeout(),
            mutable: Vec::new(),
            _results: None,
        }
    }

    /// Runs a query that may be updating. The variables then have the updated documents, and the first is the context
    /// value.
    pub fn update(&mut self, query: &Query) -> xq4::Result<Value> {
        let updates = self.run(query).update()?;
        for (name, document) in &mut self.mutable {
            *document = updates.document(document)?;
            self.variables
                .iter_mut()
                .filter(|(own, _)| own == name)
                .for_each(|(_, value)| *value = (&*document).into());
        }
        self.context = self.mutable.first().map(|(_, document)| document.into()).or(self.context.take());
        Ok(updates.value())
    }

    /// A run with the environment's inputs.
    pub fn run<'a>(&'a self, query: &'a Query) -> Run<'a> {
        let run = query.run().timeout(self.timeout);
        let run = self.context.iter().fold(run, |run, context| run.context(context.clone()));
        self.variables.iter().fold(run, |run, (name, value)| run.bind(name, value.clone()))
    }
}
