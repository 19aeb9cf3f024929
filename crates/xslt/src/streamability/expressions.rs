//! The classes of expressions and patterns.

use xq4_syntax::ast::{self, ExprKind as E, ItemType, NodeTest, Operator, PatternKind, SuffixKind, TypeOperator};
use xq4_xdm::tree::Axis;
use xq4_xdm::{deep, ns};

use super::{Analysis, Class, Posture, Usage, Verdict, all};
use crate::source::Element;
use crate::value_templates::closing_brace;

const ABSORBING: &str = "abs avg ceiling codepoints-to-string compare concat contains copy-of data deep-equal \
    distinct-values ends-with floor format-number index-of lower-case matches max min normalize-space number replace \
    round serialize snapshot starts-with string string-join string-length substring substring-after substring-before \
    sum tokenize translate upper-case";
const INSPECTING: &str = "base-uri boolean count empty exists generate-id has-children local-name name namespace-uri \
    nilled node-name not";

fn usage_by(function: &str) -> Option<Usage> {
    let lists = |names: &str| names.split_ascii_whitespace().any(|name| name == function);
    match function {
        "reverse" | "innermost" | "path" => Some(Usage::Navigation),
        _ if lists(ABSORBING) => Some(Usage::Absorption),
        _ => lists(INSPECTING).then_some(Usage::Inspection),
    }
}

fn may_select_parents(step: &ast::Step) -> bool {
    let is_for_parents = match step.test {
        NodeTest::Type(ty) => {
            matches!(
                ty,
                ItemType::GNode
                    | ItemType::Node
                    | ItemType::Element { .. }
                    | ItemType::SchemaElement(_)
                    | ItemType::Document(_)
            )
        }
        NodeTest::Name(_) => true,
        _ => false,
    };
    is_for_parents && !matches!(step.axis, Axis::Attribute | Axis::Namespace)
}

/// Whether a predicate is sure to ask for a position.
fn is_positional(predicate: &ast::Expr) -> bool {
    match predicate.kind {
        E::Number(_) => true,
        E::Call { name, arguments: [] } => matches!(name.local, "position" | "last"),
        E::Binary { first, rest } if !matches!(rest[0].operator, Operator::SimpleMap | Operator::Pipeline) => {
            let mut operands = std::iter::once(first).chain(rest.iter().map(|right| &right.operand));
            operands.any(|operand| !matches!(operand.kind, E::Number(_)) && deep(|| is_positional(operand)))
        }
        _ => false,
    }
}

impl<'a> Analysis<'a> {
    /// An expression that cannot be parsed is reported when it is lowered.
    pub(super) fn text(&self, at: &Element<'a>, text: &'a str, focus: Class) -> Verdict {
        match xq4_syntax::parse_xpath(&self.arena.bump, text).map(|module| &module.kind) {
            Ok(ast::ModuleKind::Main(body)) => self.expression(at, body, focus),
            _ => Ok(Class::default()),
        }
    }

    pub(super) fn value_template(&self, at: &Element<'a>, mut text: &'a str, focus: Class) -> Verdict {
        let mut class = Class::default();
        while let Some((_, rest)) = text.split_once('{') {
            let len = if rest.starts_with('{') { 0 } else { closing_brace(rest).map_or(0, |(len, _)| len) };
            class = class.and(self.text(at, &rest[..len], focus)?.used(Usage::Absorption)?)?;
            text = rest.get(len + 1..).unwrap_or_default();
        }
        Ok(class)
    }

    /// The class of the nodes that a pattern matches.
    pub(super) fn pattern(&self, at: &Element<'a>, text: &'a str) -> Verdict {
        match xq4_syntax::parse_pattern(&self.arena.bump, text).map(|pattern| pattern.kind) {
            Ok(PatternKind::Path(path)) => self.path_pattern(at, path),
            _ => Ok(Class::default()),
        }
    }

    fn path_pattern(&self, at: &Element<'a>, path: &'a ast::Expr<'a>) -> Verdict {
        deep(|| match path.kind {
            E::Root => Ok(Class::DOCUMENT),
            E::Path(steps) => steps.iter().try_fold(Class::default(), |_, step| self.path_pattern(at, step)),
            E::Binary { first, rest } => rest.iter().try_fold(self.path_pattern(at, first)?, |class, right| {
                Ok(class.or(self.path_pattern(at, &right.operand)?))
            }),
            E::Step(step) if step.predicates.iter().any(is_positional) => Err("its pattern asks for a position"),
            E::Step(step) => {
                let is_document = matches!(step.test, NodeTest::Type(ItemType::Document(_)));
                let class = Class { has_children: may_select_parents(step), is_document, ..Class::ELEMENT };
                self.filtered(at, class, step.predicates.iter())
            }
            _ => Ok(Class::default()),
        })
    }

    fn filtered(
        &self,
        at: &Element<'a>,
        mut class: Class,
        predicates: impl Iterator<Item = &'a ast::Expr<'a>>,
    ) -> Verdict {
        for predicate in predicates {
            if self.expression(at, predicate, class.as_focus())?.consumes {
                return Err("a predicate reads on");
            }
            if class.posture == Posture::Crawling && matches!(predicate.kind, E::Number(_) | E::Variable(_)) {
                class.posture = Posture::Striding;
            }
        }
        Ok(class)
    }

    fn step(&self, at: &Element<'a>, step: &'a ast::Step<'a>, focus: Class) -> Verdict {
        let has_children = may_select_parents(step) && (step.axis != Axis::Itself || focus.has_children);
        let (posture, consumes) = match step.axis {
            _ if focus.is_grounded() => return Ok(Class::default()),
            Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf => (Posture::Climbing, false),
            Axis::Attribute | Axis::Namespace => (Posture::Striding, false),
            Axis::Itself => (focus.posture, false),
            Axis::Child | Axis::Descendant | Axis::DescendantOrSelf if !focus.has_children => {
                return Ok(Class::default());
            }
            Axis::Child | Axis::Descendant | Axis::DescendantOrSelf if focus.posture == Posture::Climbing => {
                return Err("a path goes up and then down");
            }
            Axis::Child if has_children => (focus.posture, true),
            Axis::Descendant | Axis::DescendantOrSelf if has_children => (Posture::Crawling, true),
            Axis::Child | Axis::Descendant | Axis::DescendantOrSelf => (Posture::Striding, true),
            _ => return Err("a path goes to nodes before or after a streamed one"),
        };
        self.filtered(at, Class { posture, consumes, has_children, is_document: false }, step.predicates.iter())
    }

    fn expression(&self, at: &Element<'a>, expression: &'a ast::Expr<'a>, focus: Class) -> Verdict {
        let of = |operand| deep(|| self.expression(at, operand, focus));
        let used = |operand, usage| of(operand)?.used(usage);
        match expression.kind {
            E::ContextValue => Ok(focus),
            E::Root if focus.is_grounded() || focus.is_document => Ok(focus),
            E::Root => Ok(Class { posture: Posture::Climbing, ..Class::DOCUMENT }),
            E::Step(step) => self.step(at, step, focus),
            E::Path(steps) => steps.iter().try_fold(focus, |origins, step| {
                let next = deep(|| self.expression(at, step, origins.as_focus()))?;
                Ok(Class { consumes: origins.consumes || next.consumes, ..next })
            }),
            E::Sequence(items) => all(items.iter().map(of)),
            E::Unary { operand, .. } => used(operand, Usage::Absorption),
            E::TypeOperation { operator: TypeOperator::Treat, operand, .. } => of(operand),
            E::TypeOperation { operator: TypeOperator::InstanceOf, operand, .. } => used(operand, Usage::Inspection),
            E::TypeOperation { operand, .. } => used(operand, Usage::Absorption),
            E::Binary { first, rest } => rest.iter().try_fold(of(first)?, |left, right| match right.operator {
                Operator::SimpleMap | Operator::Pipeline => {
                    let next = deep(|| self.expression(at, &right.operand, left.as_focus()))?;
                    Ok(Class { consumes: left.consumes || next.consumes, ..next })
                }
                Operator::Union | Operator::Intersect | Operator::Except | Operator::Otherwise => {
                    Ok(left.or(of(&right.operand)?))
                }
                Operator::Or | Operator::And | Operator::NodeComparison(_) => {
                    left.used(Usage::Inspection)?.and(used(&right.operand, Usage::Inspection)?)
                }
                _ => left.used(Usage::Absorption)?.and(used(&right.operand, Usage::Absorption)?),
            }),
            E::Postfix { base, suffixes } => suffixes.iter().try_fold(of(base)?, |class, suffix| match suffix.kind {
                SuffixKind::Filter(predicate) => self.filtered(at, class, std::iter::once(predicate)),
                _ => Ok(Class { consumes: class.consumes, ..Class::default() }),
            }),
            E::If { branches, otherwise } => branches.iter().rev().try_fold(of(otherwise)?, |otherwise, branch| {
                used(&branch.condition, Usage::Inspection)?.and(of(&branch.result)?.or(otherwise))
            }),
            E::Variable(name) => Ok(self.quantified.get().filter(|own| own.0 == name.local).unwrap_or_default().1),
            E::Quantified { bindings: [binding], test, .. } => {
                let items = of(&binding.source)?;
                let outer = self.quantified.replace(Some((binding.variable.name.local, items.as_focus())));
                let body = used(test, Usage::Inspection);
                self.quantified.set(outer);
                items.each(body?)?.used(Usage::Inspection)
            }
            E::Flwor { clauses, result } => {
                let bound = clauses.iter().map(|clause| match clause.kind {
                    ast::ClauseKind::For { source, .. } => used(source, Usage::Navigation),
                    ast::ClauseKind::Let { variable, value } if variable.ty.is_none() => used(value, Usage::Navigation),
                    _ => Ok(Class::default()),
                });
                all(bound)?.and(of(result)?)
            }
            E::Call { name, arguments } => {
                let uri = if name.prefix.is_empty() { Some(ns::FN) } else { at.setting.resolve(name.prefix) };
                let mut values = arguments.iter().filter_map(|argument| argument.value.as_ref());
                match (uri, usage_by(name.local)) {
                    (Some(ns::FN), _) if name.local == "last" && focus.posture >= Posture::Striding => {
                        Err("`last()` is not known until the end")
                    }
                    (Some(ns::FN), Some(usage)) if arguments.is_empty() => focus.used(usage),
                    (Some(ns::FN), Some(usage)) => all(values.map(|value| used(value, usage))),
                    (Some(ns::XS), _) => all(values.map(|value| used(value, Usage::Absorption))),
                    _ => values.try_for_each(|value| of(value).map(drop)).map(|()| Class::default()),
                }
            }
            _ => Ok(Class::default()),
        }
    }
}
