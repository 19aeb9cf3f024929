//! The third pass: lowers the bodies of functions and variables, and exports those that can be found by name.

use xq4_ir::Expr;
use xq4_syntax::ast::DeclarationKind;
use xq4_xdm::Result;

use super::symbols::{Symbol, Symbols};
use super::{Undefined, XQuery};
use crate::lower::Lowerer;

impl<'a> XQuery<'a> {
    /// `exported` is the namespace of the library that is being compiled for `fn:load-xquery-module`, if any.
    pub(super) fn define_all(&mut self, exported: Option<&str>) -> Result<()> {
        let (lowerer, symbols) = (&mut self.lowerer, &*self.symbols);
        for undefined in self.undefined.drain(..) {
            match undefined {
                Undefined::Function(callable, body) => lowerer.define_function(callable, body)?,
                Undefined::Global(global, definition, scope) => lowerer.elsewhere(scope, |lowerer| {
                    lowerer.define_global(global, definition, |lowerer, value| match global.index {
                        0 => check_context_value(lowerer, symbols, value),
                        _ => Ok(value),
                    })
                })?,
            }
        }
        if exported.is_some() || lowerer.may_look_up_functions() {
            for symbol in symbols.functions.all() {
                let modules = (0..symbols.module_count()).filter(|&module| symbols.is_visible(&symbol, Some(module)));
                let visible_in: Vec<u32> = modules.map(|module| module as u32).collect();
                lowerer.scope = symbol.module.map_or(*symbol.meaning.home, |module| symbols.module(module).scope);
                for arity in symbol.meaning.required..=symbol.meaning.parameters.len() {
                    lowerer.export(
                        symbol.meaning,
                        arity,
                        visible_in.clone(),
                        is_exported(symbols, &symbol, exported),
                    )?;
                }
            }
        }
        for symbol in symbols.variables.all().iter().filter(|symbol| is_exported(symbols, symbol, exported)) {
            lowerer.export_global(symbol.meaning);
        }
        Ok(())
    }
}

fn is_exported<T>(symbols: &Symbols, symbol: &Symbol<T>, exported: Option<&str>) -> bool {
    symbol.is_public
        && exported.is_some()
        && symbol.module.and_then(|module| symbols.module(module).namespace) == exported
}

/// Checks the context value against the types that library modules declare for it.
fn check_context_value<'a>(lowerer: &mut Lowerer<'a>, symbols: &Symbols<'a>, mut value: Expr<'a>) -> Result<Expr<'a>> {
    for module in symbols.modules.borrow().iter().filter(|module| module.namespace.is_some()) {
        lowerer.scope = module.scope;
        for declaration in module.ast.declarations {
            if let DeclarationKind::ContextValue { ty, .. } = declaration.kind {
                let (ir, ty) = (lowerer.at(declaration.span), lowerer.type_or_any(ty)?);
                let mismatch = ir.raise("XPTY0004", &format!("the context value is not an instance of {ty}"));
                value = ir.with(value, |value| ir.if_(ir.instance_of(value, ty), value, mismatch));
            }
        }
    }
    Ok(value)
}
