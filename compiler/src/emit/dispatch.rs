//! Emitting the choice among the groups of template rules as a table of jumps.
//!
//! The IR has that choice as comparisons of the group's number, which any pass understands.

use xq4_bytecode::{Instruction as I, Offset, Operation};
use xq4_ir::{Expr, Op, Var};
use xq4_xdm::atomic::Comparison;

use super::Emitter;

/// `let $group := RuleGroup(item) return if ($group lt 4) then …`, taken apart.
pub(super) struct Dispatch<'a> {
    operation: &'a Operation,
    item: Expr<'a>,
    /// What is done for each range of groups, with the end of that range.
    cases: Vec<(Expr<'a>, usize)>,
}

impl<'a> Dispatch<'a> {
    pub fn of(expr: Expr<'a>) -> Option<Self> {
        let (Op::Let(group), &[number, choice]) = (expr.op, expr.args) else { return None };
        let Op::Operate(operation @ Operation::RuleGroup(groups), _) = number.op else { return None };
        let mut cases = Vec::new();
        add_cases(group, choice, groups.count(), &mut cases)?;
        Some(Dispatch { operation, item: number.args[0], cases })
    }
}

fn add_cases<'a>(group: Var<'a>, choice: Expr<'a>, end: usize, cases: &mut Vec<(Expr<'a>, usize)>) -> Option<()> {
    if !choice.mentions(group) {
        cases.push((choice, end));
        return Some(());
    }
    let (Op::If, &[test, low, high]) = (choice.op, choice.args) else { return None };
    let (Op::Compare(less), &[number, middle]) = (test.op, test.args) else { return None };
    let is_split = number.var() == Some(group) && less.comparison() == Comparison::Less && !less.is_negated();
    let middle = usize::try_from(middle.constant().filter(|_| is_split)?.as_integer()?).ok()?;
    add_cases(group, low, middle.min(end), cases)?;
    add_cases(group, high, end, cases)
}

impl<'a> Emitter<'a, '_> {
    pub(super) fn dispatch(&mut self, dispatch: Dispatch<'a>, mut case: impl FnMut(&mut Self, Expr<'a>)) {
        let (item, site) = (self.operand(dispatch.item), self.tables.operation(dispatch.operation, 1, 0));
        let labels: Vec<_> = dispatch.cases.iter().map(|_| self.code.label()).collect();
        let (mut group, end) = (0, self.code.label());
        self.push(I::Dispatch { item, site });
        for (&(result, past), &label) in dispatch.cases.iter().zip(&labels) {
            while group < past {
                self.push_jump(I::Case { offset: Offset(0) }, if result.is_nothing() { end } else { label });
                group += 1;
            }
        }
        for (&(result, _), label) in dispatch.cases.iter().zip(labels).filter(|((result, _), _)| !result.is_nothing()) {
            self.code.bind(label);
            case(self, result);
            self.jump(end);
        }
        self.code.bind(end);
    }
}
