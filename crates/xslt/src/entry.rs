//! The whole stylesheet, and the function that a transformation starts in.

use xq4_bytecode::Operation;
use xq4_bytecode::stylesheet::{Entry, inputs};
use xq4_compiler::lower::{Focus, GlobalDefinition};
use xq4_ir::{Expr, Exprs, Ir, Op, Type};
use xq4_xdm::{Name, QName, Result, Value, ns};

use crate::implicit::{Implicit, Passed};
use crate::sheet::{Component, Kind, Meaning, Visibility, Visible};
use crate::source::{Element, boolean};
use crate::templates::Given;
use crate::translator::{Translator, coerce};

impl<'a> Translator<'_, 'a> {
    pub fn stylesheet(&mut self) -> Result<()> {
        let (packages, root) = (self.sheet.packages, self.sheet.packages[0].root);
        // The host names the parameters with the prefixes of the first context.
        self.lowerer.add_context(root.setting.statics(self.lowerer.compiler, &Default::default()));
        let definition =
            GlobalDefinition { ty: crate::translator::ONE_ITEM, ..self.lowerer.undeclared_context_value() };
        let context = self.lowerer.declare_context_value(definition);
        let host_functions = self.lowerer.host_functions()?;
        self.sheet.caches.borrow_mut().host_functions = host_functions;
        (0..packages.len()).rev().try_for_each(|package| self.declare_package(package))?;

        let components = self.sheet.components.borrow().clone();
        let named = components
            .iter()
            .filter_map(|own| if let Meaning::Template(template) = own.meaning { Some(template) } else { None });
        let named: foldhash::HashMap<_, _> =
            named.map(|template| (std::ptr::from_ref(template.element), template)).collect();
        for declaration in
            packages.iter().flat_map(|package| package.declarations).filter(|own| own.element.kind == "template")
        {
            let element = declaration.element;
            let has_all_it_needs = if element.has("match") {
                element.has("name") || !element.has("visibility")
            } else {
                element.has("name") && !element.has("mode") && !element.has("priority")
            };
            if !has_all_it_needs {
                refuse!(
                    element,
                    XTSE0500,
                    "a template needs `match` or `name`; `mode` and `priority` need `match`, and `visibility` needs `name`"
                );
            }
            if element.has("match") {
                self.define_rule(declaration, named.get(&std::ptr::from_ref(element)).copied())?;
            }
        }
        components.into_iter().try_for_each(|component| self.define_component(component))?;
        for root in
            packages.iter().map(|package| package.root).filter(|root| root.flag("declared-modes") != Some(false))
        {
            if let ("package", Some(name)) = (root.kind, root.setting.default_mode)
                && self.sheet.bound(root.setting.package, Kind::Mode, name).next().is_none()
            {
                refuse!(root, XTSE3085, "the package does not declare its default mode `{name}`");
            }
        }
        let main = self.lowerer.ir.function("the stylesheet", &[], Type::ANY);
        self.within(root, |translator, ir| {
            let (value, checks) = translator.global_context(ir)?;
            context.initializer.body.set(Some(value));
            main.body.set(Some(ir.sequence(&[
                checks,
                translator.missing_parameters(ir)?,
                translator.principal_result(ir, root)?,
            ])));
            translator.export_names()
        })?;
        self.lowerer.plan.main = Some(main);
        self.define_modes()
    }

    /// The value of the global context item, and what fails if it is not as `xsl:global-context-item` asks.
    fn global_context(&mut self, ir: Ir<'a>) -> Result<(Expr<'a>, Expr<'a>)> {
        let (is_supplied, absent) = (
            ir.operate(Operation::IsSupplied(0), &[]),
            ir.raise("XPDY0002", "the stylesheet was given no context item"),
        );
        let (mut value, mut checks) = (
            coerce(ir, ir.operate(Operation::Supplied(0), &[]), crate::translator::ONE_ITEM, "XTTE0590", || {
                "the context item".into()
            }),
            Exprs::new(),
        );
        for (package, own) in self.sheet.packages.iter().enumerate() {
            let all: Vec<_> = own
                .declarations
                .iter()
                .map(|own| own.element)
                .filter(|own| own.kind == "global-context-item")
                .collect();
            let usage = |element: &Element<'a>| element.token("use").unwrap_or("optional");
            for (at, &element) in all.iter().enumerate() {
                let (ty, ir) = (self.context_type(element)?, ir.at(element.span()));
                let is_repeated = all[..at].iter().any(|other| other.setting.file.index == element.setting.file.index);
                if is_repeated || usage(element) != usage(all[0]) || ty != self.context_type(all[0])? {
                    refuse!(element, XTSE3087, "the global context item is declared twice");
                }
                let missing = ir.when(
                    ir.constant(usage(element) == "required"),
                    ir.raise("XTDE3086", "the stylesheet needs a context item"),
                );
                let mismatch = ir.raise("XTTE0590", &format!("the context item is not an instance of {}", ty.item));
                match usage(element) {
                    "required" if package > 0 => {
                        refuse!(element, XTTE0590, "a library package has no global context item")
                    }
                    _ if package > 0 || at > 0 => {}
                    "absent" => value = absent,
                    _ => checks.push(ir.if_(
                        is_supplied,
                        ir.if_(ir.instance_of(ir.operate(Operation::Supplied(0), &[]), ty), ir.nothing(), mismatch),
                        missing,
                    )),
                }
            }
        }
        Ok((ir.if_(is_supplied, value, absent), ir.sequence(&checks)))
    }

    /// Fails for a required parameter that is not given, even if nothing uses it.
    fn missing_parameters(&mut self, ir: Ir<'a>) -> Result<Expr<'a>> {
        let mut checks = Exprs::new();
        for (component, _) in self.sheet.all_visible(0) {
            let element = component.element();
            if let (Meaning::Global(global), "param", Some(true), None | Some(false)) =
                (component.meaning, element.kind, element.flag("required"), element.flag("static"))
            {
                checks.push(ir.if_(
                    ir.operate(Operation::IsSupplied(global.index), &[]),
                    ir.nothing(),
                    self.default_value(element, "XTDE0050")?,
                ));
            }
        }
        Ok(ir.sequence(&checks))
    }

    /// Whether a result whose `xsl:result-document` says nothing is sure to be a document made in the usual way.
    pub fn builds_plain_tree(&self, package: usize) -> bool {
        let mut outputs = self.lowerer.parts.stylesheet.iter().flat_map(|stylesheet| &stylesheet.outputs);
        let parameters =
            outputs.find(|own| own.package == package && own.name.is_none()).map_or(&[][..], |own| &own.parameters);
        let get = |name: &str| parameters.iter().find(|(own, _)| own == name).map(|(_, value)| value.trim());
        let is_markup = !matches!(get("method"), Some("json" | "adaptive" | "csv"));
        get("item-separator").or(get("parameter-document")).is_none()
            && self.sheet.request.builds_tree.or(get("build-tree").and_then(boolean)).unwrap_or(is_markup)
    }

    /// The value of an input, whether it is supplied, or else the empty sequence.
    fn input(&mut self, ir: Ir<'a>, name: &'static str) -> Result<[Expr<'a>; 2]> {
        let index = self.external(Name::local(name))?.index;
        let is_supplied = ir.operate(Operation::IsSupplied(index), &[]);
        Ok([ir.when(is_supplied, ir.operate(Operation::Supplied(index), &[])), is_supplied])
    }

    /// The set of parameters for a map from names to values.
    pub fn numbered(&mut self, ir: Ir<'a>, values: Expr<'a>) -> Result<Expr<'a>> {
        for template in self
            .sheet
            .packages
            .iter()
            .flat_map(|package| package.declarations)
            .filter(|own| own.element.kind == "template")
        {
            template.element.all("param").try_for_each(|parameter| {
                parameter.declared_name().map(|name| _ = self.sheet.parameter_number(name))
            })?;
        }
        let names: Value = self.sheet.caches.borrow().parameter_names.iter().map(|name| QName::from(*name)).collect();
        self.call(ir, "local:numbered-parameters", &[values, ir.constant(names)])
    }

    fn principal_result(&mut self, ir: Ir<'a>, root: &'a Element<'a>) -> Result<Expr<'a>> {
        let (request, mut bindings) = (self.sheet.request, Vec::new());
        self.lowerer.scope.focus = Focus::Global;
        let mut passed = self.passed(ir).with(Implicit::Output, ir.constant(true));
        for (part, name) in [(Implicit::Supplied, inputs::PARAMETERS), (Implicit::Tunnel, inputs::TUNNEL_PARAMETERS)] {
            let [values, _] = self.input(ir, name)?;
            let set = self.numbered(ir, values)?;
            bindings.push((ir.variable_for(set), set));
            passed = passed.with(part, ir.var(bindings[bindings.len() - 1].0));
        }
        let [selection, has_selection] = self.input(ir, inputs::SELECTION)?;
        let missing = ir.raise("XTDE0044", "the stylesheet was given no source to apply its templates to");
        let result = match &request.entry {
            Entry::Default => {
                let (mode, name) =
                    (self.mode(root, root.setting.default_mode)?, Name::new("xsl", ns::XSL, "initial-template"));
                let rules = self.start_in_mode(ir, mode, selection, passed)?;
                ir.if_(has_selection, rules, self.start_at_template(ir, name, passed)?.unwrap_or(missing))
            }
            Entry::DefaultMode => {
                let mode = self.mode(root, root.setting.default_mode)?;
                ir.if_(has_selection, self.start_in_mode(ir, mode, selection, passed)?, missing)
            }
            Entry::Mode(name) => match self.initial_mode(root, name.as_ref())? {
                Some(mode) => ir.if_(has_selection, self.start_in_mode(ir, mode, selection, passed)?, missing),
                None => ir.raise("XTDE0045", "the stylesheet has no such mode, or keeps it private"),
            },
            Entry::Template(name) => self
                .start_at_template(ir, name.name(), passed)?
                .unwrap_or_else(|| ir.raise("XTDE0040", &format!("the stylesheet has no public template `{name}`"))),
            Entry::Function(name, arity) => self.start_at_function(ir, name, *arity)?,
        };
        let result = ir.let_all(bindings.into_iter(), result);
        let builds_tree = self.builds_plain_tree(0);
        let stylesheet = self.lowerer.parts.stylesheet.get_or_insert_default();
        (stylesheet.builds_trees, stylesheet.gives_one_document) = (request.builds_tree, builds_tree);
        Ok(if builds_tree { self.document(ir, result, true) } else { result })
    }

    /// Whether the host may start at a component. A stylesheet that is not a package hides only what it says to.
    fn is_open(&self, component: &Component, visible: &Visible) -> bool {
        let is_implicit = self.sheet.packages[0].root.kind != "package" && component.kind != Kind::Function;
        let is_unstated =
            component.elements.iter().all(|element| !element.has("visibility") && element.setting.package == 0);
        matches!(visible.visibility, Visibility::Public | Visibility::Final) || is_unstated && is_implicit
    }

    fn open(&self, kind: Kind, name: Name<'a>) -> impl Iterator<Item = Meaning<'a>> {
        let all = self
            .sheet
            .visible(0, kind, name)
            .into_iter()
            .map(|visible| (self.sheet.component(visible.component), visible));
        all.filter(|(component, visible)| self.is_open(component, visible)).map(|(component, _)| component.meaning)
    }

    fn initial_mode(&mut self, root: &'a Element<'a>, name: Option<&'a QName>) -> Result<Option<usize>> {
        let name = name.map(QName::name);
        if name.is_none() || name == root.setting.default_mode {
            return self.mode(root, name).map(Some);
        }
        let declared = self.open(Kind::Mode, name.unwrap_or_default()).next();
        let implicit =
            self.sheet.bound(0, Kind::Mode, name.unwrap_or_default()).find(|mode| mode.element().kind == "package");
        let implicit = match implicit {
            Some(mode) if !self.is_exposed_as_private(&mode)? => Some(mode.meaning),
            _ => None,
        };
        Ok(if let Some(Meaning::Mode(number)) = declared.or(implicit) { Some(number) } else { None })
    }

    fn start_in_mode(
        &mut self,
        ir: Ir<'a>,
        mode: usize,
        mut selection: Expr<'a>,
        passed: Passed<'a>,
    ) -> Result<Expr<'a>> {
        let declaring = self.sheet.modes.borrow()[mode].declaring("use-accumulators");
        selection = self.with_accumulators(ir, declaring.unwrap_or(self.sheet.packages[0].root), selection)?;
        Ok(self.apply_to_all(ir, ir.constant(mode), selection, passed, None))
    }

    fn start_at_template(&mut self, ir: Ir<'a>, name: Name<'a>, passed: Passed<'a>) -> Result<Option<Expr<'a>>> {
        let Some(Meaning::Template(template)) = self.open(Kind::Template, name).next() else { return Ok(None) };
        let root = self.sheet.packages[0].root;
        let passed = passed.with(Implicit::Mode, ir.constant(self.mode(root, root.setting.default_mode)?));
        self.call_template(ir, template, passed, |_| Given::InSet(passed.get(ir, Implicit::Supplied))).map(Some)
    }

    fn start_at_function(&mut self, ir: Ir<'a>, name: &'a QName, arity: usize) -> Result<Expr<'a>> {
        let found = self
            .open(Kind::Function, name.name())
            .find(|own| matches!(own, Meaning::Function(callable) if callable.takes(arity)));
        let Some(Meaning::Function(callable)) = found else {
            return Ok(ir.raise("XTDE0041", &format!("the stylesheet has no public function `{name}#{arity}`")));
        };
        let array = self.external(Name::local(inputs::ARGUMENTS))?;
        let arguments: Exprs =
            (1..=arity).map(|index| ir.node(Op::Lookup, &[array.read(ir), ir.constant(index)])).collect();
        self.lowerer.call_with(ir, callable, &arguments)
    }

    /// Lets `fn:function-lookup` and the evaluation of expressions find things by name, if anything asks for that.
    fn export_names(&mut self) -> Result<()> {
        if !self.lowerer.may_look_up_functions() {
            return Ok(());
        }
        for package in 0..self.sheet.packages.len() {
            self.enter(self.sheet.packages[package].root);
            for (component, visible) in
                self.sheet.all_visible(package).into_iter().filter(|(component, _)| !component.is_abstract())
            {
                match component.meaning {
                    Meaning::Function(callable) => {
                        let is_public = matches!(visible.visibility, Visibility::Public | Visibility::Final)
                            || component.element().setting.package != package;
                        (callable.required..=callable.parameters.len()).try_for_each(|arity| {
                            self.lowerer.export(callable, arity, vec![package as u32], is_public)
                        })?;
                    }
                    Meaning::Global(global)
                        if component.kind == Kind::Variable && self.sheet.caches.borrow().exports_globals =>
                    {
                        self.lowerer.export_global(global)
                    }
                    _ => {}
                }
            }
            self.export_added_functions(package)?;
        }
        Ok(())
    }
}
