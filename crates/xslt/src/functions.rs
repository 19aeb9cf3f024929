//! The functions that XSLT and EXSLT add to XPath.

use xq4_bytecode::{Check, Intrinsic, Operation};
use xq4_compiler::lower::{Callable, Focus, Parameter, Part, Scope, Target};
use xq4_ir::{Expr, Ir, Op, Type};
use xq4_xdm::atomic::Comparison;
use xq4_xdm::types::SequenceType;
use xq4_xdm::{Name, QName, Result, bail, ns};

use crate::implicit::Implicit;
use crate::sheet::{Kind, Meaning, Purpose, Visibility};
use crate::translator::{ONE_ITEM, ONE_NODE, Translator, coerce};

/// Those that ask about the processor, which are the only ones that a static expression has.
const INQUIRIES: &[&str] = &[
    "fn:system-property($name as (xs:string | xs:QName)) as xs:string",
    "fn:available-system-properties() as xs:QName*",
    "fn:function-available($name as (xs:string | xs:QName), $arity as xs:integer? := ()) as xs:boolean",
    "fn:element-available($name as (xs:string | xs:QName)) as xs:boolean",
    "fn:type-available($name as (xs:string | xs:QName)) as xs:boolean",
];

/// Those that read the context of the stylesheet. The rest are native functions.
const CONTEXTUAL: &[&str] = &[
    "fn:current() as item()",
    "fn:key($key-name as (xs:string | xs:QName), $key-value as xs:anyAtomicType*) as node()*",
    "fn:key($key-name as (xs:string | xs:QName), $key-value as xs:anyAtomicType*, $top as node()) as node()*",
    "fn:map-for-key($key-name as (xs:string | xs:QName), $top as (document-node() | element())? := /) as map(xs:anyAtomicType, node()*)",
    "fn:current-group() as item()*",
    "fn:current-grouping-key() as xs:anyAtomicType*",
    "fn:current-merge-group($source as xs:string? := ()) as item()*",
    "fn:current-merge-key-array() as array(xs:anyAtomicType*)",
    "fn:current-merge-key() as xs:anyAtomicType*",
    "fn:current-output-uri() as xs:anyURI?",
    "fn:regex-group($group as (xs:integer | xs:string)) as xs:string",
    "fn:regex-groups() as map(*)",
    "fn:accumulator-before($name as (xs:string | xs:QName)) as item()*",
    "fn:accumulator-after($name as (xs:string | xs:QName)) as item()*",
    "fn:unparsed-entity-uri($entity-name as xs:string) as xs:anyURI",
    "fn:unparsed-entity-public-id($entity-name as xs:string) as xs:string",
    "fn:apply-templates($select as item()*, $options as map(*)? := {}) as item()*",
];

const NATIVES: [&str; 7] = [
    "copy-of",
    "snapshot",
    "document",
    "unparsed-entity-uri",
    "unparsed-entity-public-id",
    "character-map",
    "stream-available",
];

const EXSLT: &str = "http://exslt.org/";

fn local_name(signature: &str) -> &str {
    signature["fn:".len()..].split('(').next().unwrap_or_default()
}

impl<'a> Translator<'_, 'a> {
    /// The function that a call names, if neither the stylesheet nor the library has it.
    pub fn added_function(&mut self, name: Name<'a>, arity: usize) -> Result<Option<&'a Callable<'a>>> {
        if let Some(known) = self.known_function(name, arity)? {
            return Ok(Some(known));
        }
        let (ir, is_extension) = (self.lowerer.ir, !name.uri.is_empty() && !crate::source::is_reserved(name.uri));
        let target = match self.sheet.purpose {
            Purpose::Evaluation if name.uri != ns::FN => {
                Target::Host(self.external(Name { local: ir.text(&format!("{}#{arity}", name.local)), ..name })?)
            }
            // Version 1.0 lets a stylesheet call what may be missing, under the guard of `fn:function-available`.
            _ if is_extension && self.lowerer.statics().is_xpath_1_compatible => Target::FrontEnd,
            _ => return Ok(None),
        };
        let (any, default) = (const { &SequenceType::ANY }, None);
        let parameters =
            vec![Parameter { name: Name::local("argument"), ty: any, default }; arity.min(u16::MAX.into())];
        Ok(Some(ir.alloc(self.lowerer.callable(name, &parameters, any, target))))
    }

    pub fn known_function(&mut self, name: Name<'a>, arity: usize) -> Result<Option<&'a Callable<'a>>> {
        let key = (name.uri, name.local, arity);
        if let Some(known) = self.sheet.caches.borrow().added_functions.get(&key) {
            return Ok(Some(known));
        }
        let of_host =
            self.sheet.caches.borrow().host_functions.iter().copied().find(|own| own.name == name && own.takes(arity));
        let found = match name.uri.strip_prefix(EXSLT) {
            _ if of_host.is_some() => of_host,
            Some(module) => self.exslt_function(module, name, arity)?,
            None if name.uri == ns::FN => self.xslt_function(name.local, arity)?,
            None => None,
        };
        let found = found.filter(|callable| callable.takes(arity));
        self.sheet.caches.borrow_mut().added_functions.extend(found.map(|callable| (key, callable)));
        Ok(found)
    }

    fn front_end_function(&mut self, signature: &'static str) -> Result<&'a Callable<'a>> {
        self.lowerer.elsewhere(Scope::built_in(), |lowerer| {
            let (name, parameters, result) = lowerer.signature(lowerer.parse_signature(signature)?)?;
            Ok(lowerer.ir.alloc(lowerer.callable(name, &parameters, result, Target::FrontEnd)))
        })
    }

    fn xslt_function(&mut self, local: &str, arity: usize) -> Result<Option<&'a Callable<'a>>> {
        let is_in_stylesheet = matches!(self.sheet.purpose, Purpose::Stylesheet);
        let inquiries = INQUIRIES.iter().filter(|_| !matches!(self.sheet.purpose, Purpose::Evaluation));
        for signature in
            inquiries.chain(CONTEXTUAL.iter().filter(|_| is_in_stylesheet)).filter(|own| local_name(own) == local)
        {
            if let Some(callable) = Some(self.front_end_function(signature)?).filter(|callable| callable.takes(arity)) {
                return Ok(Some(callable));
            }
        }
        if is_in_stylesheet && NATIVES.contains(&local) {
            self.stylesheet_function(&format!("fn:{local}"))
        } else {
            Ok(None)
        }
    }

    fn exslt_function(&mut self, module: &str, name: Name<'a>, arity: usize) -> Result<Option<&'a Callable<'a>>> {
        let prefix = match (module, name.local) {
            ("dynamic", "evaluate") => {
                return self.front_end_function("local:evaluate($expression as xs:string) as item()*").map(Some);
            }
            ("math", "sqrt" | "log" | "exp" | "sin" | "cos" | "tan" | "asin" | "acos" | "atan" | "atan2") => {
                return self.lowerer.built_in(Name { uri: ns::MATH, ..name }, arity);
            }
            ("common", _) => "exsl",
            ("sets", _) => "set",
            ("math", _) => "math",
            ("strings", _) => "str",
            ("dates-and-times", _) => "date",
            _ => return Ok(None),
        };
        let native = self.stylesheet_function(&format!("local:{prefix}-{}", name.local))?;
        Ok(native.map(|native| self.lowerer.ir.alloc(Callable { name, ..*native })))
    }

    pub fn export_added_functions(&mut self, package: usize) -> Result<()> {
        let mut locals: Vec<_> =
            INQUIRIES.iter().chain(CONTEXTUAL).map(|signature| local_name(signature)).chain(NATIVES).collect();
        locals.sort_unstable();
        locals.dedup();
        self.sheet.current.set(Focus::Absent);
        for (local, arity) in locals
            .into_iter()
            .filter(|local| *local != "apply-templates")
            .flat_map(|local| (0..=3).map(move |arity| (local, arity)))
        {
            if let Some(callable) = self.known_function(Name::new("fn", ns::FN, local), arity)? {
                self.lowerer.export(callable, arity, vec![package as u32], false)?;
            }
        }
        Ok(())
    }

    pub fn added_call(&mut self, ir: Ir<'a>, function: Name<'a>, arguments: &[Expr<'a>]) -> Result<Expr<'a>> {
        let member = |array, index: i64| ir.node(Op::Lookup, &[array, ir.constant(index)]);
        let in_pattern = match function.local {
            "current-group" => Some("XTSE1060"),
            "current-grouping-key" => Some("XTSE1070"),
            "current-merge-group" => Some("XTSE3470"),
            "current-merge-key" | "current-merge-key-array" => Some("XTSE3500"),
            _ => None,
        };
        if let Some(code) = in_pattern.filter(|_| function.uri == ns::FN && self.sheet.is_in_pattern.get()) {
            return Err(self.error_at(ir, code, format_args!("a pattern cannot call `{function}`")));
        }
        Ok(match (function.local, arguments) {
            ("evaluate", &[text]) if function.uri == ns::LOCAL => self.dynamic_evaluate(ir, text)?,
            _ if function.uri != ns::FN => {
                ir.raise("XTDE1425", &format!("there is no function `{}#{}`", function.readable(), arguments.len()))
            }
            // Only since version 4.0 does the function item `current#0` keep the current item.
            ("current", _) if self.predates_4() && self.text_at(ir).contains('#') => {
                ir.raise("XTDE1360", "a dynamic call has no current item")
            }
            ("unparsed-entity-uri" | "unparsed-entity-public-id", &[name]) => {
                let (native, code) = match function.local {
                    "unparsed-entity-uri" => ("fn:unparsed-entity-uri", "XTDE1370"),
                    _ => ("fn:unparsed-entity-public-id", "XTDE1380"),
                };
                let node = coerce(ir, self.context_item(ir), ONE_NODE, code, || "the context item".into());
                self.call(ir, native, &[name, node])?
            }
            ("current", _) => {
                let item = self.focused(self.sheet.current.get(), |translator| translator.context_item(ir));
                ir.check(
                    item,
                    ir.keep(Check { code: Some("XTDE1360"), ..Check::new(ONE_ITEM, "the current item".into()) }),
                )
            }
            ("current-group", _) => self.required(ir, Implicit::Group, "XTDE1061"),
            ("current-grouping-key", _) => self.required(ir, Implicit::GroupingKey, "XTDE1071"),
            ("current-merge-key-array", _) => member(self.required(ir, Implicit::MergeGroup, "XTDE3510"), 1),
            ("current-merge-key", _) => {
                ir.operate(Operation::Members, &[member(self.required(ir, Implicit::MergeGroup, "XTDE3510"), 1)])
            }
            ("current-merge-group", &[source]) => match source.constant().and_then(|name| name.as_str()) {
                Some(name)
                    if self.implicit(ir, Implicit::MergeSources).is_some()
                        && !self.sheet.merge_sources.get().contains(&name) =>
                {
                    return Err(self.error_at(
                        ir,
                        "XTDE3490",
                        format_args!("no source of the merge is named `{name}`"),
                    ));
                }
                _ => self.merge_group(ir, source),
            },
            ("current-output-uri", _) => {
                let (output, base) = (
                    self.implicit(ir, Implicit::Output).unwrap_or(ir.nothing()),
                    self.call(ir, "local:base-output-uri", &[])?,
                );
                let is_principal = ir.instance_of(
                    output,
                    const { &SequenceType::atomic(xq4_xdm::AtomicType::Boolean, xq4_xdm::types::Occurrence::ONE) },
                );
                ir.when(
                    ir.unary(Op::Exists, base),
                    ir.if_(is_principal, self.call(ir, "local:base-output-uri", &[])?, output),
                )
            }
            ("regex-group", &[group]) => self.call(
                ir,
                "local:regex-group",
                &[self.implicit(ir, Implicit::Substring).unwrap_or(ir.nothing()), group],
            )?,
            ("regex-groups", _) => {
                self.call(ir, "local:regex-groups", &[self.implicit(ir, Implicit::Substring).unwrap_or(ir.nothing())])?
            }
            ("key", &[name, mut values, ref top @ ..]) => {
                let node =
                    coerce(ir, self.context_item(ir), ONE_NODE, "XTDE1270", || "the context item of `key`".into());
                let top = top
                    .first()
                    .map_or_else(|| self.lowerer.call_intrinsic(ir, Intrinsic::Root, &[node]), |top| Ok(*top))?;
                let name = self.expanded(ir, name, "", "XTDE1260")?;
                if self.has_string_keys(name) && values.ty.may_be(xq4_ir::Kinds::NUMERIC | xq4_ir::Kinds::BOOLEAN) {
                    values = ir.map(values, |value| ir.concat(&[value]));
                }
                let key = self.described(ir, Kind::Key, name, "XTDE1260")?;
                self.call(ir, "local:key", &[key, values, top])?
            }
            ("map-for-key", &[name, top]) => {
                let (key, root) = (self.described(ir, Kind::Key, name, "XTDE1260")?, self.lowerer.root(ir));
                self.call(
                    ir,
                    "local:map-for-key",
                    &[key, ir.with(top, |top| ir.if_(ir.unary(Op::Exists, top), top, root))],
                )?
            }
            ("accumulator-before" | "accumulator-after", &[name]) => {
                if let (Some((own, node, is_end)), Some(text)) =
                    (self.sheet.accumulating.get(), name.constant().and_then(|name| name.as_str()))
                    && self.context_item(ir).var() == Some(node)
                    && (!is_end || function.local == "accumulator-after")
                    && self.lowerer.scope.namespaces.expand(text, "").is_ok_and(|name| name.name() == own)
                {
                    return Err(self.error_at(
                        ir,
                        "XTDE3400",
                        format_args!("the accumulator `{own}` depends on itself"),
                    ));
                }
                let accumulator = self.described(ir, Kind::Accumulator, name, "XTDE3340")?;
                self.call(
                    ir,
                    "local:accumulator",
                    &[accumulator, self.context_item(ir), ir.constant(function.local == "accumulator-after")],
                )?
            }
            ("apply-templates", &[items, options]) => self.apply_by_options(ir, items, options)?,
            _ => self.inquiry(ir, function.local, arguments)?,
        })
    }

    /// A QName from a string or a QName. An unprefixed one is in the namespace `default`.
    pub fn expanded(&mut self, ir: Ir<'a>, name: Expr<'a>, default: &str, code: &'static str) -> Result<Expr<'a>> {
        match name
            .constant()
            .and_then(|name| name.as_str())
            .map(|text| self.lowerer.scope.namespaces.expand(text, default))
        {
            Some(Ok(name)) => Ok(ir.constant(name)),
            _ if name.ty.satisfies(
                const { &SequenceType::atomic(xq4_xdm::AtomicType::QName, xq4_xdm::types::Occurrence::ONE) },
            ) =>
            {
                Ok(name)
            }
            _ => self.call(ir, "local:expanded-name", &[name, ir.constant(default), ir.constant(code)]),
        }
    }

    /// The array that describes the key or the accumulator with a name.
    fn described(&mut self, ir: Ir<'a>, kind: Kind, name: Expr<'a>, code: &'static str) -> Result<Expr<'a>> {
        let (name, unknown) = (
            self.expanded(ir, name, "", code)?,
            ir.raise(
                code,
                if kind == Kind::Key {
                    "there is no key with this name"
                } else {
                    "there is no accumulator with this name"
                },
            ),
        );
        if let Some(xq4_xdm::Value::QName(name)) = name.constant() {
            return Ok(self.sheet.global(self.package(), kind, name.name()).map_or(unknown, |global| global.read(ir)));
        }
        let all = self.sheet.all_visible(self.package()).into_iter().filter(|(own, _)| own.kind == kind);
        let all = all.filter_map(|(own, _)| {
            if let Meaning::Global(global) = own.meaning { Some((own.name.into(), global.read(ir))) } else { None }
        });
        Ok(by_name(ir, name, all, unknown))
    }

    fn merge_group(&mut self, ir: Ir<'a>, source: Expr<'a>) -> Expr<'a> {
        let member = |index: i64| {
            ir.node(Op::Lookup, &[self.required(ir, Implicit::MergeGroup, "XTDE3480"), ir.constant(index)])
        };
        let Some(names) = self.implicit(ir, Implicit::MergeSources).filter(|_| !source.is_nothing()) else {
            return member(2);
        };
        ir.with(source, |source| {
            let is_source =
                |names| ir.node(Op::Compare(xq4_bytecode::Test::new(Comparison::Equal, true)), &[names, source]);
            let own = ir.each(member(2), |item, position| {
                ir.when(is_source(ir.node(Op::Select, &[member(3), position])), item)
            });
            ir.if_(
                ir.unary(Op::Exists, source),
                ir.if_(is_source(names), own, ir.raise("XTDE3490", "no source of the merge has this name")),
                member(2),
            )
        })
    }

    fn dynamic_evaluate(&mut self, ir: Ir<'a>, text: Expr<'a>) -> Result<Expr<'a>> {
        self.sheet.caches.borrow_mut().exports_globals = true;
        let locals = self.lowerer.variables[self.lowerer.scope.hidden_variables..]
            .iter()
            .filter(|(name, _)| !name.local.contains(' '));
        let visible: Vec<_> = locals
            .filter(|(name, var)| self.lowerer.local_variable(*name) == Some(var))
            .flat_map(|(name, var)| [ir.constant(QName::from(*name)), ir.var(var)])
            .collect();
        let (variables, on) = (ir.operate(Operation::MakeMap, &visible), ir.constant(true));
        let value = self.call(
            ir,
            "local:evaluate",
            &[text, self.context_item(ir), variables, ir.nothing(), ir.nothing(), on, on, on],
        )?;
        // EXSLT gives no nodes for an expression that is not valid.
        let (error, code) =
            (ir.variable(Type::ANY), xq4_xdm::types::NameTest::Exact(QName::new("err", ns::ERR, "XTDE3160")));
        let is_invalid = ir.operate(Operation::ErrorMatches(vec![code]), &[ir.var(error)]);
        Ok(ir.node(
            Op::Try(error),
            &[value, ir.if_(is_invalid, ir.nothing(), ir.operate(Operation::Rethrow, &[ir.var(error)]))],
        ))
    }

    fn apply_by_options(&mut self, ir: Ir<'a>, items: Expr<'a>, options: Expr<'a>) -> Result<Expr<'a>> {
        let Some(root) = self.sheet.packages.get(self.package()).map(|package| package.root) else {
            bail!(XPST0017, "there are no templates here")
        };
        let (given, mut passed) = (ir.variable_for(options), self.passed_without_focus(ir));
        let option = |name: &str| ir.node(Op::Lookup, &[ir.var(given), ir.constant(name)]);
        let (supplied, more) = (self.numbered(ir, option("params"))?, self.numbered(ir, option("tunnel-params"))?);
        let tunnel = self.call(ir, "local:with-parameters", &[passed.get(ir, Implicit::Tunnel), more])?;
        let (unnamed, current) = (ir.constant(self.mode(root, None)?), self.current_mode(ir, root)?);
        let all = self
            .sheet
            .all_visible(self.package())
            .into_iter()
            .filter(|(own, visible)| visible.visibility != Visibility::Private || !own.element().has("visibility"));
        let all = all.filter(|(own, _)| own.element().kind == "mode" && !own.name.local.is_empty());
        let modes = all.filter_map(|(own, _)| {
            if let Meaning::Mode(number) = own.meaning { Some((own.name.into(), ir.constant(number))) } else { None }
        });
        let named = by_name(
            ir,
            option("mode"),
            modes,
            ir.raise("XTDE0565", "the stylesheet has no such mode, or keeps it private"),
        );
        let is = |word: &str| ir.compare(ir.concat(&[option("mode")]), Comparison::Equal, ir.constant(word));
        let mode = ir.if_(ir.node(Op::Or, &[is(""), is("#unnamed")]), unnamed, ir.if_(is("#current"), current, named));
        let bindings = [supplied, tunnel, mode].map(|value| (ir.variable_for(value), value));
        passed = passed.with(Implicit::Supplied, ir.var(bindings[0].0)).with(Implicit::Tunnel, ir.var(bindings[1].0));
        Ok(ir.let_(
            given,
            options,
            ir.let_all(bindings.into_iter(), self.apply_to_all(ir, ir.var(bindings[2].0), items, passed, None)),
        ))
    }

    fn error_at(&self, ir: Ir<'a>, code: &str, message: std::fmt::Arguments) -> xq4_xdm::Error {
        let mut error = xq4_xdm::Error::standard(code, message);
        error.location = self.lowerer.parts.locate(ir.span);
        error
    }

    /// Whether a key compares strings, as it does if it is declared or called in version 1.0.
    fn has_string_keys(&self, name: Expr<'a>) -> bool {
        let is_declared_so = |name: &'a QName| {
            let mut keys = self.sheet.bound(self.package(), Kind::Key, name.name());
            keys.any(|key| key.elements.iter().any(|element| element.setting.is_version_1()))
        };
        self.lowerer.statics().is_xpath_1_compatible
            || matches!(name.constant(), Some(xq4_xdm::Value::QName(name)) if is_declared_so(name))
    }

    /// The source of the expression that is being lowered, if that is known.
    fn text_at(&self, ir: Ir<'a>) -> &str {
        let source = self.lowerer.parts.sources.get(ir.span.source as usize);
        source.and_then(|source| source.text.get(ir.span.start as usize..ir.span.end as usize)).unwrap_or_default()
    }

    /// The context item, which must be there.
    pub fn required_item(&self, ir: Ir<'a>) -> Expr<'a> {
        self.lowerer.focus(ir, Part::Value)
    }
}

/// Chooses among some values by a QName.
pub fn by_name<'a>(
    ir: Ir<'a>,
    name: Expr<'a>,
    values: impl Iterator<Item = (QName, Expr<'a>)>,
    otherwise: Expr<'a>,
) -> Expr<'a> {
    ir.with(name, |name| {
        values.fold(otherwise, |rest, (own, value)| {
            ir.if_(ir.compare(name, Comparison::Equal, ir.constant(own)), value, rest)
        })
    })
}
