//! Rules that only pass through a node, so that a subtree which has no others can be skipped or copied at once.

use xq4_bytecode::NodeTest;
use xq4_bytecode::stylesheet::RuleGroups;
use xq4_ir::{Expr, Ir, Kinds, Op};
use xq4_syntax::ast::{self, ExprKind as E, Operator};
use xq4_xdm::tree::Axis;
use xq4_xdm::types::{ItemType, NodeType};
use xq4_xdm::{NodeKind, Result};

use crate::modes::{Candidate, Mode, NODE_KINDS};
use crate::source::{Child, Element};
use crate::translator::Translator;

/// All that a simple rule does.
#[derive(Clone, Copy, PartialEq)]
enum Action {
    /// Applies its own mode to the children and attributes of these kinds, which may be none.
    Descend(Kinds),
    /// The same within a copy of the node, which has the attributes of the original unless they are among these.
    Copy(Kinds),
    /// Gives the node's text.
    Text,
}

const NOTHING: Action = Action::Descend(Kinds::NONE);

/// The kinds that an expression selects, if it takes all the attributes or children of those kinds, in document order.
fn selected_kinds(select: &ast::Expr) -> Option<Kinds> {
    let add = |so_far: Kinds, part| Some(so_far | xq4_xdm::deep(|| selected_kinds(part))?);
    match select.kind {
        E::Step(ast::Step { axis: axis @ (Axis::Child | Axis::Attribute), test, predicates: [] }) => {
            let on_axis = if *axis == Axis::Child { Kinds::CHILD } else { Kinds::ATTRIBUTE };
            let of_test = match test {
                ast::NodeTest::Name(ast::NameTest::Any) => Kinds::of_node(axis.principal_kind()),
                ast::NodeTest::Type(ast::ItemType::Node | ast::ItemType::GNode) => on_axis,
                ast::NodeTest::Type(ast::ItemType::Text) => Kinds::of_node(NodeKind::Text),
                ast::NodeTest::Type(ast::ItemType::Comment) => Kinds::of_node(NodeKind::Comment),
                ast::NodeTest::Type(ast::ItemType::ProcessingInstruction(None)) => {
                    Kinds::of_node(NodeKind::ProcessingInstruction)
                }
                _ => return None,
            };
            Some(on_axis & of_test)
        }
        E::Binary { first, rest } if rest.iter().all(|right| right.operator == Operator::Union) => {
            rest.iter().map(|right| &right.operand).chain([first]).try_fold(Kinds::NONE, add)
        }
        E::Sequence([attributes, children]) if selected_kinds(attributes)? == Kinds::ATTRIBUTE => {
            add(Kinds::NONE, children)
                .filter(|kinds| kinds.is_within(Kinds::CHILD))
                .map(|kinds| kinds | Kinds::ATTRIBUTE)
        }
        _ => None,
    }
}

fn has_only(element: &Element, names: &[&str]) -> bool {
    element.attributes.iter().all(|attribute| names.contains(&attribute.name.local))
}

fn built_in_action(mode: &Mode, kind: NodeKind) -> Option<Action> {
    let is_parent = kind <= NodeKind::Element;
    Some(match mode.get("on-no-match").unwrap_or("text-only-copy") {
        "text-only-copy" if is_parent => Action::Descend(Kinds::CHILD),
        "text-only-copy" if matches!(kind, NodeKind::Text | NodeKind::Attribute) => Action::Text,
        "shallow-skip" if is_parent => Action::Descend(Kinds::CHILD | Kinds::ATTRIBUTE),
        "text-only-copy" | "shallow-skip" => NOTHING,
        "shallow-copy" | "shallow-copy-all" if mode.flag("copy-namespaces") != Some(false) => {
            Action::Copy(Kinds::CHILD | Kinds::ATTRIBUTE)
        }
        _ => return None,
    })
}

impl<'a> Translator<'_, 'a> {
    /// The kinds that a child of a rule passes to the rule's own mode, if that is all that it does.
    fn passed_on(&mut self, child: Child<'a>, mode: usize) -> Option<Kinds> {
        let is_plain = |own: &&Element| own.children.is_empty() && has_only(own, &["select", "mode"]);
        let element = child.element().filter(|own| own.kind == "apply-templates").filter(is_plain)?;
        let used = match element.token("mode").unwrap_or("#default") {
            "#current" => mode,
            "#default" => self.mode(element, element.setting.default_mode).ok()?,
            name => self.mode(element, Some(element.expand(name, "").ok()?)).ok()?,
        };
        self.kinds_in_select(element).filter(|_| used == mode)
    }

    fn kinds_in_select(&self, element: &Element<'a>) -> Option<Kinds> {
        match &self.parse(element.get("select").unwrap_or("node()")).ok()?.kind {
            ast::ModuleKind::Main(select) => selected_kinds(select),
            _ => None,
        }
    }

    fn action(&mut self, template: &'a Element<'a>, mode: usize) -> Option<Action> {
        let copy = match template.children {
            _ if template.has("as") => return None,
            [] => return Some(NOTHING),
            [Child::Element(copy)] if copy.kind == "copy" && copy.attributes.is_empty() => copy,
            [only] => return self.passed_on(*only, mode).map(Action::Descend),
            _ => return None,
        };
        let kinds = match *copy.children {
            [all] => self.passed_on(all, mode).filter(|kinds| kinds.overlaps(Kinds::ATTRIBUTE))?,
            [Child::Element(first), rest] => {
                let are_copied = first.kind == "copy-of" && has_only(first, &["select"]);
                let attributes =
                    if are_copied { self.kinds_in_select(first) } else { self.passed_on(copy.children[0], mode) };
                let children = self.passed_on(rest, mode).filter(|kinds| *kinds == Kinds::CHILD);
                children.filter(|_| attributes == Some(Kinds::ATTRIBUTE))?
                    | if are_copied { Kinds::NONE } else { Kinds::ATTRIBUTE }
            }
            _ => return None,
        };
        Kinds::CHILD.is_within(kinds).then_some(Action::Copy(kinds))
    }

    /// Notes which groups of a mode are quiet, and gives what is done with an element that has no others within it.
    pub fn quiet_subtree(
        &mut self,
        ir: Ir<'a>,
        (number, mode): (usize, &Mode<'a>),
        (groups, candidates): (&mut RuleGroups, &[Vec<Candidate<'a>>]),
        item: Expr<'a>,
    ) -> Result<Option<Expr<'a>>> {
        let checks = ["as", "typed", "on-multiple-match", "warning-on-no-match", "warning-on-multiple-match"];
        if self.is_schema_aware() || checks.iter().any(|name| mode.get(name).is_some()) {
            return Ok(None);
        }
        let kinds: Vec<_> = NODE_KINDS.into_iter().chain(groups.names.iter().map(|(kind, _)| *kind)).collect();
        let mut action_of = |(&kind, candidates): (&NodeKind, &Vec<Candidate<'a>>)| match candidates.first() {
            None => built_in_action(mode, kind),
            Some(&(rank, None)) => self.action(mode.rules[rank].declaration.element, number),
            Some(_) => None,
        };
        let actions: Vec<_> = kinds.iter().zip(&candidates[1..]).map(&mut action_of).collect();
        let (of_elements, of_text) = (actions[NodeKind::Element as usize], actions[NodeKind::Text as usize]);
        let (reached, result) = match of_elements {
            Some(Action::Copy(reached)) => (reached, ir.unary(Op::Copy, item)),
            Some(Action::Descend(reached)) if of_text == Some(Action::Text) && Kinds::CHILD.is_within(reached) => {
                const TEXT: &NodeTest = &NodeTest::Type(ItemType::Node(NodeType::Kind(NodeKind::Text)));
                let texts = ir.unary(Op::Step(Axis::Descendant, TEXT), item);
                (reached, ir.map(texts, |text| ir.unary(Op::Text { is_unescaped: false }, text)))
            }
            Some(Action::Descend(reached)) if reached.overlaps(Kinds::ELEMENT) => (reached, ir.nothing()),
            _ => return Ok(None),
        };
        let is_quiet = |(&kind, &action): (&NodeKind, &Option<Action>)| match (kind, action, of_elements) {
            _ if !reached.overlaps(Kinds::of_node(kind)) => true,
            (NodeKind::Element, ..) => action == of_elements || action == Some(NOTHING) && result.is_nothing(),
            (_, Some(Action::Copy(_)), Some(Action::Copy(_))) => true,
            (_, Some(Action::Descend(_)), Some(Action::Descend(_))) => true,
            (NodeKind::Text, Some(Action::Text), Some(Action::Descend(_))) => !result.is_nothing(),
            _ => false,
        };
        groups.is_quiet = std::iter::once(false).chain(kinds.iter().zip(&actions).map(is_quiet)).collect();
        Ok(Some(result))
    }
}
