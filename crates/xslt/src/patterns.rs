//! Patterns, as tests that start at the item and work back along the path.

use xq4_bytecode::stylesheet::RuleGroups;
use xq4_bytecode::{NodeTest, Operation};
use xq4_compiler::lower::{Focus, Predicate};
use xq4_ir::{Expr, Ir, Kinds, Op, Type};
use xq4_syntax::ast::{self, ExprKind as E, Operator, PatternKind};
use xq4_xdm::atomic::Comparison;
use xq4_xdm::tree::Axis;
use xq4_xdm::types::{ItemType, NameTest, NodeType, Occurrence, SequenceType};
use xq4_xdm::{NodeKind, QName, Result, Value, deep, err, ns};

use crate::modes::NODE_KINDS;
use crate::source::Element;
use crate::translator::{ONE_NODE, Translator, callback};

/// What an item must be in order to match a pattern, as far as its kind and name show.
#[derive(Clone, Copy)]
pub struct Shape<'a> {
    pub kinds: Kinds,
    /// That of an element or an attribute.
    pub name: Option<&'a QName>,
    /// The same for `*:local`, in the namespace [`RuleGroups::ANY_URI`].
    pub wildcard: Option<&'a QName>,
    /// Whether an item of this shape passes the last node test.
    is_exact: bool,
}

impl Shape<'_> {
    const fn of(kinds: Kinds) -> Self {
        Shape { kinds, name: None, wildcard: None, is_exact: false }
    }
}

pub fn and<'a>(ir: Ir<'a>, a: Expr<'a>, b: Expr<'a>) -> Expr<'a> {
    if is_true(a) {
        b
    } else if is_true(b) {
        a
    } else {
        ir.node(Op::And, &[a, b])
    }
}

pub fn is_true(test: Expr) -> bool {
    matches!(test.constant(), Some(Value::Boolean(true)))
}

pub fn any<'a>(ir: Ir<'a>, items: Expr<'a>, test: impl FnOnce(Expr<'a>) -> Result<Expr<'a>>) -> Result<Expr<'a>> {
    let item = ir.variable(items.ty.item());
    Ok(ir.unary(Op::Exists, ir.for_(item, None, items, ir.when(test(ir.var(item))?, ir.constant(true)))))
}

fn contains<'a>(ir: Ir<'a>, items: Expr<'a>, node: Expr<'a>) -> Result<Expr<'a>> {
    any(ir, items, |item| {
        Ok(and(ir, is_node(ir, item), ir.operate(Operation::CompareNodes(Comparison::Equal), &[item, node])))
    })
}

fn is_node<'a>(ir: Ir<'a>, item: Expr<'a>) -> Expr<'a> {
    if item.ty.is(Kinds::XML_NODE) { ir.constant(true) } else { ir.instance_of(item, ONE_NODE) }
}

pub fn is_kind<'a>(ir: Ir<'a>, item: Expr<'a>, kind: NodeKind) -> Expr<'a> {
    ir.instance_of(item, ir.keep(SequenceType::new(ItemType::Node(NodeType::Kind(kind)), Occurrence::ONE)))
}

pub fn along<'a>(ir: Ir<'a>, axis: Axis, origin: Expr<'a>) -> Expr<'a> {
    ir.unary(Op::Step(axis, const { &NodeTest::Type(ItemType::Node(NodeType::Any)) }), origin)
}

/// The operands of a union, or else the pattern itself.
pub fn alternatives<'a>(pattern: &ast::Pattern<'a>) -> Vec<ast::Pattern<'a>> {
    match pattern.kind {
        PatternKind::Path(ast::Expr { kind: E::Binary { first, rest }, .. }) if rest[0].operator == Operator::Union => {
            let operands = std::iter::once(*first).chain(rest.iter().map(|right| &right.operand));
            operands
                .flat_map(|operand| {
                    deep(|| alternatives(&ast::Pattern { kind: PatternKind::Path(operand), ..*pattern }))
                })
                .collect()
        }
        _ => vec![*pattern],
    }
}

fn steps_of<'a>(path: &'a ast::Expr<'a>) -> &'a [ast::Expr<'a>] {
    if let E::Path(steps) = path.kind { steps } else { std::slice::from_ref(path) }
}

/// Whether the step after these is the first that is written.
fn starts_path(before: &[ast::Expr]) -> bool {
    before.iter().all(|step| match step.kind {
        E::Step(step) => step.axis == Axis::DescendantOrSelf,
        kind => matches!(kind, E::Root),
    })
}

/// The kinds of node that a step can select. A first step that names no axis may also select a document.
fn kinds_on(step: &ast::Step, is_first: bool) -> Kinds {
    match step.axis {
        Axis::Attribute | Axis::Namespace => Kinds::of_node(step.axis.principal_kind()),
        Axis::Itself | Axis::DescendantOrSelf => Kinds::XML_NODE,
        _ if is_first && matches!(step.test, ast::NodeTest::Type(ast::ItemType::Document(_))) => Kinds::DOCUMENT,
        _ => Kinds::XML_NODE - Kinds::DOCUMENT - Kinds::ATTRIBUTE - Kinds::of_node(NodeKind::Namespace),
    }
}

/// Whether a path selects from a node only its own children and attributes, or what does not depend on it.
fn is_one_step(path: &ast::Expr) -> bool {
    match path.kind {
        E::Step(step) => matches!(step.axis, Axis::Child | Axis::Attribute | Axis::Namespace),
        E::Binary { first, rest } => {
            deep(|| is_one_step(first) && rest.iter().all(|right| is_one_step(&right.operand)))
        }
        E::Path(steps) => matches!(steps[0].kind, E::Root | E::Variable(_) | E::Call { .. }),
        kind => matches!(kind, E::Variable(_) | E::Call { .. }),
    }
}

impl<'a> Translator<'_, 'a> {
    /// Runs `lower` on the pattern in an attribute, which the element must have.
    pub fn with_pattern<T>(
        &mut self,
        element: &'a Element<'a>,
        name: &str,
        lower: impl FnOnce(&mut Self, &'a ast::Pattern<'a>) -> Result<T>,
    ) -> Result<T> {
        let Some(attribute) = element.attribute("", name) else { refuse!(element, XTSE0010, "`{name}` is missing") };
        self.in_attribute(element, attribute, |translator| {
            let text = translator.without_type_keyword(attribute.value, "~   ");
            translator.sheet.pattern_text.set(text);
            let parsed = xq4_syntax::parse_pattern(&translator.lowerer.ir.arena.bump, text);
            let pattern = parsed
                .map_err(|error| translator.syntax_error(error))
                .map_err(|error| if error.is("XPST0003") { error.recode("XTSE0340") } else { error })?;
            lower(translator, pattern)
        })
    }

    /// Whether the item in a variable matches the pattern in an attribute.
    pub fn attribute_matches(
        &mut self,
        element: &'a Element<'a>,
        name: &str,
        item: xq4_ir::Var<'a>,
    ) -> Result<Expr<'a>> {
        self.with_pattern(element, name, |translator, pattern| translator.test(pattern, item, false))
    }

    /// Whether the item in a variable matches. An error in the test means that it does not.
    pub fn test(&mut self, pattern: &ast::Pattern<'a>, item: xq4_ir::Var<'a>, has_shape: bool) -> Result<Expr<'a>> {
        let (ir, was_in_pattern) = (self.lowerer.at(pattern.span), self.sheet.is_in_pattern.replace(true));
        self.sheet.current.set(Focus::Fixed(item));
        let test = self.focused(Focus::Fixed(item), |translator| {
            translator.clear(crate::implicit::Implicit::Substring);
            translator.clear(crate::implicit::Implicit::Output);
            translator.matches(ir, pattern, ir.var(item), has_shape)
        })?;
        self.sheet.is_in_pattern.set(was_in_pattern);
        let mut may_fail = false;
        test.walk(&mut |node| {
            may_fail |= !matches!(
                node.op,
                Op::Constant(_)
                    | Op::Var(_)
                    | Op::And
                    | Op::Or
                    | Op::Not
                    | Op::If
                    | Op::Exists
                    | Op::For { .. }
                    | Op::Step(..)
                    | Op::InstanceOf(_)
            );
        });
        if !may_fail {
            return Ok(test);
        }
        let (error, is_circular) =
            (ir.variable(Type::ANY), vec![NameTest::Exact(QName::new("err", ns::ERR, "XTDE0640"))]);
        let handler = ir.if_(
            ir.operate(Operation::ErrorMatches(is_circular), &[ir.var(error)]),
            ir.operate(Operation::Rethrow, &[ir.var(error)]),
            ir.constant(false),
        );
        Ok(ir.node(Op::Try(error), &[ir.truth(test), handler]))
    }

    /// Those of the alternatives of the pattern in an attribute.
    pub fn shapes(&mut self, element: &'a Element<'a>, name: &str) -> Result<Vec<Shape<'a>>> {
        self.with_pattern(element, name, |translator, pattern| {
            alternatives(pattern).iter().map(|own| translator.shape(own)).collect()
        })
    }

    /// The same as the library takes them: names, and the numbers of kinds.
    pub fn candidates(&mut self, element: &'a Element<'a>, name: &str) -> Result<Value> {
        let describe = |shape: Shape| {
            let kinds = NODE_KINDS.into_iter().filter(|&kind| shape.kinds.overlaps(Kinds::of_node(kind)));
            shape.name.cloned().map_or_else(|| kinds.map(|kind| kind as i64).collect(), Value::from)
        };
        Value::concat(self.shapes(element, name)?.into_iter().map(describe))
    }

    pub fn shape(&mut self, pattern: &ast::Pattern<'a>) -> Result<Shape<'a>> {
        Ok(match pattern.kind {
            PatternKind::Any => Shape::of(Kinds::ALL),
            PatternKind::Type(ty) => Shape::of(Kinds::bounds(&self.lowerer.item_type(ty, pattern.span)?).0),
            PatternKind::Map { .. } => Shape::of(Kinds::MAP),
            PatternKind::Array(_) => Shape::of(Kinds::ARRAY),
            PatternKind::JNode(..) => Shape::of(Kinds::JSON_NODE),
            PatternKind::Path(path) => match steps_of(path) {
                [ast::Expr { kind: E::Root, .. }] => Shape { is_exact: true, ..Shape::of(Kinds::DOCUMENT) },
                [before @ .., ast::Expr { kind: E::Step(step), span }] => {
                    self.step_shape(step, *span, before.is_empty())?.0
                }
                _ => Shape::of(Kinds::XML_NODE),
            },
        })
    }

    fn step_shape(
        &mut self,
        step: &'a ast::Step<'a>,
        span: ast::Span,
        is_first: bool,
    ) -> Result<(Shape<'a>, &'a NodeTest)> {
        let test = self.lowerer.ir.keep(self.lowerer.node_test(&step.test, step.axis, span)?);
        let shape = match test {
            NodeTest::Name { kind, name: NameTest::Exact(name), .. } if *kind != NodeKind::Namespace => {
                Shape { name: Some(name), is_exact: true, ..Shape::of(Kinds::of_node(*kind)) }
            }
            NodeTest::Name { kind, name: NameTest::Local(local), .. } if *kind != NodeKind::Namespace => {
                let wildcard = Some(self.lowerer.ir.keep(QName::new("", RuleGroups::ANY_URI, local)));
                Shape { wildcard, is_exact: true, ..Shape::of(Kinds::of_node(*kind)) }
            }
            NodeTest::Name { kind, name, .. } => {
                Shape { is_exact: *name == NameTest::Any, ..Shape::of(Kinds::of_node(*kind)) }
            }
            NodeTest::Type(ty) => {
                Shape { is_exact: Kinds::bounds(ty).0 == Kinds::bounds(ty).1, ..Shape::of(Kinds::bounds(ty).0) }
            }
            _ => Shape::of(Kinds::XML_NODE),
        };
        let names_axis =
            || self.sheet.pattern_text.get().get(span.start as usize..).is_some_and(|text| text.starts_with("child"));
        let may_be_root = is_first && shape.kinds == Kinds::DOCUMENT && !names_axis();
        Ok((Shape { kinds: shape.kinds & kinds_on(step, may_be_root), ..shape }, test))
    }

    /// `item` is a variable. `has_shape` says that it is known to have the pattern's [`Shape`].
    fn matches(&mut self, ir: Ir<'a>, pattern: &ast::Pattern<'a>, item: Expr<'a>, has_shape: bool) -> Result<Expr<'a>> {
        let is = |ty: ItemType| ir.instance_of(item, ir.keep(SequenceType::new(ty, Occurrence::ONE)));
        let mut test = match pattern.kind {
            PatternKind::Any => ir.constant(true),
            PatternKind::Type(ty) => {
                let ty = self.lowerer.item_type(ty, pattern.span)?;
                self.fits(ir, item, &ty, &mut Vec::new())?
            }
            PatternKind::Path(path) => {
                self.check_path(path, true)?;
                and(ir, is_node(ir, item), self.path_matches(ir, steps_of(path), item, has_shape)?)
            }
            PatternKind::Map { entries, is_open } => {
                let (mut test, mut keys) = (is(ItemType::Map(None)), xq4_xdm::Map::new());
                for (key, value) in entries {
                    let key = self.lowerer.literal(key)?.map(|key| key.value()).unwrap_or_default();
                    keys.insert(key.clone(), Value::Empty);
                    let operands = [item, ir.constant(key)];
                    test = and(ir, test, self.call(ir, "map:contains", &operands)?);
                    if let Some(value) = value {
                        test = and(ir, test, self.all_match(ir, value, ir.node(Op::Lookup, &operands))?);
                    }
                }
                let size = self.call(ir, "map:size", &[item])?;
                if is_open { test } else { and(ir, test, ir.compare(size, Comparison::Equal, ir.constant(keys.len()))) }
            }
            PatternKind::Array(members) => {
                let indexes = ir.node(Op::Range, &[ir.constant(1), self.call(ir, "array:size", &[item])?]);
                let differs =
                    |index| Ok(ir.unary(Op::Not, self.all_match(ir, members, ir.node(Op::Lookup, &[item, index]))?));
                and(ir, is(ItemType::Array(None)), ir.unary(Op::Not, any(ir, indexes, differs)?))
            }
            PatternKind::JNode(key, value) => {
                let selector = key.map_or(ast::JNodeSelector::Any, ast::JNodeSelector::Key);
                let ty =
                    self.lowerer.item_type(ir.alloc(ast::ItemType::JNode { selector, content: None }), pattern.span)?;
                let content = self.call(ir, "fn:jvalue", &[item])?;
                and(ir, is(ty), self.all_match(ir, value, content)?)
            }
        };
        for predicate in pattern.predicates {
            let predicate = self.lowerer.predicate(item.ty, predicate)?;
            test = and(ir, test, predicate.holds_at(item, ir.constant(1), ir.constant(1)));
        }
        Ok(test)
    }

    fn all_match(&mut self, ir: Ir<'a>, pattern: &ast::SequencePattern<'a>, items: Expr<'a>) -> Result<Expr<'a>> {
        let all = ir.variable_for(items);
        let mut test = ir.instance_of(ir.var(all), ir.keep(SequenceType::new(ItemType::Item, pattern.occurrence)));
        if let Some(pattern) = pattern.item {
            let differs = |item| Ok(ir.unary(Op::Not, deep(|| self.matches(ir, pattern, item, false))?));
            test = and(ir, test, ir.unary(Op::Not, any(ir, ir.var(all), differs)?));
        }
        Ok(ir.let_(all, items, test))
    }

    /// Rejects an expression that is not a pattern.
    fn check_path(&self, path: &'a ast::Expr<'a>, is_first: bool) -> Result<()> {
        let is_simple = |value: &ast::Expr| match value.kind {
            E::Call { name, arguments: [] } => matches!(name.local, "true" | "false"),
            E::Unary { operand, .. } => matches!(operand.kind, E::Number(_)),
            kind => matches!(kind, E::Variable(_) | E::String(_) | E::Number(_) | E::QName(_)),
        };
        let is_allowed = match path.kind {
            E::Root | E::Variable(_) => is_first,
            E::Step(step) => {
                use Axis::*;
                matches!(step.axis, Child | Descendant | Attribute | Itself | DescendantOrSelf | Namespace)
                    && !matches!(step.test, ast::NodeTest::Dynamic(_))
            }
            E::Call { name, arguments } => {
                self.lowerer.name(name, ns::FN)?.uri == ns::FN
                    && matches!(
                        (name.local, arguments.len()),
                        ("doc" | "id" | "element-with-id" | "key", _) | ("root", 0)
                    )
                    && arguments.iter().all(|argument| argument.value.as_ref().is_some_and(is_simple))
            }
            E::Path([ast::Expr { kind: E::Root, .. }, ast::Expr { kind: E::Call { .. }, span }, ..])
                if self.predates_4()
                    && self
                        .sheet
                        .pattern_text
                        .get()
                        .get(..span.start as usize)
                        .is_some_and(|text| text.trim_end().ends_with('/')) =>
            {
                false
            }
            E::Path(steps) => {
                return steps
                    .iter()
                    .enumerate()
                    .try_for_each(|(at, step)| deep(|| self.check_path(step, is_first && at == 0)));
            }
            E::Postfix { base, suffixes }
                if suffixes.iter().all(|suffix| matches!(suffix.kind, ast::SuffixKind::Filter(_))) =>
            {
                return deep(|| self.check_path(base, is_first));
            }
            E::Binary { first, rest }
                if matches!(rest[0].operator, Operator::Union | Operator::Intersect | Operator::Except) =>
            {
                return std::iter::once(first)
                    .chain(rest.iter().map(|right| &right.operand))
                    .try_for_each(|part| deep(|| self.check_path(part, true)));
            }
            _ => false,
        };
        if is_allowed {
            Ok(())
        } else {
            Err(self.lowerer.locate(err!(XTSE0340, "this kind of expression is not allowed in a pattern"), path.span))
        }
    }

    /// Whether some steps can select a node. With no steps, any node will do.
    fn path_matches(
        &mut self,
        ir: Ir<'a>,
        steps: &'a [ast::Expr<'a>],
        node: Expr<'a>,
        has_shape: bool,
    ) -> Result<Expr<'a>> {
        let [before @ .., last] = steps else { return Ok(ir.constant(true)) };
        let is_first = before.is_empty();
        deep(|| match last.kind {
            E::Root if has_shape => Ok(ir.constant(true)),
            E::Root => Ok(is_kind(ir, node, NodeKind::Document)),
            E::Step(step)
                if starts_path(before)
                    && let Some(is_required) = self.sheet.names_need_declarations.get() =>
            {
                let shape = self.step_shape(step, last.span, true)?.0;
                let name = shape.name.filter(|_| shape.kinds == Kinds::ELEMENT);
                let is_declared = self.has_declaration(ir, node, name, is_required)?;
                Ok(and(ir, self.step_matches(ir, before, (step, last.span), node, has_shape)?, is_declared))
            }
            E::Step(step) => self.step_matches(ir, before, (step, last.span), node, has_shape),
            E::Path(inner) if is_first => self.path_matches(ir, inner, node, false),
            E::Binary { first, rest } if is_first && (rest[0].operator == Operator::Union || is_one_step(last)) => {
                rest.iter().try_fold(self.path_matches(ir, steps_of(first), node, false)?, |left, right| {
                    let test = self.path_matches(ir, steps_of(&right.operand), node, false)?;
                    Ok(match right.operator {
                        Operator::Union => ir.node(Op::Or, &[left, test]),
                        Operator::Intersect => and(ir, left, test),
                        _ => and(ir, left, ir.unary(Op::Not, test)),
                    })
                })
            }
            _ => {
                let mut base = last;
                if let (E::Postfix { base: inner, suffixes }, true) = (last.kind, is_first) {
                    let filters = suffixes.iter().filter_map(|suffix| {
                        if let ast::SuffixKind::Filter(filter) = suffix.kind { Some(filter) } else { None }
                    });
                    let predicates =
                        filters.map(|filter| self.lowerer.predicate(node.ty, filter)).collect::<Result<Vec<_>>>()?;
                    if !predicates.iter().any(Predicate::is_positional) {
                        let test = self.path_matches(ir, steps_of(inner), node, false)?;
                        return Ok(predicates
                            .iter()
                            .fold(test, |test, predicate| and(ir, test, predicate.holds_for(node))));
                    }
                    base = inner;
                }
                // Any node of the tree gives a variable or a call the same value, so one origin is enough for those.
                let origins = if is_first && matches!(base.kind, E::Variable(_) | E::Call { .. }) {
                    node
                } else {
                    along(ir, Axis::AncestorOrSelf, node)
                };
                any(ir, origins, |origin| {
                    let focus = origin.var().map_or(Focus::Absent, Focus::Fixed);
                    let selected = self.lowerer.focused(focus, |lowerer| lowerer.expr(last))?;
                    Ok(and(ir, self.path_matches(ir, before, origin, false)?, contains(ir, selected, node)?))
                })
            }
        })
    }

    fn step_matches(
        &mut self,
        ir: Ir<'a>,
        before: &'a [ast::Expr<'a>],
        (step, span): (&'a ast::Step<'a>, ast::Span),
        node: Expr<'a>,
        has_shape: bool,
    ) -> Result<Expr<'a>> {
        let (shape, node_test) = self.step_shape(step, span, before.is_empty())?;
        let (mut test, on_axis) = (ir.constant(true), kinds_on(step, shape.kinds == Kinds::DOCUMENT));
        if !(shape.is_exact && (has_shape || shape.kinds == Kinds::XML_NODE)) {
            test = ir.unary(Op::Exists, ir.unary(Op::Step(Axis::Itself, node_test), node));
        }
        if !has_shape && !matches!(node_test, NodeTest::Name { .. }) {
            let kinds = crate::modes::NODE_KINDS
                .into_iter()
                .filter(|&kind| node.ty.may_be(Kinds::of_node(kind)) && !on_axis.overlaps(Kinds::of_node(kind)));
            test = kinds.fold(test, |test, kind| and(ir, test, ir.unary(Op::Not, is_kind(ir, node, kind))));
        }
        let items = Type::one(if shape.kinds == Kinds::NONE { Kinds::XML_NODE } else { shape.kinds });
        let predicates = step
            .predicates
            .iter()
            .map(|predicate| self.lowerer.predicate(items, predicate))
            .collect::<Result<Vec<_>>>()?;
        let is_positional = predicates.iter().any(Predicate::is_positional);
        let back = match step.axis {
            Axis::Descendant => Axis::Ancestor,
            Axis::DescendantOrSelf => Axis::AncestorOrSelf,
            Axis::Itself => Axis::Itself,
            _ => Axis::Parent,
        };
        let selected = |origin| {
            predicates
                .iter()
                .fold(ir.unary(Op::Step(step.axis, node_test), origin), |nodes, predicate| predicate.apply(nodes))
        };
        let is_counted =
            is_positional && step.axis == Axis::Child && !predicates[1..].iter().any(Predicate::is_positional);
        if is_counted {
            test = and(ir, test, self.holds_among_siblings(ir, &predicates[0], node_test, node)?);
        }
        if is_counted || !is_positional {
            test = predicates[usize::from(is_counted)..]
                .iter()
                .fold(test, |test, predicate| and(ir, test, predicate.holds_for(node)));
            if before.is_empty() && step.axis != Axis::Descendant {
                return Ok(test);
            }
            return Ok(and(
                ir,
                test,
                any(ir, along(ir, back, node), |origin| self.path_matches(ir, before, origin, false))?,
            ));
        }
        if before.is_empty() && back == Axis::Parent {
            // A node without a parent is the only one at its level.
            let peers = ir.with(along(ir, back, node), |parent| {
                ir.if_(ir.unary(Op::Exists, parent), ir.unary(Op::Step(step.axis, node_test), parent), node)
            });
            return Ok(and(
                ir,
                test,
                contains(ir, predicates.iter().fold(peers, |nodes, predicate| predicate.apply(nodes)), node)?,
            ));
        }
        let from_origin =
            |origin| Ok(and(ir, self.path_matches(ir, before, origin, false)?, contains(ir, selected(origin), node)?));
        Ok(and(ir, test, any(ir, along(ir, back, node), from_origin)?))
    }

    /// A positional predicate on the child axis. Each count goes on from the last, so a whole list takes linear time.
    fn holds_among_siblings(
        &mut self,
        ir: Ir<'a>,
        predicate: &Predicate<'a>,
        test: &'a NodeTest,
        node: Expr<'a>,
    ) -> Result<Expr<'a>> {
        let has_none = |axis| ir.unary(Op::Not, ir.unary(Op::Exists, ir.unary(Op::Step(axis, test), node)));
        if predicate.is_first() || predicate.is_last() {
            return Ok(has_none(if predicate.is_first() { Axis::PrecedingSibling } else { Axis::FollowingSibling }));
        }
        let sibling = ir.variable(Type::one(Kinds::XML_NODE));
        let counts =
            callback(ir, &[sibling], ir.unary(Op::Exists, ir.unary(Op::Step(Axis::Itself, test), ir.var(sibling))));
        let place = self.call(
            ir,
            "local:place",
            &[node, ir.constant("single"), counts, ir.nothing(), ir.constant(self.sheet.new_number())],
        )?;
        let position = ir.coerce(
            place,
            const { &SequenceType::atomic(xq4_xdm::AtomicType::Integer, Occurrence::ONE) },
            String::new,
        );
        let size = ir.with(along(ir, Axis::Parent, node), |parent| {
            let count = ir.node(
                Op::Memo { is_patient: false },
                &[ir.unary(Op::Count, ir.unary(Op::Step(Axis::Child, test), parent)), parent],
            );
            ir.if_(ir.unary(Op::Exists, parent), count, ir.constant(1))
        });
        Ok(predicate.holds_at(node, position, size))
    }
}
