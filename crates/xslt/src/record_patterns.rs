//! Type patterns with record types in them.
//!
//! A map is an instance of a record type only once it has been coerced to one. The examples of the specification, and
//! those who apply templates to JSON, expect a pattern to match any map that has just the right entries as well.

use xq4_bytecode::Test;
use xq4_ir::{Expr, Function, Ir, Kinds, Op, Type};
use xq4_xdm::atomic::Comparison;
use xq4_xdm::types::{ItemType, Occurrence, RecordRef, SequenceType};
use xq4_xdm::{Result, Value, deep};

use crate::patterns::{and, any};
use crate::translator::Translator;

/// The function that tests for each record type met so far. A recursive type leads back to one of them.
type RecordTests<'a> = Vec<(RecordRef, &'a Function<'a>)>;

fn has_record(ty: &ItemType) -> bool {
    match ty {
        ItemType::Record(record) => record.is_some(),
        ItemType::Array(Some(member)) => deep(|| has_record(&member.item)),
        ItemType::Choice(alternatives) => deep(|| alternatives.iter().any(has_record)),
        _ => false,
    }
}

fn is<'a>(ir: Ir<'a>, item: Expr<'a>, ty: ItemType) -> Expr<'a> {
    ir.instance_of(item, ir.keep(SequenceType::new(ty, Occurrence::ONE)))
}

impl<'a> Translator<'_, 'a> {
    /// Whether the item in a variable matches a type pattern.
    pub fn fits(&mut self, ir: Ir<'a>, item: Expr<'a>, ty: &ItemType, tests: &mut RecordTests<'a>) -> Result<Expr<'a>> {
        deep(|| match ty {
            ItemType::Record(Some(record)) => Ok(ir.node(Op::Call(self.record_test(ir, record, tests)?), &[item])),
            ItemType::Array(Some(member)) if has_record(ty) => {
                let indexes = ir.node(Op::Range, &[ir.constant(1), self.call(ir, "array:size", &[item])?]);
                let differs = |index| {
                    Ok(ir.unary(Op::Not, self.all_fit(ir, ir.node(Op::Lookup, &[item, index]), member, tests)?))
                };
                Ok(and(ir, is(ir, item, ItemType::Array(None)), ir.unary(Op::Not, any(ir, indexes, differs)?)))
            }
            ItemType::Choice(alternatives) if has_record(ty) => {
                alternatives.iter().try_fold(ir.constant(false), |test, own| {
                    Ok(ir.node(Op::Or, &[test, self.fits(ir, item, own, tests)?]))
                })
            }
            _ => Ok(is(ir, item, ty.clone())),
        })
    }

    fn all_fit(
        &mut self,
        ir: Ir<'a>,
        items: Expr<'a>,
        ty: &SequenceType,
        tests: &mut RecordTests<'a>,
    ) -> Result<Expr<'a>> {
        if !has_record(&ty.item) {
            return Ok(ir.instance_of(items, ir.keep(ty.clone())));
        }
        let all = ir.variable_for(items);
        let has_length = ir.instance_of(ir.var(all), ir.keep(SequenceType::new(ItemType::Item, ty.occurrence)));
        let differs = any(ir, ir.var(all), |item| Ok(ir.unary(Op::Not, self.fits(ir, item, &ty.item, tests)?)))?;
        Ok(ir.let_(all, items, and(ir, has_length, ir.unary(Op::Not, differs))))
    }

    /// A map may lack an entry only for a field of a named type, and only if that field may be empty.
    fn record_test(
        &mut self,
        ir: Ir<'a>,
        reference: &RecordRef,
        tests: &mut RecordTests<'a>,
    ) -> Result<&'a Function<'a>> {
        if let Some((_, known)) = tests.iter().find(|(own, _)| own == reference) {
            return Ok(known);
        }
        let var = ir.variable(Type::one(Kinds::ALL));
        let (function, item) = (ir.function("a pattern", &[var], Type::BOOLEAN), ir.var(var));
        tests.push((reference.clone(), function));
        let record = reference.get().ok_or_else(|| xq4_xdm::err!(XPST0051, "the record type is not known here"))?;
        let names = ir.constant(record.fields().iter().map(|field| &*field.name).collect::<Value>());
        let is_stranger = |key| {
            let is_field = ir.node(Op::Compare(Test::new(Comparison::Equal, true)), &[ir.concat(&[key]), names]);
            Ok(ir.unary(Op::Not, is_field))
        };
        let has_strangers = any(ir, self.call(ir, "map:keys", &[item])?, is_stranger)?;
        let mut test = and(ir, is(ir, item, ItemType::Map(None)), ir.unary(Op::Not, has_strangers));
        for field in record.fields() {
            let operands = [item, ir.constant(&*field.name)];
            if record.name.is_none() {
                test = and(ir, test, self.call(ir, "map:contains", &operands)?);
            }
            let value = self.call(ir, "map:get", &operands)?;
            test = and(ir, test, self.all_fit(ir, value, &field.ty, tests)?);
        }
        function.body.set(Some(ir.node(Op::Or, &[is(ir, item, ItemType::Record(Some(reference.clone()))), test])));
        Ok(function)
    }
}
