//! Runs one case of the XSLT test suite.

use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context, Result, bail};
use xq4::{Compiler, Document, FileSystem, Format, Reader, Stylesheet, Value};

use crate::Options;
use crate::assertions::{Comparisons, Judge, Outcome};
use crate::catalog::{Case, Element};
use crate::environment::Environment;
use crate::resources::{Collection, Resources};
use crate::schemas::{self, Schemas};
use crate::verdict::Verdict;

/// The document of a `source`, which is either in a file or written out.
fn load(source: &Element) -> Result<(String, Document)> {
    let reader =
        Reader::new().format(Format::Xml).external_entities(true).positions(true).xinclude(source.is_on("xinclude"));
    let Some(file) = source.uri("file") else {
        let (uri, content) =
            (FileSystem::uri_of(&source.file), source.all("content").next().context("a source has no content")?);
        return Ok((uri.clone(), reader.uri(uri).text(content.text.trim_ascii_start())?));
    };
    let uri = source.uri("uri").unwrap_or(file);
    Ok((uri.clone(), reader.uri(uri).path(source.path("file").unwrap_or_default())?))
}

/// The stylesheet that the `xml-stylesheet` instruction of a document names.
fn named_stylesheet(document: &Document) -> Result<String> {
    const HREF: &str = r#"/processing-instruction(xml-stylesheet)[contains(., 'xsl') or contains(., 'xml')][last()]
        ! resolve-uri(replace(., '^.*href\s*=\s*["'']([^"'']*).*$', '$1', 's'), base-uri(/)) ! string()"#;
    Ok(Compiler::new().xpath(HREF)?.run().context(document).get()?)
}

fn needs_document(assertion: &Element) -> bool {
    match assertion.name.as_str() {
        "all-of" | "any-of" => assertion.children.iter().any(needs_document),
        name => name == "assert" && assertion.text.contains('/') && !assertion.text.contains("$result"),
    }
}

pub fn judge(case: Case, options: &Options, schemas: &mut Schemas, comparisons: &mut Comparisons) -> Result<Verdict> {
    let assertions: Vec<_> = case.element.all("result").flat_map(|result| &result.children).collect();
    let [assertion] = assertions[..] else { bail!("a case must have one assertion") };
    let mut parts = case.environment()?;
    parts.extend(case.element.all("test").flat_map(|test| &test.children));
    let all = |name: &'static str| parts.iter().copied().filter(move |part| part.name == name);
    let (suite, own_uri) = (FileSystem::directory(&options.suite), FileSystem::uri_of(&case.element.file));
    let evaluator = Compiler::new().base_uri(&own_uri).resolver(suite.clone());
    let evaluate = |part: &Element, context: Option<&Value>| {
        let query = part.bind_prefixes(evaluator.clone()).xpath(part.value("select"))?;
        context.into_iter().fold(query.run(), |run, context| run.context(context)).value()
    };

    let schema = schemas.of(all("schema").filter(|part| part.get("role") != Some("secondary")), &suite);
    let load = |source: &Element| {
        load(source).and_then(|(uri, document)| Ok((uri, schemas::typed(source, document, schema.as_ref())?)))
    };
    let (mut resources, mut context, mut principal) = (Resources::new(suite), None, None);
    for part in &parts {
        match part.name.as_str() {
            "source" if part.get("file").is_none() && part.all("content").next().is_none() => {
                context = Some(evaluate(part, None)?)
            }
            "source" if part.get("role") == Some(".") => {
                let (uri, document) = load(part)?;
                principal =
                    if part.is_on("defines-stylesheet") { Some(named_stylesheet(&document)?) } else { principal };
                let value = Value::from(&document);
                context = Some(if part.get("select").is_some() { evaluate(part, Some(&value))? } else { value });
                resources.documents.extend(part.get("file").map(|_| (uri, document)));
            }
            "schema" => part.uri("uri").into_iter().for_each(|uri| resources.add_file(uri, part)),
            "source" if part.get("file").is_none() || part.get("validation").is_some() && load(part).is_ok() => {
                let (_, document) = load(part)?;
                resources.documents.extend(part.uri("uri").or(part.uri("file")).map(|uri| (uri, document)));
            }
            "resource" if part.get("media-type") == Some("application/xquery") => resources.add_module(part),
            "source" | "resource" if !part.value("file").contains("://") => {
                part.uri("uri").into_iter().for_each(|uri| resources.add_file(uri, part))
            }
            "collection" => {
                let mut collection = Collection::default();
                if part.all("source").any(|source| source.value("file").contains('#')) {
                    for uri in part.all("source").map(|source| source.value("file")) {
                        let member = uri
                            .split_once('#')
                            .map_or(format!("doc('{uri}')"), |(uri, id)| format!("id('{id}', doc('{uri}'))"));
                        collection.queries.push(evaluator.xpath(&member)?);
                    }
                } else {
                    collection.documents = part.all("source").map(load).collect::<Result<_>>()?;
                }
                resources.collections.insert(part.uri("uri").filter(|_| !part.value("uri").is_empty()), collection);
            }
            "stylesheet" | "package" if part.get("role") != Some("secondary") => principal = part.uri("file"),
            "package" => resources.add_module(part),
            _ => {}
        }
    }

    let mut stylesheet = Stylesheet::from_uri(principal.context("the case has no stylesheet")?);
    stylesheet = all("package")
        .filter(|own| own.get("role") == Some("secondary"))
        .filter_map(|own| own.uri("file"))
        .fold(stylesheet, Stylesheet::package);
    for parameter in all("param").filter(|parameter| parameter.is_on("static")) {
        stylesheet = stylesheet.static_parameter(parameter.value("name"), evaluate(parameter, None)?);
    }
    let entry = parts.iter().copied().find(|part| part.name.starts_with("initial-"));
    stylesheet = match entry.map(|entry| (entry.name.as_str(), entry.get("name"), entry.all("param").count())) {
        Some(("initial-template", name, _)) => stylesheet.template(name.unwrap_or("xsl:initial-template")),
        Some(("initial-mode", name, _)) => stylesheet.mode(name.unwrap_or("#default")),
        Some((_, name, arity)) => stylesheet.function(name.unwrap_or_default(), arity),
        None if context.is_none() => stylesheet.template("xsl:initial-template"),
        None => stylesheet,
    };
    let output = all("output").next();
    let is_raw = output.and_then(|output| output.get("tree")).map(|tree| matches!(tree, "no" | "false"));
    // What the serializer is to refuse must reach it, and not fail on the way as the content of a tree.
    let is_raw = is_raw.or((assertion.name == "error" && assertion.value("code").starts_with("SE")).then_some(true));
    let is_function = entry.is_some_and(|entry| entry.name == "initial-function");
    // An `assert` has the result document as its context item, whatever the stylesheet's output method is.
    let wants_tree = output.is_none() && needs_document(assertion);
    stylesheet = is_raw
        .or(is_function.then_some(true))
        .or(wants_tree.then_some(false))
        .into_iter()
        .fold(stylesheet, |own, is_raw| own.build_tree(!is_raw));
    let assertions_are_off =
        case.dependencies().any(|own| own.name == "enable_assertions" && own.get("satisfied") == Some("false"));
    let compiler = Compiler::new().optimize(!options.no_optimize).resolver(resources);
    let compiler = schema.clone().or_else(|| schemas::least_for(case)).iter().fold(compiler, Compiler::schema);
    let query = compiler.xslt(&stylesheet.assertions(!assertions_are_off).check_streamability(true));

    let messages = Arc::new(Mutex::new(Vec::new()));
    let output_uri = match output.and_then(|output| output.get("file")) {
        Some("#absent") => None,
        file => Some(
            own_uri[..=own_uri.rfind('/').unwrap_or(0)].to_owned()
                + file.filter(|file| !file.is_empty()).unwrap_or("results/output.xml"),
        ),
    };
    let results = query.and_then(|query| {
        let kept = messages.clone();
        let mut run = query
            .run()
            .timeout(options.timeout())
            .on_message(move |message| kept.lock().unwrap_or_else(PoisonError::into_inner).push(message));
        run = context
            .iter()
            .fold(output_uri.iter().fold(run, |run, uri| run.output_uri(uri)), |run, context| run.context(context));
        for parameter in all("param") {
            run = run.bind(parameter.value("name"), evaluate(parameter, None)?);
        }
        for parameter in entry.iter().flat_map(|entry| entry.all("param")) {
            let (name, value) = (parameter.value("name"), evaluate(parameter, None)?);
            run = match parameter.is_on("tunnel") {
                _ if is_function => run.argument(value),
                true => run.tunnel_parameter(name, value),
                false => run.template_parameter(name, value),
            };
        }
        match entry.filter(|entry| entry.get("select").is_some()) {
            Some(entry) => run.selection(evaluate(entry, context.as_ref())?).transform(),
            None => run.transform(),
        }
    });

    let messages = messages.lock().unwrap_or_else(PoisonError::into_inner).clone();
    let others = results.iter().flat_map(|results| &results[1..]).cloned().collect();
    let result_variable = output.and_then(|output| output.get("result-var")).unwrap_or("result");
    let evaluator = schema.iter().fold(evaluator.clone(), Compiler::schema);
    let environment = Environment::for_assertions(evaluator, options, result_variable);
    let (outcome, principal) = (
        results.clone().map(|results| results[0].value().clone()),
        results.map(|results| Box::new(results[0].clone())),
    );
    let made = Outcome::Transformation { principal, others, messages };
    Ok(Judge { environment: &environment, made, outcome, comparisons }.verdict(assertion))
}
