//! Calls, partial applications, named references and inline functions.

use std::sync::Arc;

use xq4_bytecode::{FunctionHeader, Intrinsic, Operation, Traits};
use xq4_syntax::ast::{self, ExprKind};
use xq4_xdm::types::{CastTarget, FunctionType, ItemType, Occurrence, SequenceType};
use xq4_xdm::{AtomicType, Name, QName, Result, ns};

use super::focus::{Focus, Part};
use super::names::{is_method, is_visibility, suggestion};
use super::{Callable, Lowerer, Scope, Target, is_category, is_updating, reject};
use xq4_ir::{Expr, Exprs, Ir, Op, Type, Var};

/// How deeply the default of one function may use those of others.
const MAX_DEFAULT_DEPTH: u32 = 8;

/// What a call gives for one parameter.
#[derive(Clone, Copy)]
enum Given<'a> {
    Nothing,
    Value(Expr<'a>),
    /// The placeholder with this number.
    Placeholder(usize),
}

impl<'a> Lowerer<'a> {
    /// A static call or partial application. `first` is the left side of an arrow.
    pub fn call(
        &mut self,
        ir: Ir<'a>,
        name: &ast::Name<'a>,
        first: Option<Expr<'a>>,
        arguments: &'a [ast::Argument<'a>],
    ) -> Result<Expr<'a>> {
        let skipped = usize::from(first.is_some());
        let callable = self.function(name, arguments.len() + skipped)?;
        let (mut given, mut placeholders) = (vec![Given::Nothing; callable.parameters.len()], 0);
        given.splice(..skipped, first.map(Given::Value));
        for (position, argument) in (skipped..).zip(arguments) {
            let index = match argument.keyword {
                None => position,
                Some(keyword) => {
                    let wanted = self.name(keyword, "")?;
                    match callable.parameters.iter().position(|parameter| parameter.name == wanted) {
                        Some(index) if matches!(given[index], Given::Nothing) => index,
                        Some(_) => reject!(self, keyword.span, XPST0017, "`${keyword}` is given twice"),
                        None => reject!(self, keyword.span, XPST0017, "`{name}` has no parameter `${keyword}`"),
                    }
                }
            };
            given[index] = match &argument.value {
                Some(value) => Given::Value(self.expr(value)?),
                None => {
                    placeholders += 1;
                    Given::Placeholder(placeholders - 1)
                }
            };
        }
        if let Some(missing) = given[..callable.required].iter().position(|given| matches!(given, Given::Nothing)) {
            reject!(self, name.span, XPST0017, "`{name}` needs its parameter `${}`", callable.parameters[missing].name);
        }
        if placeholders == 0 && callable.is_updating() {
            self.note_updating(name, ir.span);
        }
        match placeholders {
            0 => self.invoke(ir, callable, &given),
            _ => self.partial(ir, callable, given, placeholders),
        }
    }

    /// The function that a call or a reference names.
    pub fn function(&mut self, written: &ast::Name<'a>, arity: usize) -> Result<&'a Callable<'a>> {
        let first = self.name(written, self.scope.function_namespace.unwrap_or_default())?;
        let fallback =
            (written.is_ncname() && self.scope.function_namespace.is_none()).then_some(Name { uri: ns::FN, ..first });
        let mut others: Vec<&Callable> = Vec::new();
        for name in std::iter::once(first).chain(fallback) {
            others.extend(self.declarations.functions(name, &self.scope));
            if let Some(declared) = others.iter().find(|callable| callable.takes(arity)) {
                return Ok(declared);
            }
            if let Some(built_in) = self.built_in(name, arity).map_err(|error| self.locate(error, written.span))? {
                return Ok(built_in);
            }
            others.extend(self.built_ins_named(name)?);
        }
        for name in fallback.into_iter().chain([first]) {
            if let Some(added) = self.declarations.clone().added_function(self, name, arity)? {
                return Ok(added);
            }
        }
        if others.is_empty() {
            let built_in = self.compiler.library.function_names().into_iter();
            let built_in = built_in
                .map(|name| name.strip_prefix("fn:").filter(|_| written.is_ncname()).unwrap_or(name).to_owned());
            let declared = self.declarations.function_names().into_iter().map(|name| name.to_string());
            let hint = suggestion(&written.to_string(), declared.chain(built_in));
            reject!(self, written.span, XPST0017, "there is no function `{written}`{hint}");
        }
        let arities: Vec<_> =
            others.iter().flat_map(|other| other.required..=other.parameters.len()).map(|n| n.to_string()).collect();
        reject!(self, written.span, XPST0017, "`{written}` takes {} argument(s), not {arity}", arities.join(" or "))
    }

    /// `name#arity`
    pub fn reference(&mut self, ir: Ir<'a>, callable: &'a Callable<'a>, arity: usize) -> Result<Expr<'a>> {
        let given =
            (0..callable.parameters.len()).map(|at| if at < arity { Given::Placeholder(at) } else { Given::Nothing });
        self.partial(ir, callable, given.collect(), arity)
    }

    /// A function item that calls `callable` with the `given` arguments, and takes those for the placeholders itself.
    fn partial(
        &mut self,
        ir: Ir<'a>,
        callable: &'a Callable<'a>,
        mut given: Vec<Given<'a>>,
        arity: usize,
    ) -> Result<Expr<'a>> {
        let is_reference = (given.iter().enumerate()).all(|(index, given)| match given {
            Given::Placeholder(number) => *number == index,
            Given::Nothing => index >= arity,
            Given::Value(_) => false,
        });
        let variables: Vec<Var> = (0..arity).map(|_| ir.variable(Type::ANY)).collect();
        let (mut types, mut bindings) = (vec![SequenceType::ANY; arity], Vec::new());
        for (index, (given, parameter)) in given.iter_mut().zip(callable.parameters).enumerate() {
            match *given {
                Given::Placeholder(number) => {
                    types[number] = parameter.ty.clone();
                    *given = Given::Value(ir.var(variables[number]));
                }
                Given::Nothing if is_reference => {}
                supplied => {
                    let value = self.argument(ir, callable, index, supplied)?;
                    let var = ir.variable_for(value);
                    bindings.push((var, value));
                    *given = Given::Value(ir.var(var));
                }
            }
        }
        let mut body = self.invoke(ir, callable, &given)?;
        if callable.is_updating() {
            body = self.updating_body(ir, body)?;
        }
        let captures = body.free.is_some_and(|free| free.iter().any(|var| !variables.contains(var)));
        let header = FunctionHeader {
            name: is_reference.then(|| callable.name.into()),
            signature: Arc::new(FunctionType { parameters: types, result: callable.result.clone() }),
            annotations: callable.annotations.clone(),
            is_identified_by_name: is_reference && !captures,
        };
        Ok(ir.let_all(bindings.into_iter(), ir.closure(ir.keep(Arc::new(header)), &variables, body)))
    }

    /// One argument, or its default, coerced.
    fn argument(&mut self, ir: Ir<'a>, callable: &Callable<'a>, index: usize, given: Given<'a>) -> Result<Expr<'a>> {
        let parameter = &callable.parameters[index];
        let value = match (given, parameter.default) {
            (Given::Value(value), _) => value,
            // A native function does the work of a default such as `fn:data#1` itself.
            (_, Some(ast::Expr { kind: ExprKind::FunctionRef { .. }, .. }))
                if matches!(callable.target, Target::Native(_)) =>
            {
                return Ok(ir.nothing());
            }
            (_, Some(default)) => self.default(ir, callable, default)?,
            _ => ir.nothing(),
        };
        let is_converted = self.statics().is_xpath_1_compatible
            && (matches!(given, Given::Value(_)) || !value.ty.satisfies(parameter.ty));
        let value = if is_converted { self.compatible(ir, value, parameter.ty) } else { value };
        let validates =
            matches!(callable.target, Target::Native(native) if native.declaration.traits.has(Traits::VALIDATES));
        let widened = |base| ir.keep(SequenceType::atomic(base, parameter.ty.occurrence));
        let ty = match parameter.ty.item {
            ItemType::Enum(_) if validates => widened(AtomicType::String),
            ItemType::Atomic(ty) if validates && ty.derives_from(AtomicType::Integer) => widened(AtomicType::Integer),
            _ => parameter.ty,
        };
        let value = ir.coerce(value, ty, || format!("the argument ${} of {}", parameter.name, callable.name));
        let ignores_labels =
            matches!(callable.target, Target::Native(native) if !native.declaration.traits.has(Traits::KEEPS_LABELS));
        Ok(if ignores_labels && ir.arena.may_meet_typed_nodes && ty.item.is_atomic() {
            ir.atomize(value)
        } else {
            value
        })
    }

    /// The names in a default are resolved where it is written, but it is evaluated with the caller's focus and static
    /// context.
    fn default(&mut self, ir: Ir<'a>, callable: &Callable<'a>, default: &'a ast::Expr<'a>) -> Result<Expr<'a>> {
        if matches!(callable.target, Target::Native(_)) && self.is_left_to_the_native(callable, default)? {
            return Ok(ir.nothing());
        }
        let Scope { context, focus, default_depth, .. } = self.scope;
        if default_depth >= MAX_DEFAULT_DEPTH {
            reject!(self, default.span, XPST0017, "a default of `{}` depends on itself", callable.name);
        }
        let scope = Scope { context, focus, default_depth: default_depth + 1, ..*callable.home };
        let outer = std::mem::replace(&mut self.ir, ir);
        let value = self.elsewhere(scope, |lowerer| lowerer.expr(default));
        self.ir = outer;
        value
    }

    /// Whether a native is passed the empty sequence for this default, and then applies the default itself.
    fn is_left_to_the_native(&mut self, callable: &Callable<'a>, default: &'a ast::Expr<'a>) -> Result<bool> {
        Ok(match default.kind {
            ExprKind::Map([]) => true,
            ExprKind::Call { name, arguments: [] } => {
                let called = self.elsewhere(*callable.home, |lowerer| lowerer.function(name, 0))?;
                called.intrinsic() == Some(Intrinsic::DefaultCollation)
            }
            // The `.` in the signature of `fn:error` stands for a value of our choice, and must not fail without a focus.
            _ => callable.intrinsic() == Some(Intrinsic::Error),
        })
    }

    /// A call of a built-in function that a construct of the language is defined by. Later arguments get their defaults.
    pub fn call_intrinsic(&mut self, ir: Ir<'a>, intrinsic: Intrinsic, arguments: &[Expr<'a>]) -> Result<Expr<'a>> {
        let callable = self.intrinsic(intrinsic)?;
        self.call_with(ir, callable, arguments)
    }

    /// A call with arguments that are already lowered. Later arguments get their defaults.
    pub fn call_with(&mut self, ir: Ir<'a>, callable: &Callable<'a>, arguments: &[Expr<'a>]) -> Result<Expr<'a>> {
        let mut given: Vec<_> = arguments.iter().copied().map(Given::Value).collect();
        given.resize(callable.parameters.len(), Given::Nothing);
        self.invoke(ir, callable, &given)
    }

    fn invoke(&mut self, ir: Ir<'a>, callable: &Callable<'a>, given: &[Given<'a>]) -> Result<Expr<'a>> {
        let is_concat = callable.intrinsic() == Some(Intrinsic::Concat);
        let mut arguments = Exprs::new();
        for (index, &given) in given.iter().enumerate() {
            arguments.push(match (given, callable.target) {
                // Concatenation and casting atomize their operands themselves, so these need no coercion.
                (Given::Value(value), _) if is_concat => value,
                (Given::Value(value), Target::Cast(Operation::Cast(CastTarget::Type(_)))) => value,
                _ => self.argument(ir, callable, index, given)?,
            });
        }
        let (result, role) = (callable.result, || format!("the result of {}", callable.name));
        Ok(match callable.target {
            Target::Declared(function) => ir.node(Op::Call(function), &arguments),
            Target::FrontEnd => self.declarations.clone().lower_call(self, ir, callable.name, &arguments)?,
            Target::Cast(cast) => ir.node(Op::Operate(cast, self.scope.context), &arguments),
            Target::Host(global) => {
                let call = ir.call_value(global.read(ir), &arguments);
                ir.coerce(ir.unary(Op::HostCall, call), result, role)
            }
            Target::Record => {
                let keys = callable.parameters.iter().map(|field| field.name.local.into()).collect();
                ir.coerce(ir.operate(Operation::MakeMapWith(keys), &arguments), result, role)
            }
            Target::Native(builtin) => match builtin.declaration.intrinsic {
                Some(Intrinsic::Concat) => ir.concat(&arguments),
                Some(Intrinsic::Position) => self.focus(ir, Part::Position),
                Some(Intrinsic::Last) => self.focus(ir, Part::Size),
                _ => {
                    if builtin.declaration.traits.has(Traits::FOCUS) {
                        arguments.extend(self.focus_arguments(ir));
                    }
                    // `fn:put` is defined in steps, and the first checks its node before anything looks at the URI.
                    if builtin.declaration.traits.has(Traits::UPDATING) {
                        arguments[0] = self.call_update_native(ir, "local:storable", &arguments[..1])?;
                    }
                    self.note_typed_results(builtin, &arguments);
                    let call = ir.node(Op::Native(builtin, self.scope.context), &arguments);
                    if has_record(&result.item) { ir.coerce(call, result, role) } else { call }
                }
            },
        })
    }

    /// A dynamic call or partial application. `first` is the left side of an arrow.
    pub fn call_value(
        &mut self,
        ir: Ir<'a>,
        function: Expr<'a>,
        first: Option<Expr<'a>>,
        arguments: &'a [ast::Argument<'a>],
    ) -> Result<Expr<'a>> {
        let (mut values, mut holes): (Exprs, _) = (std::iter::once(function).chain(first).collect(), Vec::new());
        for (position, argument) in (usize::from(first.is_some())..).zip(arguments) {
            match &argument.value {
                Some(value) => values.push(self.expr(value)?),
                None => holes.push(position),
            }
        }
        if holes.is_empty() {
            return Ok(ir.node(Op::CallValue, &values));
        }
        const FUNCTIONS: &SequenceType = &SequenceType::new(ItemType::Function(None), Occurrence::ANY);
        values[0] = ir.coerce(function, FUNCTIONS, || "a partial application".into());
        Ok(ir.operate(Operation::Partial(holes.into()), &values))
    }

    /// `containers?(keys)`, or `containers?*`. Only a query that has a `%method` looks for one in the result.
    pub fn lookup(&self, ir: Ir<'a>, containers: Expr<'a>, keys: Option<Expr<'a>>) -> Expr<'a> {
        let operands: Exprs = std::iter::once(containers).chain(keys).collect();
        match keys {
            _ if self.has_methods => ir.operate(Operation::LookupMethods, &operands),
            Some(_) => ir.node(Op::Lookup, &operands),
            None => ir.operate(Operation::Members, &operands),
        }
    }

    /// `maps =?> name(arguments)`
    pub fn method_call(
        &mut self,
        ir: Ir<'a>,
        maps: Expr<'a>,
        name: &str,
        arguments: &'a [ast::Expr<'a>],
    ) -> Result<Expr<'a>> {
        const MAPS: &SequenceType = &SequenceType::new(ItemType::Map(None), Occurrence::ANY);
        let (mut arguments, role) = (self.exprs(arguments)?, || format!("the call of the method `{name}`"));
        Ok(ir.each(ir.coerce(maps, MAPS, role), |map, _| {
            let is_generator_method = matches!(name, "get-current" | "move-next");
            let checked = || ir.operate(Operation::CheckGenerator(name == "get-current"), &[map]);
            arguments.insert(0, map);
            let owner = if is_generator_method { checked() } else { map };
            ir.call_value(self.lookup(ir, owner, Some(ir.constant(name))), &arguments)
        }))
    }

    pub fn inline_function(&mut self, span: ast::Span, written: &'a ast::InlineFunction<'a>) -> Result<Expr<'a>> {
        let is_allowed = |name: Name| is_method(name) || is_category(name);
        let (ir, mut annotations) =
            (self.at(span), self.function_annotations(written.annotations, "XQST0125", is_allowed)?);
        if annotations.iter().any(|(name, _)| is_visibility(name.name())) {
            reject!(self, span, XQST0125, "an inline function cannot be %public or %private");
        }
        let (mut parameters, mut types, mut coercions) = (Vec::new(), Vec::new(), Vec::new());
        let mut focus = Focus::Absent;
        // A method is compiled as a plain function with its map as an extra first parameter. `MakeMethod` then hides that
        // parameter, and puts the annotation back.
        let is_method = annotations.extract_if(.., |(name, _)| is_method(name.name())).count() > 0;
        if is_method {
            if written.parameters.is_none() {
                reject!(
                    self,
                    span,
                    XPST0107,
                    "a %method needs a list of parameters, since its map is its context value"
                );
            }
            let (map, size) = (ir.variable(Type::ANY), ir.variable(Type::INTEGER));
            parameters.push(map);
            types.push(SequenceType::ANY);
            coercions.push((size, ir.unary(Op::Count, ir.var(map))));
            focus = Focus::Captured([map, size, size]);
        }
        let mut body = self.focused(focus, |lowerer| {
            let Some(declared) = written.parameters else {
                parameters.push(ir.variable(Type::ANY));
                types.push(SequenceType::ANY);
                return lowerer.focused(Focus::Fixed(parameters[0]), |lowerer| lowerer.expr(&written.body));
            };
            lowerer.distinct_names(declared.iter().map(|parameter| parameter.name), "XQST0039")?;
            for variable in declared {
                let (supplied, ty) = (ir.variable(Type::ANY), lowerer.type_or_any(variable.ty)?);
                let coerced = ir.coerce(ir.var(supplied), ty, || format!("the argument ${}", variable.name));
                let var = coerced.var().unwrap_or_else(|| ir.variable_for(coerced));
                coercions.extend((var != supplied).then_some((var, coerced)));
                lowerer.variables.push((lowerer.name(variable.name, "")?, var));
                parameters.push(supplied);
                types.push(ty.clone());
            }
            lowerer.expr(&written.body)
        })?;
        // Without an annotation, a function has the category of its body.
        let is_simple = annotations.iter().any(|(name, _)| name.is(ns::XQ, "simple"));
        if !is_simple && self.claim_any(&written.body)? && !is_updating(&annotations) {
            annotations.push((QName::new("", ns::XQ, "updating"), Vec::new()));
        }
        if is_updating(&annotations) {
            body = self.updating_body(ir, body)?;
        }
        let result = self.type_or_any(written.result)?;
        let body = ir.let_all(coercions.into_iter(), ir.coerce(body, result, || "the result of the function".into()));
        let signature = Arc::new(FunctionType { parameters: types, result: result.clone() });
        let header = FunctionHeader { name: None, signature, annotations, is_identified_by_name: false };
        let function = ir.closure(ir.keep(Arc::new(header)), &parameters, body);
        Ok(if is_method { ir.operate(Operation::MakeMethod, &[function]) } else { function })
    }
}

/// Whether a native function's plain maps have to become records.
fn has_record(ty: &ItemType) -> bool {
    match ty {
        ItemType::Record(record) => record.is_some(),
        ItemType::Choice(alternatives) => alternatives.iter().any(has_record),
        ItemType::Map(Some(map)) => has_record(&map.value.item),
        _ => false,
    }
}
