//! Global variables, the context value, and the functions that can be found by name at run time.

use xq4_bytecode::{Export, Global, Operation};
use xq4_ir::{Expr, Function, Ir, Op, Type};
use xq4_syntax::ast;
use xq4_xdm::types::{ItemType, Occurrence, QuickCheck, SequenceType};
use xq4_xdm::{Name, QName, Result};

use super::{Callable, Focus, InitialFocus, Lowerer, Scope};

/// A value that is computed once in a run, on first use, by its initializer.
#[derive(Clone, Copy)]
pub struct GlobalVariable<'a> {
    pub index: u32,
    pub initializer: &'a Function<'a>,
}

#[derive(Clone, Copy)]
pub struct GlobalDefinition<'a> {
    pub ty: &'a SequenceType,
    pub value: Option<&'a ast::Expr<'a>>,
    /// Whether the host may supply the value, in place of `value`.
    pub is_external: bool,
    pub span: ast::Span,
}

impl<'a> GlobalVariable<'a> {
    pub fn read(self, ir: Ir<'a>) -> Expr<'a> {
        ir.node(Op::Global(self.index, self.initializer), &[])
    }
}

impl<'a> GlobalDefinition<'a> {
    fn supplied(ty: &'a SequenceType) -> Self {
        GlobalDefinition { ty, value: None, is_external: true, span: ast::Span::default() }
    }
}

impl<'a> Lowerer<'a> {
    /// Adds a global, whose value [`Lowerer::define_global`] must give later. Only the context value has no name.
    pub fn declare_global(&mut self, name: Option<Name>, definition: GlobalDefinition<'a>) -> GlobalVariable<'a> {
        let label = name.map_or("the context value".into(), |name| format!("${name}"));
        let index = self.parts.globals.len() as u32;
        let (name, is_external) = (name.map(QName::from), definition.is_external);
        self.parts.globals.push(Global { name, is_external, ..Global::default() });
        GlobalVariable { index, initializer: self.ir.function(&label, &[], Type::declared(definition.ty)) }
    }

    /// Declares the context value, which must be the first global.
    pub fn declare_context_value(&mut self, definition: GlobalDefinition<'a>) -> GlobalVariable<'a> {
        let value = self.declare_global(None, definition);
        self.initial_focus = Some(InitialFocus { value, may_be_absent: definition.value.is_none() });
        value
    }

    /// The context value of a program that says nothing about it. It is one item, unless the host says otherwise.
    pub fn undeclared_context_value(&self) -> GlobalDefinition<'a> {
        const ONE_ITEM: &SequenceType = &SequenceType::new(ItemType::Item, Occurrence::ONE);
        GlobalDefinition::supplied(if self.compiler.settings.takes_any_context {
            const { &SequenceType::ANY }
        } else {
            ONE_ITEM
        })
    }

    /// Declares and defines a global of any type, whose value the host must supply.
    pub fn host_global(&mut self, name: Name) -> Result<GlobalVariable<'a>> {
        let definition = GlobalDefinition::supplied(const { &SequenceType::ANY });
        let global = self.declare_global(Some(name), definition);
        self.elsewhere(Scope::built_in(), |lowerer| lowerer.define_global(global, definition, |_, value| Ok(value)))?;
        Ok(global)
    }

    /// Lowers the initializer of a global, in the current scope. `check` may put further tests around its value.
    pub fn define_global(
        &mut self,
        GlobalVariable { index, initializer }: GlobalVariable<'a>,
        definition: GlobalDefinition<'a>,
        check: impl FnOnce(&mut Self, Expr<'a>) -> Result<Expr<'a>>,
    ) -> Result<()> {
        let (ir, label) = (self.at(definition.span), initializer.label);
        let mut value = match definition.value {
            Some(value) => self.expr(value)?,
            None if index == 0 => ir.raise("XPDY0002", "the query needs a context value, but none was given"),
            None => ir.raise("XPDY0002", &format!("no value was given for {label}")),
        };
        if definition.is_external {
            let is_supplied = ir.operate(Operation::IsSupplied(index), &[]);
            value = ir.if_(is_supplied, ir.operate(Operation::Supplied(index), &[]), value);
        }
        value = ir.coerce(value, definition.ty, || label.to_owned());
        let checked = check(self, value)?;
        if definition.is_external && std::ptr::eq(checked, value) {
            self.parts.globals[index as usize].quick_check = Some(QuickCheck::of(definition.ty));
        }
        initializer.body.set(Some(checked));
        Ok(())
    }

    /// Lets `fn:load-xquery-module` show a global.
    pub fn export_global(&mut self, global: GlobalVariable<'a>) {
        self.parts.globals[global.index as usize].is_exported = true;
        self.plan.exported_globals.push((global.index, global.initializer));
    }

    /// Makes a function at one arity available to `fn:function-lookup` in the sources `visible_in` and, if
    /// `is_exported`, to `fn:load-xquery-module`.
    pub fn export(
        &mut self,
        callable: &'a Callable<'a>,
        arity: usize,
        visible_in: Vec<u32>,
        is_exported: bool,
    ) -> Result<()> {
        let ir = self.ir;
        let focus = [Type::ANY, Type::INTEGER, Type::INTEGER].map(|ty| ir.variable(ty));
        let closure = self.focused(Focus::Captured(focus), |lowerer| lowerer.reference(ir, callable, arity))?;
        let function = ir.function("", &focus, closure.ty);
        function.body.set(Some(closure));
        self.plan.exports.push(function);
        self.parts.exports.push(Export { name: callable.name.into(), arity, function: 0, visible_in, is_exported });
        Ok(())
    }
}
