//! Function definitions: declared, built in, the host's, and the constructors of types.

use xq4_bytecode::{Operation, Traits};
use xq4_syntax::ast::{self, DeclarationKind as D};
use xq4_xdm::types::{CastTarget, ItemType, Occurrence, SchemaType, SequenceType};
use xq4_xdm::{AtomicType, Name, Result, ns};

use super::declarations::{Symbol, Task};
use super::modules::syntax_error;
use super::names::{Annotations, suggestion};
use super::types::NamedType;
use super::{Lowerer, Scope, reject};
use crate::ir::{Builtin, Function, Type};

#[derive(Clone, Copy)]
pub(super) struct Callable<'a> {
    pub name: Name<'a>,
    pub parameters: &'a [Parameter<'a>],
    /// How many parameters have no default.
    pub required: usize,
    pub result: &'a SequenceType,
    pub annotations: &'a Annotations,
    /// Where its defaults are written.
    pub module: Option<usize>,
    pub target: Target<'a>,
}

#[derive(Clone, Copy)]
pub(super) struct Parameter<'a> {
    pub name: Name<'a>,
    pub ty: &'a SequenceType,
    pub default: Option<&'a ast::Expr<'a>>,
}

#[derive(Clone, Copy)]
pub(super) enum Target<'a> {
    Native(&'a Builtin<'a>),
    Declared(&'a Function<'a>),
    /// The function item in a global.
    Host(u32, &'a Function<'a>),
    /// An [`Operation::Cast`].
    Cast(&'a Operation),
    Record,
}

const NO_ANNOTATIONS: &Annotations = &Vec::new();
/// The most arguments that `fn:concat` takes.
const MAX_ARITY: usize = 1 << 20;

impl<'a> Lowerer<'a> {
    /// A function of the current module.
    fn callable(
        &self,
        name: Name<'a>,
        parameters: &[Parameter<'a>],
        result: &'a SequenceType,
        target: Target<'a>,
    ) -> Callable<'a> {
        let required = parameters.iter().take_while(|parameter| parameter.default.is_none()).count();
        let (parameters, module) = (self.ir.slice(parameters), self.scope.module);
        Callable { name, parameters, required, result, annotations: NO_ANNOTATIONS, module, target }
    }

    fn check_defaults(&self, parameters: &[Parameter<'a>], span: ast::Span) -> Result<()> {
        if !parameters.is_sorted_by_key(|parameter| parameter.default.is_some()) {
            reject!(self, span, XQST0148, "a parameter without a default cannot follow one with a default");
        }
        Ok(())
    }

    fn signature(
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

    fn parse_signature(&self, text: &'a str) -> Result<&'a ast::Signature<'a>> {
        xq4_syntax::parse_signature(&self.ir.arena.bump, text).map_err(|error| syntax_error(error, None, text))
    }

    pub(super) fn declare_function(
        &mut self,
        annotations: &[ast::Annotation<'a>],
        written: &'a ast::Signature<'a>,
        body: Option<&'a ast::Expr<'a>>,
    ) -> Result<()> {
        let (annotations, span) = (self.ir.keep(self.annotations(annotations, "XQST0106")?), written.name.span);
        let (name, parameters, result) = self.signature(written)?;
        self.check_unreserved(name, span)?;
        self.distinct_names(written.parameters.iter().map(|parameter| parameter.variable.name), "XQST0039")?;
        if body.is_none() {
            let is_given =
                |symbol: &Symbol<&Callable>| symbol.module.is_none() && symbol.meaning.takes(parameters.len());
            if !self.symbols.functions.named(name).iter().any(is_given) {
                reject!(self, span, XPST0017, "the host does not provide the external function `{name}`");
            }
            return Ok(());
        }
        let variables: Vec<_> =
            parameters.iter().map(|parameter| self.ir.variable(Type::declared(parameter.ty))).collect();
        let function = self.ir.function(&format!("{name}#{}", parameters.len()), &variables, Type::declared(result));
        let callable = self
            .ir
            .alloc(Callable { annotations, ..self.callable(name, &parameters, result, Target::Declared(function)) });
        self.symbols.functions.add(self.symbol(name, annotations, span, callable)?);
        self.tasks.push(Task::Function(callable, body));
        Ok(())
    }

    pub(super) fn declare_host_functions(&mut self) -> Result<()> {
        let settings = self.compiler.settings;
        self.scope = Scope { namespaces: &settings.statics.namespaces, ..Scope::built_in() };
        for (index, text) in settings.functions.iter().enumerate() {
            let (name, parameters, result) = self.signature(self.parse_signature(text)?)?;
            self.ir.arena.has_effects.set(true);
            let (global, initializer) = self.add_host_global(crate::host_function_variable(index).name());
            let callable = self.ir.alloc(self.callable(name, &parameters, result, Target::Host(global, initializer)));
            self.symbols.functions.add(Symbol::of_host(name, callable));
        }
        Ok(())
    }

    pub(super) fn declare_constructor(&mut self, written: &ast::Name<'a>) -> Result<()> {
        let Some(symbol) = self.named_type(self.name(written, self.type_namespace())?)? else { return Ok(()) };
        if let Some(meaning) = self.constructor(symbol.meaning)? {
            let Symbol { name, module, is_public, span, .. } = symbol;
            self.symbols.functions.add(Symbol { name, module, is_public, span, meaning });
            self.tasks.push(Task::Function(meaning, None));
        }
        Ok(())
    }

    /// The constructor function of a named type, if it is atomic or a record.
    fn constructor(&mut self, named: &'a NamedType<'a>) -> Result<Option<&'a Callable<'a>>> {
        let item = self.resolve_named(named)?;
        let (annotations, written) = match named.declaration.kind {
            D::Record { annotations, fields, .. } => (annotations, fields),
            D::Type { annotations, .. } => (annotations, &[][..]),
            _ => return Ok(None),
        };
        let callable = match &item {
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
                self.check_defaults(&parameters, named.declaration.span)?;
                let result = self.ir.keep(SequenceType::new(item.clone(), Occurrence::ONE));
                self.callable(named.name, &parameters, result, Target::Record)
            }
            _ if item.is_atomic() => {
                self.cast_function(named.name, CastTarget::Type(SequenceType::new(item, Occurrence::OPTIONAL)))
            }
            _ => return Ok(None),
        };
        Ok(Some(
            self.ir
                .alloc(Callable { annotations: self.ir.keep(self.annotations(annotations, "XQST0106")?), ..callable }),
        ))
    }

    fn cast_function(&self, name: Name<'a>, target: CastTarget) -> Callable<'a> {
        const ATOM: &SequenceType = &SequenceType::atomic(AtomicType::AnyAtomic, Occurrence::OPTIONAL);
        let context_value = self.ir.alloc(ast::Expr { kind: ast::ExprKind::ContextValue, span: ast::Span::default() });
        let result = self.ir.keep(match &target {
            CastTarget::Type(ty) => ty.clone(),
            CastTarget::List(item, _) => SequenceType::atomic(*item, Occurrence::ANY),
        });
        let parameter = Parameter { name: Name::local("value"), ty: ATOM, default: Some(context_value) };
        Callable {
            module: None,
            ..self.callable(name, &[parameter], result, Target::Cast(self.ir.keep(Operation::Cast(target))))
        }
    }

    /// The built-in functions with a name. Their signatures are parsed on first use.
    fn built_ins_named(&mut self, name: Name<'a>) -> Result<&'a [&'a Callable<'a>]> {
        if let Some(known) = self.built_ins.get(&(name.uri, name.local)) {
            return Ok(known);
        }
        self.symbols.may_look_up_functions |= name.is(ns::FN, "function-lookup");
        let found = self.within(self.scope_of(None), |lowerer| lowerer.find_built_ins(name))?;
        Ok(self.built_ins.entry((name.uri, name.local)).or_insert(self.ir.slice(&found)))
    }

    fn find_built_ins(&mut self, name: Name<'a>) -> Result<Vec<&'a Callable<'a>>> {
        let ir = self.ir;
        if name.uri == ns::XS {
            let target = match SchemaType::named(name.local) {
                Some(SchemaType::List(item)) => CastTarget::List(item, Occurrence::OPTIONAL),
                Some(SchemaType::Atomic(ty)) if ItemType::Atomic(ty).is_cast_target() => {
                    CastTarget::Type(SequenceType::atomic(ty, Occurrence::OPTIONAL))
                }
                _ => return Ok(Vec::new()),
            };
            return Ok(vec![ir.alloc(self.cast_function(Name { prefix: "xs", ..name }, target))]);
        }
        let mut found = Vec::new();
        for (id, declaration) in self.compiler.library.functions(name) {
            let (name, parameters, result) = self.signature(self.parse_signature(declaration.signature)?)?;
            if declaration.traits.has(Traits::EFFECTS) || matches!(name.local, "function-lookup" | "load-xquery-module")
            {
                ir.arena.has_effects.set(true);
            }
            let builtin = ir.alloc(Builtin { id, declaration, result: Type::matching(result) });
            found.push(ir.alloc(self.callable(name, &parameters, result, Target::Native(builtin))));
        }
        if found.is_empty()
            && let Some(record) = self.named_type(name)?
        {
            found.extend(self.constructor(record.meaning)?);
        }
        Ok(found)
    }

    pub(super) fn built_in(&mut self, name: Name<'a>, arity: usize) -> Result<Option<&'a Callable<'a>>> {
        Ok(match *self.built_ins_named(name)? {
            // The one function that takes any number of arguments.
            [concat] if name.is(ns::FN, "concat") && arity > 1 => {
                if arity > MAX_ARITY {
                    xq4_xdm::bail!(XPDY0130, "a function cannot have more than {MAX_ARITY} parameters");
                }
                let parameters = self.ir.slice(&vec![concat.parameters[0]; arity]);
                Some(self.ir.alloc(Callable { parameters, ..*concat }))
            }
            ref named => named.iter().copied().find(|callable| callable.takes(arity)),
        })
    }

    /// The function that a call or a reference names.
    pub(super) fn function(&mut self, written: &ast::Name<'a>, arity: usize) -> Result<&'a Callable<'a>> {
        let first = self.name(written, self.scope.function_namespace.unwrap_or_default())?;
        let fallback =
            (written.is_ncname() && self.scope.function_namespace.is_none()).then_some(Name { uri: ns::FN, ..first });
        let mut others: Vec<&Callable> = Vec::new();
        for name in std::iter::once(first).chain(fallback) {
            let visible =
                self.symbols.functions.named(name).iter().filter(|symbol| self.is_visible(symbol, self.scope.module));
            others.extend(visible.map(|symbol| symbol.meaning));
            if let Some(declared) = others.iter().find(|callable| callable.takes(arity)) {
                return Ok(declared);
            }
            if let Some(built_in) = self.built_in(name, arity).map_err(|error| self.locate(error, written.span))? {
                return Ok(built_in);
            }
            others.extend(self.built_ins_named(name)?);
        }
        if others.is_empty() {
            let built_in = self.compiler.library.function_names().into_iter();
            let built_in = built_in
                .map(|name| name.strip_prefix("fn:").filter(|_| written.is_ncname()).unwrap_or(name).to_owned());
            let declared = self.symbols.functions.all().into_iter().map(|symbol| symbol.name.to_string());
            let hint = suggestion(&written.to_string(), declared.chain(built_in));
            reject!(self, written.span, XPST0017, "there is no function `{written}`{hint}");
        }
        let arities: Vec<_> =
            others.iter().flat_map(|other| other.required..=other.parameters.len()).map(|n| n.to_string()).collect();
        reject!(self, written.span, XPST0017, "`{written}` takes {} argument(s), not {arity}", arities.join(" or "))
    }
}

impl Callable<'_> {
    fn takes(&self, arity: usize) -> bool {
        (self.required..=self.parameters.len()).contains(&arity)
    }
}
