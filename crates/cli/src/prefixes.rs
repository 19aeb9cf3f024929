//! Compiling a query whose prefixes may be left for the input's root element to declare.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use xq4::{Compiler, Document, Error, Query};

pub struct Compiled {
    /// Each missing prefix has a made-up URI in it, so it is good only for questions such as whether it reads input.
    pub outline: Query,
    compiler: Compiler,
    text: String,
    is_xpath: bool,
    /// The error for each prefix that the query does not declare.
    missing: Vec<Error>,
    /// The query for each list of URIs that those prefixes have had.
    by_uris: Mutex<HashMap<Vec<String>, Query>>,
}

fn compile(compiler: &Compiler, text: &str, is_xpath: bool) -> xq4::Result<Query> {
    if is_xpath { compiler.xpath(text) } else { compiler.xquery(text) }
}

impl Compiled {
    pub fn new(mut compiler: Compiler, text: &str, is_xpath: bool) -> xq4::Result<Compiled> {
        let (original, mut missing) = (compiler.clone(), Vec::<Error>::new());
        let outline = loop {
            let error = match compile(&compiler, text, is_xpath) {
                Ok(query) => break query,
                Err(error) => error,
            };
            // Where a URI does not help, as in the name of a function, the missing prefix is the better explanation.
            let start =
                |error: &Error| error.location().map(|place| (place.source().map(str::to_owned), place.span().start));
            if let Some(earlier) = missing.iter().find(|earlier| start(earlier) == start(&error)) {
                return Err(earlier.clone());
            }
            let Some(prefix) = error.undeclared_prefix() else { return Err(error) };
            compiler = compiler.namespace(prefix, &format!("urn:xq4:undeclared:{prefix}"));
            missing.push(error);
        };
        Ok(Compiled { outline, compiler: original, text: text.into(), is_xpath, missing, by_uris: Mutex::default() })
    }

    /// A stylesheet, which declares all its own prefixes.
    pub fn complete(outline: Query) -> Compiled {
        let (compiler, text, is_xpath, missing, by_uris) = Default::default();
        Compiled { outline, compiler, text, is_xpath, missing, by_uris }
    }

    pub fn needs_input(&self) -> bool {
        !self.missing.is_empty()
    }

    /// The query to run on these documents. Those that declare a missing prefix must agree on it.
    pub fn for_input(&self, documents: &[Document]) -> xq4::Result<Query> {
        if !self.needs_input() {
            return Ok(self.outline.clone());
        }
        let (mut compiler, mut uris) = (self.compiler.clone(), Vec::new());
        for error in &self.missing {
            let prefix = error.undeclared_prefix().unwrap_or_default();
            let mut declared = documents.iter().filter_map(|document| document.root()?.namespace_of(prefix));
            let uri = declared.next().filter(|uri| declared.all(|other| other == *uri)).ok_or_else(|| error.clone())?;
            compiler = compiler.namespace(prefix, &uri);
            uris.push(uri);
        }
        let mut known = self.by_uris.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(query) = known.get(&uris) {
            return Ok(query.clone());
        }
        let query = compile(&compiler, &self.text, self.is_xpath)?;
        known.insert(uris, query.clone());
        Ok(query)
    }
}
