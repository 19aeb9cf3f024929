//! From the signature of a function to a [`Callable`], and the lowering of a declared function's body.

use xq4_bytecode::Operation;
use xq4_ir::Type;
use xq4_syntax::ast;
use xq4_xdm::types::{CastTarget, ItemType, Occurrence, SequenceType};
use xq4_xdm::{AtomicType, Name, Result};

use super::{
    Annotations, Callable, Focus, Lowerer, NamedType, Parameter, Scope, Target, TypeDefinition, reject, syntax_error,
};

const NO_ANNOTATIONS: &Annotations = &Vec::new();

impl<'a> Lowerer<'a> {
    /// A function whose defaults are written in the current scope.
    pub fn callable(
        &self,
        name: Name<'a>,
        parameters: &[Parameter<'a>],
        result: &'a SequenceType,
        target: Target<'a>,
    ) -> Callable<'a> {
        let required = parameters.iter().take_while(|parameter| parameter.default.is_none()).count();
        let (parameters, home) = (self.ir.slice(parameters), self.ir.alloc(self.scope));
        Callable { name, parameters, required, result, annotations: NO_ANNOTATIONS, home, target }
    }

    /// A function of the program's own, whose body is still to be given.
    pub fn declared_function(
        &self,
        name: Name<'a>,
        parameters: &[Parameter<'a>],
        result: &'a SequenceType,
    ) -> Callable<'a> {
        let variables: Vec<_> =
            parameters.iter().map(|parameter| self.ir.variable(Type::declared(parameter.ty))).collect();
        let function = self.ir.function(&format!("{name}#{}", parameters.len()), &variables, Type::declared(result));
        self.callable(name, parameters, result, Target::Declared(function))
    }

    /// Lowers the body of a declared function. With no body, only the defaults are checked.
    pub fn define_function(&mut self, callable: &'a Callable<'a>, body: Option<&'a ast::Expr<'a>>) -> Result<()> {
        self.elsewhere(Scope { focus: Focus::Absent, ..*callable.home }, |lowerer| {
            // A default is lowered at each call that needs it. Doing so here finds the errors in one that no call needs.
            for default in callable.parameters.iter().filter_map(|parameter| parameter.default) {
                lowerer.focused(Focus::Global, |lowerer| lowerer.expr(default))?;
            }
            let (Target::Declared(function), Some(body)) = (callable.target, body) else { return Ok(()) };
            lowerer
                .variables
                .extend(callable.parameters.iter().map(|p| p.name).zip(function.parameters.iter().copied()));
            let (result, role) = (lowerer.expr(body)?, || format!("the result of {}", callable.name));
            if callable.is_updating() {
                function.body.set(Some(result));
                return lowerer.claim_updates(body, "an %updating function");
            }
            function.body.set(Some(lowerer.ir.coerce(result, callable.result, role)));
            Ok(())
        })
    }

    fn check_defaults(&self, parameters: &[Parameter<'a>], span: ast::Span) -> Result<()> {
        if !parameters.is_sorted_by_key(|parameter| parameter.default.is_some()) {
            reject!(self, span, XQST0148, "a parameter without a default cannot follow one with a default");
        }
        Ok(())
    }

    /// The name, the parameters and the result type.
    pub fn signature(
        &mut self,
        written: &'a ast::Signature<'a>,
    ) -> Result<(Name<'a>, Vec<Parameter<'a>>, &'a SequenceType)> {
        let mut parameters = Vec::with_capacity(written.parameters.len());
        for &ast::Parameter { variable, default } in written.parameters {
            parameters.push(Parameter {
                name: self.name(variable.name, "")?,
                ty: self.type_or_any(variable.ty)?,
                default,
            });
        }
        self.check_defaults(&parameters, written.name.span)?;
        let name = self.name(written.name, self.scope.function_namespace.unwrap_or_default())?;
        Ok((name, parameters, self.type_or_any(written.result)?))
    }

    pub fn parse_signature(&self, text: &'a str) -> Result<&'a ast::Signature<'a>> {
        xq4_syntax::parse_signature(&self.ir.arena.bump, text).map_err(|error| syntax_error(error, None, text))
    }

    /// The functions that the host has added, for the front end to declare.
    pub fn host_functions(&mut self) -> Result<Vec<&'a Callable<'a>>> {
        let settings = self.compiler.settings;
        self.elsewhere(Scope { namespaces: &settings.statics.namespaces, ..Scope::built_in() }, |lowerer| {
            let of_text = |(index, text): (usize, &'a String)| {
                let (name, parameters, result) = lowerer.signature(lowerer.parse_signature(text)?)?;
                let target = Target::Host(lowerer.host_global(crate::host_function_variable(index).name())?);
                Ok(lowerer.ir.alloc(lowerer.callable(name, &parameters, result, target)))
            };
            settings.functions.iter().enumerate().map(of_text).collect()
        })
    }

    /// The constructor function of a named type, if it is atomic or a record.
    pub fn constructor(&mut self, named: &'a NamedType<'a>) -> Result<Option<Callable<'a>>> {
        let item = self.resolve_named(named)?;
        let written = if let TypeDefinition::Record(fields) = named.definition { fields } else { &[] };
        Ok(Some(match &item {
            ItemType::Record(Some(record)) if let Some(record) = record.get() => {
                let mut parameters = Vec::new();
                for (index, field) in self.ir.keep(record.clone().into_owned()).fields().iter().enumerate() {
                    let default = written.get(index).and_then(|field| field.default);
                    parameters.push(Parameter { name: Name::local(&field.name), ty: &field.ty, default });
                }
                if record.is_extensible() {
                    const MAP: &SequenceType = &SequenceType::new(ItemType::Map(None), Occurrence::ONE);
                    let empty = self.ir.alloc(ast::Expr { kind: ast::ExprKind::Map(&[]), span: ast::Span::default() });
                    parameters.push(Parameter { name: Name::local("state"), ty: MAP, default: Some(empty) });
                }
                self.check_defaults(&parameters, named.span)?;
                let result = self.ir.keep(SequenceType::new(item.clone(), Occurrence::ONE));
                self.callable(named.name, &parameters, result, Target::Record)
            }
            _ if item.is_atomic() => {
                self.cast_function(named.name, CastTarget::Type(SequenceType::new(item, Occurrence::OPTIONAL)))
            }
            _ => return Ok(None),
        }))
    }

    pub(super) fn cast_function(&self, name: Name<'a>, target: CastTarget) -> Callable<'a> {
        const ATOM: &SequenceType = &SequenceType::atomic(AtomicType::AnyAtomic, Occurrence::OPTIONAL);
        let context_value = self.ir.alloc(ast::Expr { kind: ast::ExprKind::ContextValue, span: ast::Span::default() });
        let result = self.ir.keep(match &target {
            CastTarget::Type(ty) => ty.clone(),
            CastTarget::List(item, _) => SequenceType::atomic(*item, Occurrence::ANY),
            CastTarget::Defined(..) => SequenceType::atomic(AtomicType::AnyAtomic, Occurrence::ANY),
        });
        let parameter = Parameter { name: Name::local("value"), ty: ATOM, default: Some(context_value) };
        let callable = self.callable(name, &[parameter], result, Target::Cast(self.ir.keep(Operation::Cast(target))));
        Callable { home: self.ir.alloc(Scope::built_in()), ..callable }
    }
}
