//! Lowers the bodies of the declarations.

use xq4_bytecode::{NodeTest, Operation};
use xq4_compiler::lower::{Callable, Focus, GlobalVariable, Target};
use xq4_ir::{Expr, Exprs, Ir, Kinds, Op, Type};
use xq4_xdm::tree::Axis;
use xq4_xdm::types::NameTest;
use xq4_xdm::{NodeKind, QName, Result, chars, uri};

use crate::modes::Rule;
use crate::patterns::{along, alternatives, is_true};
use crate::sheet::{Component, Kind, Meaning, Visibility};
use crate::source::{Declaration, Element, decimal, leading};
use crate::templates::{Template, parts};
use crate::translator::{Translator, callback};

impl<'a> Translator<'_, 'a> {
    pub fn define_component(&mut self, component: Component<'a>) -> Result<()> {
        let element = component.element();
        self.sheet.original.set(component.original);
        if component.is_abstract() && (element.has("select") || !parts(element).2.is_empty()) {
            refuse!(element, XTSE0010, "an abstract component cannot have a body");
        }
        let result = self.within(element, |translator, ir| {
            let unimplemented =
                component.is_abstract().then(|| ir.raise("XTDE3052", &format!("`{}` is abstract", component.name)));
            match component.meaning {
                Meaning::Template(template) if component.kind == Kind::AttributeSet => translator
                    .define_template(template, |translator| {
                        unimplemented.map_or_else(|| translator.attribute_set(ir, component.elements), Ok)
                    }),
                // It fails before any of its parameters is missed.
                Meaning::Template(template) if unimplemented.is_some() => translator
                    .define_template(template, |_| Ok(ir.nothing()))
                    .map(|()| template.function.body.set(unimplemented)),
                Meaning::Template(template) => {
                    translator.define_template(template, |translator| translator.template_body(element))
                }
                Meaning::Function(callable) => translator.define_function(ir, element, callable, unimplemented),
                Meaning::Global(global) => {
                    let value = match component.kind {
                        Kind::Key => translator.key(ir, component.elements)?,
                        Kind::Accumulator => translator.accumulator(ir, element, global)?,
                        _ => {
                            // Before version 4.0 a variable could not name itself. One that holds a function has a reason to.
                            let is_hidden = element.setting.predates_4()
                                && element.get("select").is_some_and(|select| !select.contains('{'));
                            translator.sheet.hidden_global.set(is_hidden.then_some(global.index));
                            unimplemented.map_or_else(|| translator.global_value(ir, &component, global), Ok)?
                        }
                    };
                    global.initializer.body.set(Some(value));
                    Ok(())
                }
                Meaning::Mode(_) => {
                    component.elements.iter().try_for_each(|mode| translator.used_accumulators(ir, mode).map(drop))
                }
                Meaning::Type(_) => Ok(()),
            }
        });
        self.sheet.original.set(None);
        self.sheet.hidden_global.set(None);
        result
    }

    fn template_body(&mut self, template: &'a Element<'a>) -> Result<Expr<'a>> {
        let body = self.sequence(template, parts(template).2)?;
        self.as_declared(template, body, "XTTE0505")
    }

    fn attribute_set(&mut self, ir: Ir<'a>, elements: &[&'a Element<'a>]) -> Result<Expr<'a>> {
        let of_element = |element| {
            self.within(element, |translator, ir| {
                Ok(ir.sequence(&[translator.used_attribute_sets(ir, element)?, translator.content(element)?]))
            })
        };
        Ok(ir.sequence(&elements.iter().copied().map(of_element).collect::<Result<Exprs>>()?))
    }

    fn define_function(
        &mut self,
        ir: Ir<'a>,
        element: &'a Element<'a>,
        callable: &'a Callable<'a>,
        unimplemented: Option<Expr<'a>>,
    ) -> Result<()> {
        let Target::Declared(function) = callable.target else { return Ok(()) };
        self.lowerer.define_function(callable, None)?;
        self.lowerer
            .variables
            .extend(callable.parameters.iter().map(|own| own.name).zip(function.parameters.iter().copied()));
        if let (Some(item), "func:function") = (function.parameters.last(), element.kind) {
            self.lowerer.scope.focus = Focus::Fixed(item);
        }
        let body = self.sequence(element, leading(element.children, "param").1)?;
        let mut body = self.as_declared(element, unimplemented.unwrap_or(body), "XTTE0780")?;
        if element.flag("cache") == Some(true) || element.flag("new-each-time") == Some(false) {
            let arguments =
                ir.operate(Operation::MakeArray, &function.parameters.iter().map(|var| ir.var(var)).collect::<Exprs>());
            body = self.call(
                ir,
                "local:cached",
                &[ir.constant(self.sheet.new_number()), arguments, callback(ir, &[], body)],
            )?;
        }
        function.body.set(Some(body));
        Ok(())
    }

    fn global_value(&mut self, ir: Ir<'a>, component: &Component<'a>, global: GlobalVariable<'a>) -> Result<Expr<'a>> {
        let (element, package) = (component.element(), component.element().setting.package);
        let name = QName::from(component.name);
        let known = self.sheet.packages[package]
            .static_values
            .iter()
            .find(|(own, _)| *own == name && element.flag("static") == Some(true));
        if let Some((_, value)) = known.filter(|(_, value)| value.iter().all(|item| item.is_atomic())) {
            return Ok(ir.constant(value.clone()));
        }
        self.lowerer.scope.focus = if package == 0 { Focus::Global } else { Focus::Absent };
        if element.kind == "variable" {
            return self.bound_value(element, "XTTE0570");
        }
        if element.flag("tunnel") == Some(true) {
            refuse!(element, XTSE0020, "a parameter of the stylesheet cannot be a tunnel parameter");
        }
        let default = self.default_value(element, "XTDE0050")?;
        if self.lowerer.parts.globals[global.index as usize].is_external {
            let supplied = self.as_declared(element, ir.operate(Operation::Supplied(global.index), &[]), "XTTE0590")?;
            return Ok(ir.if_(ir.operate(Operation::IsSupplied(global.index), &[]), supplied, default));
        }
        let users = self.sheet.packages.iter().flat_map(|user| user.uses).filter(|(_, used)| *used == package);
        let mut given = users.flat_map(|(user, _)| user.all("with-param"));
        let Some(given) = given.find(|given| given.name_in("name").ok().flatten() == Some(component.name)) else {
            return Ok(default);
        };
        self.lowerer.scope.focus = if given.setting.package == 0 { Focus::Global } else { Focus::Absent };
        let value = self.bound_value(given, "XTTE0590")?;
        self.as_declared(element, value, "XTTE0590")
    }

    /// Lowers a template rule, and adds it to its modes. `named` is the function that it has if it has a name too.
    pub fn define_rule(&mut self, declaration: &'a Declaration<'a>, named: Option<&'a Template<'a>>) -> Result<()> {
        let (element, ir) = (declaration.element, self.lowerer.ir);
        let stated = element
            .get("priority")
            .map(|text| {
                decimal(text)
                    .ok_or_else(|| element.error("XTSE0530", format_args!("the priority `{text}` is not a number")))
            })
            .transpose()?;
        let (mut tests, mut priorities, modes) = (Vec::new(), Vec::new(), self.modes_of(declaration)?);
        let typed = modes.iter().flatten().filter_map(|&mode| self.sheet.modes.borrow()[mode].get("typed"));
        let strictness = typed.filter(|typed| matches!(*typed, "strict" | "lax")).map(|typed| typed == "strict").max();
        self.sheet.names_need_declarations.set(strictness.filter(|_| self.is_schema_aware()));
        self.with_pattern(element, "match", |translator, pattern| {
            for alternative in alternatives(pattern) {
                let shape = translator.shape(&alternative)?;
                let item =
                    ir.variable(Type::one(if shape.kinds == Kinds::NONE { Kinds::XML_NODE } else { shape.kinds }));
                // A group that is not one of XML nodes holds items of every other kind.
                item.ty.set(if shape.kinds.is_within(Kinds::XML_NODE) { item.ty.get() } else { Type::one(Kinds::ALL) });
                let test = translator.test(&alternative, item, true)?;
                let function = (!is_true(test)).then(|| ir.function("a pattern", &[item], Type::BOOLEAN));
                function.inspect(|function| function.body.set(Some(test)));
                tests.push((shape, function));
                priorities.push(stated.map_or_else(|| translator.priority(&alternative), Ok)?);
            }
            Ok(())
        })?;
        self.sheet.names_need_declarations.set(None);
        let template = match named {
            Some(template) => template,
            None => {
                let kinds = tests.iter().fold(Kinds::NONE, |kinds, (shape, _)| kinds | shape.kinds);
                let template =
                    self.declare_template(element, Type::one(if kinds == Kinds::NONE { Kinds::ALL } else { kinds }))?;
                self.sheet.known_mode.set(modes.as_ref().filter(|modes| modes.len() == 1).map(|modes| modes[0]));
                self.sheet.is_in_override.set(declaration.overrides.is_some());
                let is_streamable = |&mode: &usize| self.sheet.modes.borrow()[mode].flag("streamable") == Some(true);
                self.sheet.is_streamable.set(modes.iter().flatten().any(is_streamable));
                self.define_template(template, |translator| translator.template_body(element))?;
                self.sheet.is_in_override.set(false);
                self.sheet.is_streamable.set(false);
                self.sheet.known_mode.set(None);
                template
            }
        };
        // Before 4.0, each alternative of a union keeps its own default priority, and so needs a rule of its own.
        let differ = priorities.iter().any(|&priority| priority != priorities[0]);
        let (tests, is_split) = (ir.slice(&tests), element.setting.version < 4.0 && differ);
        let size = if is_split { 1 } else { tests.len() };
        for (alternatives, priorities) in tests.chunks(size).zip(priorities.chunks(size)) {
            let priority = priorities.iter().copied().fold(f64::MIN, f64::max);
            let rule = Rule { template, declaration, priority, order: self.sheet.new_number(), alternatives };
            match &modes {
                Some(modes) => modes.iter().for_each(|&mode| self.sheet.modes.borrow_mut()[mode].rules.push(rule)),
                None => self.sheet.locals.borrow_mut()[element.setting.package].universal_rules.push(rule),
            }
        }
        Ok(())
    }

    /// The numbers of the modes that a rule is in. `None` is all of them.
    fn modes_of(&mut self, declaration: &'a Declaration<'a>) -> Result<Option<Vec<usize>>> {
        let (element, mut modes) = (declaration.element, Vec::new());
        let tokens: Vec<_> = chars::tokens(element.get("mode").unwrap_or("#default")).collect();
        if tokens.is_empty()
            || (1..tokens.len()).any(|at| tokens[..at].contains(&tokens[at]) || tokens.contains(&"#all"))
        {
            refuse!(element, XTSE0550, "`mode` must be `#all` or a list of different modes");
        }
        for token in tokens {
            let name = match token {
                "#all" if declaration.overrides.is_none() => return Ok(None),
                "#default" => element.setting.default_mode,
                "#unnamed" | "#all" => None,
                _ => Some(
                    element
                        .expand(token, "")
                        .map_err(|error| if error.is("XTSE0020") { error.recode("XTSE0550") } else { error })?,
                ),
            };
            let overridden = declaration
                .overrides
                .zip(name)
                .and_then(|(used, name)| self.sheet.visible(used, Kind::Mode, name).first().copied());
            match overridden {
                _ if declaration.overrides.is_none() => {}
                _ if name.is_none() => refuse!(element, XTSE3440, "a rule within `xsl:override` needs a named mode"),
                Some(mode) if mode.visibility == Visibility::Public => {}
                _ => refuse!(element, XTSE3060, "the used package has no public mode `{token}`"),
            }
            let number = self.mode(element, name)?;
            let mode = self.sheet.modes.borrow()[number].without_rules();
            if mode.package != element.setting.package && declaration.overrides.is_none() {
                refuse!(element, XTSE3050, "a rule for the mode of a used package must be within `xsl:override`");
            }
            if declaration.enclosing_mode.is_none()
                && declaration.overrides.is_none()
                && mode.declarations.iter().any(|own| !own.children.is_empty())
            {
                refuse!(element, XTSE4020, "all the rules of the mode `{}` must be within its `xsl:mode`", mode.name);
            }
            if let (Some(of_mode), Some(own)) = (mode.declaring("as"), self.declared_type(element)?)
                && self.declared_type(of_mode)?.is_some_and(|required| !own.is_subtype_of(required))
            {
                refuse!(element, XTSE4040, "the type of the rule is not within that of its mode");
            }
            modes.extend((!modes.contains(&number)).then_some(number));
        }
        Ok(Some(modes))
    }

    /// The array that describes a key to the library.
    fn key(&mut self, ir: Ir<'a>, elements: &[&'a Element<'a>]) -> Result<Expr<'a>> {
        let collation = |element: &Element| {
            let own =
                element.token("collation").map(|own| uri::resolve(element.setting.base_uri.unwrap_or_default(), own));
            own.or(element.setting.collation.map(str::to_owned)).filter(|uri| !uri.ends_with("/collation/codepoint"))
        };
        let (first, mut shapes) = (elements[0], Vec::new());
        for &element in elements {
            match collation(element) {
                Some(uri) if self.lowerer.compiler.library.collation(&uri).is_none() => {
                    refuse!(element, XTSE1210, "the collation `{uri}` is not supported")
                }
                own if own != collation(first) => {
                    refuse!(element, XTSE1220, "the declarations of a key must have the same collation")
                }
                _ if element.flag("composite").unwrap_or(false) != first.flag("composite").unwrap_or(false) => {
                    refuse!(element, XTSE1222, "the declarations of a key must agree about `composite`")
                }
                _ if element.has("use") != element.children.is_empty() => {
                    refuse!(element, XTSE1205, "a key needs either `use` or content")
                }
                _ => {}
            }
            shapes.extend(self.shapes(element, "match")?);
        }
        let (kinds, root) = (
            shapes.iter().fold(Kinds::NONE, |kinds, shape| kinds | shape.kinds),
            ir.variable(Type::one(Kinds::DOCUMENT)),
        );
        let candidates = if kinds == Kinds::ELEMENT {
            let name = shapes[0].name.filter(|_| shapes.iter().all(|shape| shape.name == shapes[0].name));
            let test = NodeTest::Name {
                kind: NodeKind::Element,
                name: name.cloned().map_or(NameTest::Any, NameTest::Exact),
                key: None,
            };
            ir.unary(Op::Step(Axis::Descendant, ir.keep(test)), ir.var(root))
        } else {
            let axes = [Axis::Namespace, Axis::Attribute]
                .into_iter()
                .filter(|axis| kinds.overlaps(Kinds::of_node(axis.principal_kind())));
            ir.map(along(ir, Axis::DescendantOrSelf, ir.var(root)), |node| {
                ir.sequence(&std::iter::once(node).chain(axes.map(|axis| along(ir, axis, node))).collect::<Exprs>())
            })
        };
        let (node, mut entries) = (ir.variable(candidates.ty.item()), Exprs::new());
        for &element in elements {
            let matches = self.attribute_matches(element, "match", node)?;
            let mut keys = self.focused(Focus::Fixed(node), |translator| {
                translator.optional(element, "use")?.map_or_else(|| translator.content(element), Ok)
            })?;
            if elements.iter().any(|own| own.setting.is_version_1()) {
                keys = ir.map(ir.atomize(keys), |key| ir.concat(&[key]));
            }
            entries.push(ir.when(matches, ir.operate(Operation::MakeArray, &[ir.var(node), keys])));
        }
        let entries = callback(ir, &[root], ir.for_(node, None, candidates, ir.sequence(&entries)));
        let (number, is_composite) =
            (ir.constant(self.sheet.new_number()), ir.constant(first.flag("composite") == Some(true)));
        Ok(ir.operate(Operation::MakeArray, &[number, entries, is_composite, ir.constant(collation(first))]))
    }

    /// The array that describes an accumulator to the library. Its number is the index of its global.
    fn accumulator(&mut self, ir: Ir<'a>, element: &'a Element<'a>, global: GlobalVariable<'a>) -> Result<Expr<'a>> {
        if element.children.is_empty() {
            refuse!(element, XTSE0010, "an accumulator needs a rule");
        }
        self.lowerer.parts.stylesheet.get_or_insert_default().has_accumulators = true;
        let initial = self.focus_function(ir, |translator, _| {
            translator
                .expression(element, "initial-value")
                .and_then(|value| translator.as_declared(element, value, "XPTY0004"))
        })?;
        let mut members = vec![ir.constant(i64::from(global.index)), initial];
        for phase in ["start", "end"] {
            let (node, value, mut result) =
                (ir.variable(Type::one(Kinds::XML_NODE)), ir.variable(Type::ANY), ir.nothing());
            let mut matched = xq4_xdm::Value::Empty;
            for rule in element.elements().filter(|rule| rule.token("phase").unwrap_or("start") == phase) {
                matched.append(self.candidates(rule, "match")?)?;
                let is_capturing = rule.flag("capture") == Some(true);
                if is_capturing && phase == "start" {
                    refuse!(rule, XTSE3355, "only a rule for the end of a node can capture it");
                }
                let item = ir.variable(Type::one(Kinds::XML_NODE));
                self.sheet.accumulating.set(Some((element.declared_name()?, item, phase == "end")));
                let new = self.focused(Focus::Fixed(item), |translator| {
                    translator.lowerer.variables.push((xq4_xdm::Name::local("value"), value));
                    translator
                        .selected(rule, "XTSE0010")
                        .and_then(|new| translator.as_declared(element, new, "XPTY0004"))
                })?;
                self.sheet.accumulating.set(None);
                let focus = if is_capturing { self.call(ir, "local:captured", &[ir.var(node)])? } else { ir.var(node) };
                result = ir.if_(
                    self.attribute_matches(rule, "match", node)?,
                    ir.let_(item, focus, ir.operate(Operation::MakeArray, &[new])),
                    result,
                );
            }
            members.extend([callback(ir, &[node, value], result), ir.constant(matched)]);
        }
        Ok(ir.operate(Operation::MakeArray, &members))
    }

    /// The numbers of the accumulators in `use-accumulators`. `None` if all of them apply.
    pub fn used_accumulators(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Option<Expr<'a>>> {
        let (text, package, mut numbers) =
            (element.token("use-accumulators").unwrap_or_default(), element.setting.package, Vec::new());
        for token in chars::tokens(text).filter(|_| text != "#all") {
            match element.expand(token, "").ok().and_then(|name| self.sheet.global(package, Kind::Accumulator, name)) {
                Some(global) if !numbers.contains(&global.index) => numbers.push(global.index),
                _ => refuse!(element, XTSE3300, "`{token}` is not an accumulator, or is named twice"),
            }
        }
        let has_any = self.sheet.packages[package].declarations.iter().any(|own| own.element.kind == "accumulator");
        Ok((has_any && text != "#all")
            .then(|| ir.constant(numbers.into_iter().map(i64::from).collect::<xq4_xdm::Value>())))
    }

    /// Some items, whose trees get the accumulators in the `use-accumulators` of an element.
    pub fn with_accumulators(&mut self, ir: Ir<'a>, element: &'a Element<'a>, items: Expr<'a>) -> Result<Expr<'a>> {
        self.used_accumulators(ir, element)?
            .map_or(Ok(items), |numbers| self.call(ir, "local:with-accumulators", &[items, numbers]))
    }
}
