//! The first pass: parses a module, reads its prolog, and loads the modules that it imports.

use xq4_bytecode::{Source, StaticContext};
use xq4_syntax::ast::{self, DeclarationKind, ModuleKind};
use xq4_syntax::{Dialect, Language, MAX_NESTING, parse_module};
use xq4_xdm::{Result, bail, deep, err, uri};

use super::symbols::Module;
use super::{XQuery, prolog};
use crate::lower::{Placement, Scope, reject, syntax_error};

impl<'a> XQuery<'a> {
    pub(super) fn add_module(
        &mut self,
        name: Option<String>,
        text: &'a str,
        statics: StaticContext,
    ) -> Result<&'a ast::Module<'a>> {
        let language = if statics.is_xpath { Language::XPath } else { Language::XQuery };
        let max_nesting = self.lowerer.compiler.settings.max_nesting.unwrap_or(MAX_NESTING);
        let dialect = Dialect { language, is_xml_1_1: self.lowerer.compiler.settings.statics.is_xml_1_1 };
        // XML 1.1 has two more ways to end a line.
        let text = match dialect.is_xml_1_1 && text.contains(['\u{85}', '\u{2028}']) {
            true => self.lowerer.ir.keep(text.replace("\r\u{85}", "\n").replace(['\u{85}', '\u{2028}'], "\n")),
            false => text,
        };
        let ast = parse_module(&self.lowerer.ir.arena.bump, text, dialect, max_nesting)
            .map_err(|error| syntax_error(error, name.as_deref(), text))?;
        self.lowerer.has_methods |= ast.has_methods;
        let index = self.symbols.module_count();
        self.lowerer.parts.sources.push(Source { name, text: text.to_owned() });
        let namespace = if let ModuleKind::Library { uri, .. } = ast.kind { Some(uri) } else { None };
        let (source, promotes_decimals) = (index as u32, ast.version.is_some_and(|version| version != "4.0"));
        self.lowerer.scope =
            Scope { placement: Some(Placement::whole(source)), module: Some(index), ..Scope::built_in() };
        let scope = prolog::read(&mut self.lowerer, ast, StaticContext { source, promotes_decimals, ..statics })?;
        self.symbols.modules.borrow_mut().push(Module { ast, namespace, imports: &[], scope });
        self.import_all(index)?;
        Ok(ast)
    }

    pub(super) fn add_library(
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
        let (Module { ast, scope, .. }, mut imports) = (self.symbols.module(index), Vec::new());
        let base_uri = self.lowerer.parts.contexts[scope.context as usize].base_uri.clone();
        for declaration in ast.declarations {
            let DeclarationKind::ModuleImport { uri, locations, .. } = declaration.kind else { continue };
            if imports.contains(&uri) {
                reject!(self.lowerer, declaration.span, XQST0047, "`{uri}` is imported twice");
            }
            imports.push(uri);
            let imported = self.import(uri, locations.iter().copied(), base_uri.as_deref());
            self.lowerer.scope = scope;
            imported.map_err(|error| {
                if error.location.is_none() { self.lowerer.locate(error, declaration.span) } else { error }
            })?;
        }
        self.symbols.modules.borrow_mut()[index].imports = self.lowerer.ir.slice(&imports);
        Ok(())
    }

    /// Loads the modules with a namespace that are not yet loaded.
    pub(super) fn import<'h>(
        &mut self,
        namespace: &str,
        hints: impl Iterator<Item = &'h str>,
        base_uri: Option<&str>,
    ) -> Result<()> {
        let hints: Vec<String> = hints.map(|hint| uri::resolve(base_uri.unwrap_or_default(), hint)).collect();
        let known = self.lowerer.compiler.modules.locations(namespace);
        let are_hints_known = !hints.is_empty() && hints.iter().all(|hint| known.contains(hint));
        for location in if known.is_empty() || are_hints_known { hints } else { known } {
            if !self.lowerer.parts.sources.iter().any(|source| source.name.as_ref() == Some(&location)) {
                let text = self.lowerer.compiler.modules.read(&location);
                let text = text.map_err(|reason| err!(XQST0059, "the module `{location}` cannot be read: {reason}"))?;
                self.add_library(Some(location.clone()), Some(location), self.lowerer.ir.text(&text), namespace)?;
            }
        }
        if !self.symbols.modules.borrow().iter().any(|module| module.namespace == Some(namespace)) {
            bail!(XQST0059, "no module has the namespace `{namespace}`; say where it is with `at`");
        }
        Ok(())
    }
}
