//! The entry points of lowering, and the loading of the modules that they import.

use std::sync::Arc;

use xq4_bytecode::{Source, StaticContext};
use xq4_syntax::ast::{self, DeclarationKind, ModuleKind};
use xq4_syntax::{Language, MAX_NESTING, SyntaxError, parse_module, parse_sequence_type};
use xq4_xdm::types::{RecordType, SequenceType};
use xq4_xdm::{Error, Location, Name, Result, bail, deep, err, uri};

use super::{Lowerer, Module, Scope, reject};
use crate::ir::Type;

impl<'a> Lowerer<'a> {
    pub fn query(&mut self, text: &'a str) -> Result<()> {
        let settings = self.compiler.settings;
        let ast = self.add_module(settings.source_name.clone(), text, settings.statics.clone())?;
        let ModuleKind::Main(body) = &ast.kind else {
            reject!(self, ast::Span::default(), XPST0003, "this is a library module; import it from a query");
        };
        self.declare_all()?;
        let main = self.ir.function("the query", &[], Type::ANY);
        main.body.set(Some(self.within(self.scope_of(Some(0)), |lowerer| lowerer.expr(body))?));
        self.lowered.main = Some(main);
        self.define_all(None)
    }

    pub fn library_modules(&mut self, namespace: &'a str, content: Option<&'a str>, hints: &[String]) -> Result<()> {
        let statics = &self.compiler.settings.statics;
        match content {
            Some(text) => {
                let base_uri = hints.first().cloned().or_else(|| statics.base_uri.clone());
                self.add_library(None, base_uri, text, namespace)?;
            }
            None => self.import(namespace, hints.iter().map(String::as_str), statics.base_uri.as_deref())?,
        }
        self.declare_all()?;
        self.define_all(Some(namespace))
    }

    /// Exports a built-in function. False if there is none.
    pub fn built_in_reference(&mut self, name: Name<'a>, arity: usize) -> Result<bool> {
        self.add_context(self.compiler.settings.statics.clone());
        self.declare_context(None)?;
        let Some(callable) = self.built_in(name, arity)? else { return Ok(false) };
        self.export(callable, arity, Vec::new(), true)?;
        self.define_all(None).map(|()| true)
    }

    pub fn built_in_type(mut self, text: &'a str) -> Result<(SequenceType, Vec<Arc<RecordType>>)> {
        self.add_context(StaticContext::default());
        let ast = parse_sequence_type(&self.ir.arena.bump, text).map_err(|error| syntax_error(error, None, text))?;
        Ok((self.sequence_type(ast)?, self.parts.records))
    }

    fn add_module(
        &mut self,
        name: Option<String>,
        text: &'a str,
        statics: StaticContext,
    ) -> Result<&'a ast::Module<'a>> {
        let language = if statics.is_xpath { Language::XPath } else { Language::XQuery };
        let max_nesting = self.compiler.settings.max_nesting.unwrap_or(MAX_NESTING);
        let ast = parse_module(&self.ir.arena.bump, text, language, max_nesting)
            .map_err(|error| syntax_error(error, name.as_deref(), text))?;
        self.has_methods |= ast.has_methods;
        let index = self.modules.len();
        self.parts.sources.push(Source { name, text: text.to_owned() });
        let namespace = if let ModuleKind::Library { uri, .. } = ast.kind { Some(uri) } else { None };
        self.scope = Scope { module: Some(index), ..Scope::built_in() };
        self.modules.push(Module { ast, namespace, imports: &[], scope: self.scope });
        self.modules[index].scope = self.prolog(ast, StaticContext { source: index as u32, ..statics })?;
        self.import_all(index)?;
        Ok(ast)
    }

    fn add_library(
        &mut self,
        name: Option<String>,
        base_uri: Option<String>,
        text: &'a str,
        wanted: &str,
    ) -> Result<()> {
        match deep(|| self.add_module(name, text, StaticContext { base_uri, ..StaticContext::default() }))?.kind {
            ModuleKind::Library { uri, .. } if uri == wanted => Ok(()),
            ModuleKind::Library { uri, .. } => bail!(XQST0059, "the module's namespace is `{uri}`, not `{wanted}`"),
            ModuleKind::Main(_) => bail!(XQST0059, "the module for `{wanted}` is not a library module"),
        }
    }

    fn import_all(&mut self, index: usize) -> Result<()> {
        let (Module { ast, scope, .. }, mut imports) = (self.modules[index], Vec::new());
        let base_uri = self.parts.contexts[scope.context as usize].base_uri.clone();
        for declaration in ast.declarations {
            let DeclarationKind::ModuleImport { uri, locations, .. } = declaration.kind else { continue };
            if imports.contains(&uri) {
                reject!(self, declaration.span, XQST0047, "`{uri}` is imported twice");
            }
            imports.push(uri);
            let imported = self.scoped(|lowerer| lowerer.import(uri, locations.iter().copied(), base_uri.as_deref()));
            imported
                .map_err(|error| if error.location.is_none() { self.locate(error, declaration.span) } else { error })?;
        }
        self.modules[index].imports = self.ir.slice(&imports);
        Ok(())
    }

    /// Loads the modules with a namespace that are not yet loaded.
    fn import<'h>(
        &mut self,
        namespace: &str,
        hints: impl Iterator<Item = &'h str>,
        base_uri: Option<&str>,
    ) -> Result<()> {
        let hints: Vec<String> = hints.map(|hint| uri::resolve(base_uri.unwrap_or_default(), hint)).collect();
        let known = self.compiler.modules.locations(namespace);
        let are_hints_known = !hints.is_empty() && hints.iter().all(|hint| known.contains(hint));
        for location in if known.is_empty() || are_hints_known { hints } else { known } {
            if !self.parts.sources.iter().any(|source| source.name.as_ref() == Some(&location)) {
                let text = self.compiler.modules.read(&location);
                let text = text.map_err(|reason| err!(XQST0059, "the module `{location}` cannot be read: {reason}"))?;
                self.add_library(Some(location.clone()), Some(location), self.ir.text(&text), namespace)?;
            }
        }
        if !self.modules.iter().any(|module| module.namespace == Some(namespace)) {
            bail!(XQST0059, "no module has the namespace `{namespace}`; say where it is with `at`");
        }
        Ok(())
    }
}

pub(super) fn syntax_error(error: SyntaxError, name: Option<&str>, text: &str) -> Error {
    let mut located = Error::standard(error.code, error.message);
    located.location = Some(Location::in_text(name, text.as_bytes(), error.span.range()));
    located
}
