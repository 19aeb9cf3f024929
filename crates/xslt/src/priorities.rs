//! The default priorities of patterns.

use xq4_bytecode::NodeTest;
use xq4_syntax::ast::{self, ExprKind as E, Operator, PatternKind};
use xq4_xdm::types::{ItemType, NameTest, NodeType};
use xq4_xdm::{AtomicType, Result};

use crate::translator::Translator;

fn highest(priorities: impl IntoIterator<Item = f64>) -> f64 {
    priorities.into_iter().fold(-1.0, f64::max)
}

fn of_name(name: &NameTest) -> f64 {
    match name {
        NameTest::Exact(_) => 0.0,
        NameTest::Any => -0.5,
        _ => -0.25,
    }
}

fn of_node_type(ty: &NodeType) -> f64 {
    match ty {
        NodeType::Named(named) if named.annotation.is_some() => {
            highest(named.names.iter().map(|name| 0.25 + of_name(name) / 2.0))
        }
        NodeType::Named(named) => highest(named.names.iter().map(of_name)),
        NodeType::Declared(_) => 0.25,
        NodeType::Document(element) => of_node_type(element),
        NodeType::Any | NodeType::Kind(_) => -0.5,
    }
}

fn of_type(ty: &ItemType) -> f64 {
    match ty {
        ItemType::Item => -1.0,
        ItemType::GNode => -0.75,
        ItemType::Choice(alternatives) => highest(alternatives.iter().map(of_type)),
        ItemType::Node(ty) => of_node_type(ty),
        ItemType::Function(None) | ItemType::Atomic(AtomicType::AnyAtomic) => -0.5,
        ItemType::Map(None) | ItemType::Array(None) => -0.25,
        ItemType::Enum(_) => 0.25,
        ItemType::Atomic(ty) => {
            0.5 - 0.5f64
                .powi(std::iter::successors(Some(*ty), |own| (*own != own.primitive()).then(|| own.parent())).count()
                    as i32)
        }
        _ => 0.0,
    }
}

fn of_test(test: &NodeTest) -> f64 {
    match test {
        NodeTest::Name { name, .. } => of_name(name),
        NodeTest::Type(ItemType::Node(ty)) => of_node_type(ty),

        _ => -0.5,
    }
}

impl<'a> Translator<'_, 'a> {
    pub fn priority(&mut self, pattern: &ast::Pattern<'a>) -> Result<f64> {
        Ok(match (pattern.kind, pattern.predicates) {
            (PatternKind::Any, []) => -1.0,
            (PatternKind::Any | PatternKind::JNode(..), [_, ..]) => 1.0,
            (_, [_, ..]) | (PatternKind::Map { entries: [], is_open: false }, _) => 0.5,
            (PatternKind::Type(ty), _) => of_type(&self.lowerer.item_type(ty, pattern.span)?),
            (PatternKind::Path(path), _) => self.path_priority(path)?,
            (PatternKind::Map { entries: [], .. }, _) => -0.25,
            (PatternKind::Map { entries, .. }, _) => {
                highest(entries.iter().map(|(_, value)| value.map_or(0.0, |_| 0.25)))
            }
            (PatternKind::Array(content) | PatternKind::JNode(None, content), _) => {
                content.item.map_or(Ok(0.5), |item| self.priority(item))?
            }
            (PatternKind::JNode(_, content), _) => content.item.map_or(Ok(0.5), |item| self.priority(item))?.max(0.5),
        })
    }

    fn path_priority(&mut self, path: &'a ast::Expr<'a>) -> Result<f64> {
        Ok(match path.kind {
            E::Root => -0.5,
            E::Step(step) if step.predicates.is_empty() => {
                of_test(&self.lowerer.node_test(&step.test, step.axis, path.span)?)
            }
            E::Binary { first, rest } => {
                let others = rest.iter().filter(|right| right.operator == Operator::Union).map(|right| &right.operand);
                highest(
                    std::iter::once(first)
                        .chain(others)
                        .map(|part| self.path_priority(part))
                        .collect::<Result<Vec<_>>>()?,
                )
            }
            _ => 0.5,
        })
    }
}
