//! The conversions of XPath 1.0 compatibility mode.

use xq4_bytecode::Check;
use xq4_ir::{Expr, Ir, Kinds, Op};
use xq4_xdm::AtomicType::{AnyAtomic, Double, Numeric, String};
use xq4_xdm::types::{Conversion, ItemType, Occurrence, QuickCheck, SequenceType};

use super::Lowerer;

impl<'a> Lowerer<'a> {
    /// An argument, converted for a parameter of a type.
    pub(super) fn compatible(&self, ir: Ir<'a>, value: Expr<'a>, ty: &SequenceType) -> Expr<'a> {
        match ty.item {
            _ if ty.occurrence.allows(2) => value,
            // XPath 1.0 takes an empty node-set as the number NaN, also where later versions allow it to stay empty.
            ItemType::Atomic(Numeric) if value.ty.is_one(Kinds::NUMERIC) => value,
            ItemType::Atomic(Numeric) => self.converted(ir, value, Conversion::ToAnyNumber, Occurrence::ONE),
            _ if value.ty.satisfies(ty) => value,
            ItemType::Atomic(String) => self.converted(ir, value, Conversion::ToString, ty.occurrence),
            ItemType::Atomic(Double) => self.converted(ir, value, Conversion::ToNumber, ty.occurrence),
            _ => ir.unary(Op::First, value),
        }
    }

    pub(super) fn converted(
        &self,
        ir: Ir<'a>,
        value: Expr<'a>,
        conversion: Conversion,
        occurrence: Occurrence,
    ) -> Expr<'a> {
        let (result, kept) = match conversion {
            Conversion::ToString => (String, String),
            Conversion::ToNumber => (Double, Double),
            Conversion::ToAnyNumber => (Numeric, Numeric),
            Conversion::ToOperand => (AnyAtomic, Double),
        };
        let (ty, kept) = (SequenceType::atomic(result, occurrence), SequenceType::atomic(kept, occurrence));
        if value.ty.satisfies(&kept) {
            return value;
        }
        // Only the first node counts, so the others need not be found.
        let is_path = value.ty.is(Kinds::XML_NODE) && !value.ty.is_at_most_one();
        let check = *self.conversions.borrow_mut().entry((conversion, occurrence)).or_insert_with(|| {
            ir.keep(Check {
                ty,
                quick_check: QuickCheck::of(&kept),
                role: "".into(),
                code: None,
                conversion: Some(conversion),
            })
        });
        ir.unary(Op::Coerce(check), if is_path { ir.unary(Op::First, value) } else { value })
    }
}
