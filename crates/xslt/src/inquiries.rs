//! The functions by which a stylesheet asks what the processor has. For a constant name, the answer is a constant.

use xq4_bytecode::stylesheet::SYSTEM_PROPERTIES;
use xq4_ir::{Expr, Ir, Op};
use xq4_xdm::atomic::Comparison;
use xq4_xdm::{AtomicType, Name, QName, Result, Value, ns};

use crate::functions::by_name;
use crate::sheet::{Kind, Purpose};
use crate::source::grammar;
use crate::translator::Translator;

/// No function of the library needs more arguments than this.
const MAX_REQUIRED: usize = 10;

fn in_xslt(local: &str) -> QName {
    QName::new("xsl", ns::XSL, local)
}

impl<'a> Translator<'_, 'a> {
    pub fn inquiry(&mut self, ir: Ir<'a>, function: &str, arguments: &[Expr<'a>]) -> Result<Expr<'a>> {
        let Some(&name) = arguments.first() else {
            return Ok(ir.constant(SYSTEM_PROPERTIES.iter().map(|(local, _)| in_xslt(local)).collect::<Value>()));
        };
        let (default, yes) = (self.lowerer.element_namespace(), ir.constant(true));
        let (name, answers, otherwise): (_, Vec<(QName, Expr)>, _) = match function {
            "system-property" => {
                let properties = SYSTEM_PROPERTIES.iter().map(|(local, value)| (in_xslt(local), ir.constant(*value)));
                (self.expanded(ir, name, "", "XTDE1390")?, properties.collect(), ir.constant(""))
            }
            "element-available" => {
                let default = self.sheet.default_namespace.get();
                let templates = self.names_of(Kind::Template).filter(|name| !name.uri().is_empty());
                let all = grammar::names().map(QName::from).chain(templates);
                (
                    self.expanded(ir, name, default, "XTDE1440")?,
                    all.map(|name| (name, yes)).collect(),
                    ir.constant(false),
                )
            }
            "type-available" => {
                let others = ["anyType", "untyped", "anySimpleType", "NMTOKENS", "IDREFS", "ENTITIES"].into_iter();
                let built_in = AtomicType::ALL
                    .iter()
                    .map(|ty| ty.local_name())
                    .chain(others)
                    .map(|local| QName::new("xs", ns::XS, local));
                let is_static = matches!(self.sheet.purpose, Purpose::Static(_));
                let schema = self.lowerer.compiler.settings.statics.schema.clone().filter(|_| !is_static);
                let all: Vec<_> = built_in
                    .chain(self.names_of(Kind::Type))
                    .chain(schema.iter().flat_map(|schema| schema.type_names()))
                    .map(|name| (name, yes))
                    .collect();
                (self.expanded(ir, name, default, "XTDE1428")?, all, ir.constant(false))
            }
            _ => return self.is_function_available(ir, name, arguments[1]),
        };
        Ok(match name.constant() {
            Some(Value::QName(name)) => {
                answers.iter().find(|(own, _)| *own == **name).map_or(otherwise, |(_, answer)| answer)
            }
            _ => by_name(ir, name, answers.into_iter(), otherwise),
        })
    }

    fn names_of(&self, kind: Kind) -> impl Iterator<Item = QName> + use<'a> {
        self.sheet
            .all_visible(self.package())
            .into_iter()
            .filter(move |(own, _)| own.kind == kind)
            .map(|(own, _)| own.name.into())
    }

    fn is_function_available(&mut self, ir: Ir<'a>, name: Expr<'a>, arity: Expr<'a>) -> Result<Expr<'a>> {
        let name = self.expanded(ir, name, ns::FN, "XTDE1400")?;
        let Some(Value::QName(known)) = name.constant() else {
            let (wanted, any) =
                (ir.variable_for(name), ir.node(Op::Range, &[ir.constant(0), ir.constant(MAX_REQUIRED)]));
            let (arities, each) = (
                ir.with(arity, |arity| ir.if_(ir.unary(Op::Exists, arity), arity, any)),
                ir.variable(xq4_ir::Type::INTEGER),
            );
            let found = self.call(ir, "fn:function-lookup", &[ir.var(wanted), ir.var(each)])?;
            return Ok(ir.let_(wanted, name, ir.unary(Op::Exists, ir.for_(each, None, arities, found))));
        };
        let (name, mut arities) = (Name::new("", known.uri(), known.local()), Vec::new());
        let asked = arity.constant().and_then(Value::as_integer).and_then(|arity| usize::try_from(arity).ok());
        let declared: Vec<_> = xq4_compiler::lower::Declarations::functions(self.sheet, name, &self.lowerer.scope);
        let highest = declared.iter().map(|own| own.parameters.len()).fold(MAX_REQUIRED, usize::max);
        for own in asked.map_or(0..=highest, |asked| asked..=asked) {
            if declared.iter().any(|function| function.takes(own))
                || self.lowerer.built_in(name, own)?.is_some()
                || self.known_function(name, own)?.is_some()
            {
                arities.push(own);
            }
        }
        if arity.is_nothing() || asked.is_some() || arities.is_empty() {
            return Ok(ir.constant(!arities.is_empty()));
        }
        let is_among = |arity| {
            ir.node(
                Op::Compare(xq4_bytecode::Test::new(Comparison::Equal, true)),
                &[arity, ir.constant(arities.into_iter().collect::<Value>())],
            )
        };
        Ok(ir.with(arity, |arity| ir.if_(ir.unary(Op::Exists, arity), is_among(arity), ir.constant(true))))
    }
}
