//! What a mode does with an item that none of its rules matches.

use xq4_bytecode::Operation;
use xq4_ir::{Expr, Function, Ir, Kinds, Op};
use xq4_xdm::atomic::Comparison;
use xq4_xdm::tree::Axis;
use xq4_xdm::types::{ItemType, Occurrence, SequenceType};
use xq4_xdm::{AtomicType, NodeKind, Result};

use crate::implicit::Passed;
use crate::modes::{Mode, Start};
use crate::patterns::along;
use crate::translator::Translator;

impl<'a> Translator<'_, 'a> {
    /// The rule for one kind of node, or for all other items.
    pub fn built_in_rule(
        &mut self,
        ir: Ir<'a>,
        number: usize,
        mode: &Mode<'a>,
        kind: Option<NodeKind>,
    ) -> Result<&'a Function<'a>> {
        let function = self.new_mode_function(ir, "a built-in rule", Start::AtTheTop);
        function.parameters[0].ty.set(xq4_ir::Type::one(kind.map_or(Kinds::ALL - Kinds::XML_NODE, Kinds::of_node)));
        let (passed, number) = (self.passed_to(ir, function), ir.constant(number));
        let mut body = self.within(self.sheet.packages[mode.package].root, |translator, _| {
            match (kind, mode.get("on-no-match")) {
                (_, Some("fail")) => {
                    Ok(ir.at(mode.declarations[0].span()).raise("XTDE0555", "no template rule matches the item"))
                }
                (Some(kind), _) => translator.for_node(ir, number, mode, kind, passed),
                (None, action) => translator.for_other_item(ir, number, action.unwrap_or("text-only-copy"), passed),
            }
        })?;
        if mode.flag("warning-on-no-match") == Some(true) {
            body = ir.sequence(&[
                self.call(ir, "local:warning", &[ir.constant("no template rule matches"), passed.item])?,
                body,
            ]);
        }
        function.body.set(Some(body));
        Ok(function)
    }

    fn for_node(
        &mut self,
        ir: Ir<'a>,
        number: Expr<'a>,
        mode: &Mode<'a>,
        kind: NodeKind,
        passed: Passed<'a>,
    ) -> Result<Expr<'a>> {
        let (node, keeps_namespaces, is_parent) =
            (passed.item, mode.flag("copy-namespaces") != Some(false), kind <= NodeKind::Element);
        let mut apply = |axis| self.apply_to_all(ir, number, along(ir, axis, node), passed, None);
        let has_rule_for =
            |kinds| mode.rules.iter().flat_map(|rule| rule.alternatives).any(|(shape, _)| shape.kinds.overlaps(kinds));
        Ok(match mode.get("on-no-match").unwrap_or("text-only-copy") {
            "text-only-copy" if is_parent => apply(Axis::Child),
            "text-only-copy" if matches!(kind, NodeKind::Text | NodeKind::Attribute) => {
                ir.unary(Op::Text { is_unescaped: false }, node)
            }
            "deep-skip" if kind == NodeKind::Document => apply(Axis::Child),
            "shallow-skip" if is_parent => ir.sequence(&[apply(Axis::Attribute), apply(Axis::Child)]),
            "shallow-copy" | "shallow-copy-all" if is_parent => {
                let is_plain = !has_rule_for(Kinds::ATTRIBUTE)
                    && mode.flag("warning-on-no-match") != Some(true)
                    && mode.get("typed").is_none();
                let attributes = if is_plain { along(ir, Axis::Attribute, node) } else { apply(Axis::Attribute) };
                let content = [attributes, apply(Axis::Child)];
                let name = if keeps_namespaces || kind == NodeKind::Document {
                    node
                } else {
                    self.call(ir, "fn:node-name", &[node])?
                };
                ir.node(Op::Element(self.site(ir, &[], true, true)), &[name, content[0], content[1]])
            }
            "deep-copy" => self.deep_copy(ir, node, keeps_namespaces, true)?,
            "shallow-copy" | "shallow-copy-all" => self.deep_copy(ir, node, true, true)?,
            _ => ir.nothing(),
        })
    }

    fn for_other_item(&mut self, ir: Ir<'a>, number: Expr<'a>, action: &str, passed: Passed<'a>) -> Result<Expr<'a>> {
        let item = passed.item;
        let is = |ty| ir.instance_of(item, ir.keep(SequenceType::new(ty, Occurrence::ONE)));
        let apply = |translator: &mut Self, items| translator.apply_to_all(ir, number, items, passed, None);
        Ok(match action {
            "text-only-copy" | "shallow-skip" => {
                let text = ir.when(
                    is(ItemType::Atomic(AtomicType::AnyAtomic)),
                    ir.unary(Op::Text { is_unescaped: false }, item),
                );
                let of_array = apply(self, ir.operate(Operation::Members, &[item]));
                ir.if_(is(ItemType::Array(None)), of_array, if action == "shallow-skip" { ir.nothing() } else { text })
            }
            "shallow-copy-all" => {
                let indexes = ir.node(Op::Range, &[ir.constant(1), self.call(ir, "array:size", &[item])?]);
                let records = ir.map(indexes, |index| {
                    ir.operate(Operation::MakeMapWith(["value".into()].into()), &[ir.node(Op::Lookup, &[item, index])])
                });
                let members = ir.map(apply(self, records), |record| {
                    ir.operate(Operation::MakeArray, &[ir.node(Op::Lookup, &[record, ir.constant("value")])])
                });
                let (array, entries) =
                    (self.call(ir, "array:join", &[members])?, self.call(ir, "map:entries", &[item])?);
                let (key, entries) = (self.call(ir, "map:keys", &[item])?, apply(self, entries));
                let of_one =
                    ir.operate(Operation::MakeMap, &[key, apply(self, ir.operate(Operation::Members, &[item]))]);
                let has_one = ir.compare(self.call(ir, "map:size", &[item])?, Comparison::Equal, ir.constant(1));
                let map = ir.if_(has_one, of_one, self.call(ir, "local:map", &[entries, ir.nothing()])?);
                ir.if_(is(ItemType::Array(None)), array, ir.if_(is(ItemType::Map(None)), map, item))
            }
            "deep-copy" | "shallow-copy" => item,
            _ => ir.nothing(),
        })
    }
}
