//! The front end for XQuery and XPath: modules, their prologs, and what those declare.
//!
//! It works in three passes. The first parses every module, and reads its namespaces and setters. The second declares
//! every variable, function and type. Only then can the third lower the bodies, which may name any of them.

mod declarations;
mod definitions;
mod modules;
mod prolog;
mod symbols;

use std::rc::Rc;

use xq4_ir::{Arena, Type};
use xq4_syntax::ast::{self, ModuleKind};
use xq4_xdm::Result;

use crate::Compiler;
use crate::lower::{Callable, GlobalDefinition, GlobalVariable, Lowerer, Scope, reject};
use symbols::Symbols;

pub struct XQuery<'a> {
    lowerer: Lowerer<'a>,
    /// The lowerer shares these, and looks names up in them.
    symbols: Rc<Symbols<'a>>,
    undefined: Vec<Undefined<'a>>,
}

/// Something that has been declared, and whose body is still to be lowered.
enum Undefined<'a> {
    Function(&'a Callable<'a>, Option<&'a ast::Expr<'a>>),
    Global(GlobalVariable<'a>, GlobalDefinition<'a>, Scope<'a>),
}

impl<'a> XQuery<'a> {
    pub fn new(compiler: Compiler<'a>, arena: &'a Arena) -> Self {
        let symbols = Rc::new(Symbols::default());
        XQuery { lowerer: Lowerer::new(compiler, arena, symbols.clone()), symbols, undefined: Vec::new() }
    }

    pub fn query(mut self, text: &'a str) -> Result<Lowerer<'a>> {
        let settings = self.lowerer.compiler.settings;
        let ast = self.add_module(settings.source_name.clone(), text, settings.statics.clone())?;
        let ModuleKind::Main(body) = &ast.kind else {
            reject!(self.lowerer, ast::Span::default(), XPST0003, "this is a library module; import it from a query");
        };
        self.lowerer.stop_if_schema_is_wanted()?;
        self.declare_all()?;
        let main = self.lowerer.ir.function("the query", &[], Type::ANY);
        main.body.set(Some(self.lowerer.within(self.symbols.module(0).scope, |lowerer| lowerer.query_body(body))?));
        self.lowerer.plan.main = Some(main);
        self.define_all(None).map(|()| self.lowerer)
    }

    pub fn library_modules(
        mut self,
        namespace: &'a str,
        content: Option<&'a str>,
        hints: &[String],
    ) -> Result<Lowerer<'a>> {
        let statics = &self.lowerer.compiler.settings.statics;
        match content {
            Some(text) => {
                let base_uri = hints.first().cloned().or_else(|| statics.base_uri.clone());
                self.add_library(None, base_uri, text, namespace)?;
            }
            None => self.import(namespace, hints.iter().map(String::as_str), statics.base_uri.as_deref())?,
        }
        self.lowerer.stop_if_schema_is_wanted()?;
        self.declare_all()?;
        self.define_all(Some(namespace)).map(|()| self.lowerer)
    }
}
