//! Static variables, and the expressions that are evaluated while a stylesheet is read.

use std::rc::Rc;

use xq4_bytecode::Operation;
use xq4_compiler::lower::Lowerer;
use xq4_ir::{Expr, Flags, Type};
use xq4_xdm::{Collation, QName, Result, Value};

use super::{Element, Reader};
use crate::implicit::Needs;
use crate::sheet::{Purpose, Sheet};
use crate::translator::Translator;

/// The external variable in which a supplied value waits to be coerced.
const SUPPLIED: &str = "supplied value";

/// The static variables of the package that is being read.
#[derive(Default)]
pub struct Statics<'a> {
    pub supplied: Vec<(QName, Value)>,
    pub values: Vec<(QName, Value)>,
    /// For each of the values, its declaration and the number of the stylesheet level that that is in.
    origins: Vec<(&'a Element<'a>, usize)>,
}

impl Statics<'_> {
    pub fn new(supplied: Vec<(QName, Value)>) -> Self {
        Statics { supplied, ..Statics::default() }
    }
}

impl<'a> Reader<'a> {
    /// The value of what `lower` makes of part of an element.
    pub fn evaluate(
        &self,
        element: &'a Element<'a>,
        lower: impl FnOnce(&mut Translator<'_, 'a>) -> Result<Expr<'a>>,
    ) -> Result<Value> {
        let names: Vec<_> = self.statics.values.iter().map(|(name, _)| self.ir.keep(name.clone()).name()).collect();
        let sheet = Rc::new(Sheet::new(Purpose::Static(self.ir.slice(&names)), &[], self.request, Needs::default()));
        let mut lowerer = Lowerer::new(self.compiler, self.ir.arena, sheet.clone());
        let run = || {
            let definition = lowerer.undeclared_context_value();
            lowerer.declare_context_value(definition);
            let mut translator = Translator { lowerer: &mut lowerer, sheet: &sheet };
            translator.enter(element);
            let body = lower(&mut translator)?;
            if translator.lowerer.may_look_up_functions() {
                translator.export_added_functions(element.setting.package)?;
            }
            if let Some(constant) = body.constant() {
                return Ok(constant.clone());
            }
            let main = self.ir.function("a static expression", &[], Type::ANY);
            main.body.set(Some(body));
            lowerer.plan.main = Some(main);
            self.host.evaluate(self.compiler.finish(lowerer)?, &self.statics.values)
        };
        let value = run();
        // The optimiser has narrowed this to what that one expression does.
        self.ir.arena.dynamic_call_flags.set(Flags::OUTSIDE);
        value.map_err(|error| element.locate(error))
    }

    pub fn static_variable(&mut self, element: &'a Element<'a>, level: usize) -> Result<()> {
        let name = QName::from(element.declared_name()?);
        if !element.children.is_empty() {
            let code = if element.has("select") { "XTSE0620" } else { "XTSE0010" };
            return Err(element.error(code, "a static variable cannot have content"));
        }
        if element.token("visibility").is_some_and(|visibility| visibility != "private") {
            refuse!(element, XTSE0020, "a static variable must be private");
        }
        if element.flag("tunnel") == Some(true) {
            refuse!(element, XTSE0020, "a static parameter cannot be a tunnel parameter");
        }
        let supplied = self.statics.supplied.iter().rfind(|(own, _)| *own == name && element.kind == "param");
        let value = self.static_value(element, supplied.map(|(_, value)| value.clone()))?;
        let Some(index) = self.statics.values.iter().position(|(own, _)| *own == name) else {
            self.statics.values.push((name, value));
            self.statics.origins.push((element, level));
            return Ok(());
        };
        // A level that has been read to its end has a lower precedence than any that is still being read.
        let (earlier, earlier_level) = self.statics.origins[index];
        if self.levels[earlier_level].precedence.is_some() {
            if earlier.kind != element.kind || !are_identical(&self.statics.values[index].1, &value) {
                refuse!(
                    element,
                    XTSE3450,
                    "`${name}` differs from the static variable of that name that an imported module has"
                );
            }
            self.statics.origins[index] = (element, level);
        }
        Ok(())
    }

    fn static_value(&mut self, element: &'a Element<'a>, supplied: Option<Value>) -> Result<Value> {
        let is_supplied = supplied.is_some();
        if element.flag("required") == Some(true) && element.has("select") {
            refuse!(element, XTSE0010, "a required parameter cannot have a default");
        }
        self.statics.values.extend(supplied.map(|value| (QName::new("", "", SUPPLIED), value)));
        let value = self.evaluate(element, |translator| {
            let ir = translator.enter(element);
            match element.kind {
                _ if is_supplied => {
                    let global = translator.lowerer.host_global(xq4_xdm::Name::local(SUPPLIED))?;
                    translator.as_declared(element, ir.operate(Operation::Supplied(global.index), &[]), "XTTE0590")
                }
                "param" => translator.default_value(element, "XTDE0050"),
                _ => translator.bound_value(element, "XTTE0570"),
            }
        });
        self.statics.values.truncate(self.statics.origins.len());
        value
    }
}

fn are_identical(a: &Value, b: &Value) -> bool {
    let comparer = xq4_xdm::atomic::Comparer::new(&Collation::Codepoint, 0);
    let is_same = |(a, b): (Value, Value)| match (&a, &b) {
        (Value::Node(a), Value::Node(b)) => a == b,
        _ => a.is_atomic() && a.atomic_type() == b.atomic_type() && comparer.equal(&a, &b),
    };
    a.len() == b.len() && a.iter().zip(b).all(is_same)
}
