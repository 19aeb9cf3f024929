//! Modes. Each becomes a function that sorts an item into a group by its kind and name, and tries only that group's rules.

use std::ops::Range;

use foldhash::HashMap;
use xq4_bytecode::Operation;
use xq4_bytecode::stylesheet::RuleGroups;
use xq4_ir::{Expr, Function, Ir, Kinds, Op, Type, Var};
use xq4_xdm::atomic::Comparison;
use xq4_xdm::types::SequenceType;
use xq4_xdm::{Name, NodeKind, Result, Value};

use crate::implicit::{Implicit, Passed};
use crate::patterns::Shape;
use crate::sheet::{Kind, Meaning};
use crate::source::{Declaration, Element};
use crate::templates::{Given, Template};
use crate::translator::{Translator, coerce};

pub const NODE_KINDS: [NodeKind; 7] = {
    use NodeKind::*;
    [Document, Element, Text, Comment, ProcessingInstruction, Attribute, Namespace]
};

#[derive(Clone)]
pub struct Mode<'a> {
    pub name: Name<'a>,
    pub package: usize,
    /// Its `xsl:mode` elements, by ascending precedence.
    pub declarations: &'a [&'a Element<'a>],
    pub rules: Vec<Rule<'a>>,
    /// Its functions, once something calls them. They are indexed by [`Start`].
    pub functions: [Option<&'a Function<'a>>; 2],
}

/// Where the search for a rule starts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Start {
    AtTheTop,
    /// The function takes two more arguments: the rank of the current rule, and whether only imported ones count.
    AfterARule,
}

#[derive(Clone, Copy)]
pub struct Rule<'a> {
    pub template: &'a Template<'a>,
    pub declaration: &'a Declaration<'a>,
    pub priority: f64,
    /// Counts up through the rules of the whole stylesheet.
    pub order: i64,
    /// For each alternative of its pattern: the shape, and the test for an item of that shape unless it needs none.
    pub alternatives: &'a [(Shape<'a>, Option<&'a Function<'a>>)],
}

impl<'a> Mode<'a> {
    pub fn without_rules(&self) -> Mode<'a> {
        Mode { rules: Vec::new(), ..*self }
    }

    /// The declaration that gives an attribute its value.
    pub fn declaring(&self, attribute: &str) -> Option<&'a Element<'a>> {
        self.declarations.iter().rev().find(|declaration| declaration.has(attribute)).copied()
    }

    pub fn get(&self, attribute: &str) -> Option<&'a str> {
        self.declaring(attribute)?.token(attribute)
    }

    pub fn flag(&self, attribute: &str) -> Option<bool> {
        self.declaring(attribute)?.flag(attribute)
    }
}

impl Rule<'_> {
    /// Of two rules that match, that with the greater standing wins. Between equals, the later one does.
    fn standing(&self) -> (std::cmp::Reverse<usize>, usize, f64) {
        (std::cmp::Reverse(self.declaration.element.setting.package), self.declaration.precedence, self.priority)
    }
}

/// Chooses among `branches` by a number, with as few comparisons as there can be without a table of jumps.
fn switch<'a>(ir: Ir<'a>, number: Expr<'a>, branches: &[(usize, Expr<'a>)]) -> Expr<'a> {
    match branches.split_at(branches.len() / 2) {
        ([], rest) => rest.first().map_or(ir.nothing(), |(_, only)| only),
        (low, high) => ir.if_(
            ir.compare(number, Comparison::Less, ir.constant(high[0].0)),
            switch(ir, number, low),
            switch(ir, number, high),
        ),
    }
}

/// One function of one mode, while its body is being made.
struct Search<'a> {
    number: usize,
    mode: Mode<'a>,
    passed: Passed<'a>,
    /// The ranks that may be chosen, if not all may.
    ranks: Option<Range<Var<'a>>>,
    result_type: Option<&'a SequenceType>,
}

impl<'a> Translator<'_, 'a> {
    /// The number of the mode that a name refers to here. `None` is the unnamed mode.
    pub fn mode(&mut self, element: &'a Element<'a>, name: Option<Name<'a>>) -> Result<usize> {
        let (package, name) = (element.setting.package, name.unwrap_or_default());
        if let Some(Meaning::Mode(number)) = self.sheet.bound(package, Kind::Mode, name).next().map(|own| own.meaning) {
            return Ok(number);
        }
        let root = self.sheet.packages[package].root;
        if root.kind == "package" && root.flag("declared-modes") != Some(false) && element.kind != "package" {
            refuse!(
                element,
                XTSE3085,
                "the package does not declare {}",
                if name.local.is_empty() { "the unnamed mode".into() } else { format!("the mode `{name}`") }
            );
        }
        if crate::source::is_reserved(name.uri) {
            refuse!(element, XTSE0080, "the mode `{name}` is in a reserved namespace");
        }
        self.declare_mode(package, name, &[])
    }

    fn mode_parameters(&self, ir: Ir<'a>, start: Start) -> Vec<Var<'a>> {
        let types =
            [Type::one(Kinds::ALL), Type::INTEGER].into_iter().chain(self.sheet.needs.of_mode().map(Implicit::ty));
        types
            .chain([Type::INTEGER, Type::BOOLEAN].into_iter().filter(|_| start == Start::AfterARule))
            .map(|ty| ir.variable(ty))
            .collect()
    }

    /// The context that a function with [`Translator::mode_parameters`] is given.
    pub fn passed_to(&self, ir: Ir<'a>, function: &Function<'a>) -> Passed<'a> {
        let passed = Passed::new(ir.var(function.parameters[0]), ir.var(function.parameters[1]));
        self.sheet
            .needs
            .of_mode()
            .zip(&function.parameters[2..])
            .fold(passed, |passed, (part, var)| passed.with(part, ir.var(var)))
    }

    pub fn new_mode_function(&self, ir: Ir<'a>, label: &str, start: Start) -> &'a Function<'a> {
        ir.function(label, &self.mode_parameters(ir, start), Type::ANY)
    }

    /// Applies the mode with a number to one item. `after` has the two arguments of [`Start::AfterARule`].
    pub fn apply_to_item(
        &mut self,
        ir: Ir<'a>,
        mode: Expr<'a>,
        passed: Passed<'a>,
        after: Option<[Expr<'a>; 2]>,
    ) -> Expr<'a> {
        let (start, mut arguments) = (
            if after.is_some() { Start::AfterARule } else { Start::AtTheTop },
            passed.arguments(ir, self.sheet.needs.of_mode()),
        );
        arguments.extend(after.into_iter().flatten());
        let function = match mode.constant().and_then(Value::as_integer) {
            Some(number) => {
                let mode = &mut self.sheet.modes.borrow_mut()[number as usize];
                let label = if mode.name.local.is_empty() {
                    "the unnamed mode".into()
                } else {
                    format!("the mode {}", mode.name)
                };
                *mode.functions[start as usize].get_or_insert_with(|| self.new_mode_function(ir, &label, start))
            }
            None => {
                arguments.push(mode);
                let known = &self.sheet.mode_switches[start as usize];
                let parameters = || [self.mode_parameters(ir, start), vec![ir.variable(Type::INTEGER)]].concat();
                let function = known.get().unwrap_or_else(|| ir.function("the current mode", &parameters(), Type::ANY));
                known.set(Some(function));
                function
            }
        };
        ir.node(Op::Call(function), &arguments)
    }

    /// Applies a mode to each of some items, with a `separator` between the results. All of `passed` must be trivial.
    pub fn apply_to_all(
        &mut self,
        ir: Ir<'a>,
        mode: Expr<'a>,
        items: Expr<'a>,
        mut passed: Passed<'a>,
        separator: Option<Expr<'a>>,
    ) -> Expr<'a> {
        let focus = xq4_compiler::lower::Loop::new(ir, items.ty);
        (passed.item, passed.position) = (ir.var(focus.item), ir.var(focus.position));
        if self.sheet.needs.has(Implicit::Size) {
            passed = passed.with(Implicit::Size, ir.var(focus.size));
        }
        let result = self.apply_to_item(ir, mode, passed, None);
        focus.over(ir, items, crate::instructions::separated(ir, focus, separator, result))
    }

    /// Makes the bodies of all the functions of modes that are called.
    pub fn define_modes(&mut self) -> Result<()> {
        let (ir, count) = (self.lowerer.ir.at(Default::default()), self.sheet.modes.borrow().len());
        for start in [Start::AfterARule, Start::AtTheTop] {
            if let Some(function) = self.sheet.mode_switches[start as usize].get() {
                let (passed, last) = (self.passed_to(ir, function), |back: usize| {
                    ir.var(function.parameters[function.parameters.len() - back])
                });
                let after = (start == Start::AfterARule).then(|| [last(3), last(2)]);
                let calls: Vec<_> = (0..count)
                    .map(|number| (number, self.apply_to_item(ir, ir.constant(number), passed, after)))
                    .collect();
                function.body.set(Some(switch(ir, last(1), &calls)));
            }
            for number in 0..count {
                let function = self.sheet.modes.borrow()[number].functions[start as usize];
                if let Some(function) = function {
                    function.body.set(Some(self.search(ir, number, function, start)?));
                }
            }
        }
        Ok(())
    }

    fn search(&mut self, ir: Ir<'a>, number: usize, function: &'a Function<'a>, start: Start) -> Result<Expr<'a>> {
        let mut mode = self.sheet.modes.borrow()[number].clone();
        if mode.declarations.iter().all(|declaration| declaration.children.is_empty()) {
            mode.rules.extend(self.sheet.locals.borrow()[mode.package].universal_rules.iter().copied());
        }
        mode.rules.sort_by(|a, b| {
            (b.standing(), b.order).partial_cmp(&(a.standing(), a.order)).unwrap_or(std::cmp::Ordering::Equal)
        });
        let result_type =
            mode.declaring("as").map(|declaration| self.declared_type(declaration)).transpose()?.flatten();
        let ranks = (start == Start::AfterARule).then(|| ir.variable(Type::INTEGER)..ir.variable(Type::INTEGER));
        let search = Search { number, mode, passed: self.passed_to(ir, function), ranks, result_type };
        let (mut groups, candidates) = group(&search.mode.rules);
        let mut built_in: [Option<&Function>; RuleGroups::FIRST_NAMED] = Default::default();
        let mut branches = Vec::new();
        for (index, candidates) in candidates.iter().enumerate() {
            let of_kind = index
                .checked_sub(RuleGroups::FIRST_NAMED)
                .map_or(index, |named| RuleGroups::of_kind(groups.names[named].0));
            let is_certain = search.ranks.is_none() && candidates.iter().any(|(_, test)| test.is_none());
            let kind = of_kind.checked_sub(1).map(|kind| NODE_KINDS[kind]);
            let otherwise = match (is_certain, built_in[of_kind]) {
                (true, _) => ir.nothing(),
                (false, known) => {
                    let rule = known.map_or_else(|| self.built_in_rule(ir, number, &search.mode, kind), Ok)?;
                    built_in[of_kind] = Some(rule);
                    let call = ir.node(Op::Call(rule), &search.passed.arguments(ir, self.sheet.needs.of_mode()));
                    result_type.map_or(call, |ty| {
                        coerce(ir, call, ty, "XTTE0505", || "the result of the built-in rule".into())
                    })
                }
            };
            branches.push((index, self.first_match(ir, &search, candidates, otherwise)?));
        }
        if start == Start::AtTheTop {
            let at_once =
                self.quiet_subtree(ir, (number, &search.mode), (&mut groups, &candidates), search.passed.item)?;
            branches.extend(at_once.map(|result| (candidates.len(), result)));
        }
        let mut body = ir.with(ir.operate(Operation::RuleGroup(Box::new(groups)), &[search.passed.item]), |group| {
            switch(ir, group, &branches)
        });
        if let Some(check) = self.input_check(ir, &search.mode, search.passed.item)? {
            let declaration = search.mode.declaring("typed").filter(|own| own.flag("typed") == Some(false));
            let code = declaration.map_or("XTTE3100", |own| own.setting.code("XTTE3100", "XTTE3110"));
            body = ir.if_(check, body, ir.raise(code, "the item does not have the type that the mode asks for"));
        }
        let (Some(ranks), [.., current, is_for_imports]) = (search.ranks, function.parameters) else { return Ok(body) };
        let (rules, next) = (&search.mode.rules, ir.add(ir.var(current), 1));
        let count_above = |rule: &Rule, precedence: usize| {
            let own = (rule.standing().0, precedence);
            Value::from(rules.partition_point(|other| (other.standing().0, other.standing().1) >= own))
        };
        let of_current = |table: Value| ir.unary(Op::Sum, ir.node(Op::Select, &[ir.constant(table), next]));
        let first_imported =
            of_current(rules.iter().map(|rule| count_above(rule, rule.declaration.imported().end)).collect());
        let end_of_imports =
            of_current(rules.iter().map(|rule| count_above(rule, rule.declaration.imported().start)).collect());
        let choose = |of_imports, of_all| ir.if_(ir.var(is_for_imports), of_imports, of_all);
        Ok(ir.let_all(
            [
                (ranks.start, choose(first_imported, next)),
                (ranks.end, choose(end_of_imports, ir.constant(rules.len()))),
            ]
            .into_iter(),
            body,
        ))
    }

    /// The test that the attribute `typed` makes of each item.
    fn input_check(&mut self, ir: Ir<'a>, mode: &Mode<'a>, item: Expr<'a>) -> Result<Option<Expr<'a>>> {
        let (Some(declaration), Some(typed)) = (mode.declaring("typed"), mode.get("typed")) else { return Ok(None) };
        let is_untyped = self.call(ir, "local:is-untyped", &[item])?;
        let is_not = |verdict| ir.unary(Op::Not, ir.compare(is_untyped, Comparison::Equal, ir.constant(verdict)));
        Ok(match typed {
            "unspecified" => None,
            "no" | "false" | "0" => self.is_schema_aware().then(|| is_not(false)),
            "yes" | "true" | "1" | "strict" | "lax" => Some(is_not(true)),
            _ => match typed.strip_prefix('~') {
                Some(ty) => Some(ir.instance_of(item, self.sequence_type(declaration, ty)?)),
                None => refuse!(declaration, XTSE0020, "`{typed}` is not a value for `typed`"),
            },
        })
    }

    fn first_match(
        &mut self,
        ir: Ir<'a>,
        search: &Search<'a>,
        candidates: &[Candidate<'a>],
        otherwise: Expr<'a>,
    ) -> Result<Expr<'a>> {
        let (mode, item) = (&search.mode, search.passed.item);
        let matches = |&(rank, test): &Candidate<'a>| {
            let compare = |bound, comparison| ir.compare(ir.var(bound), comparison, ir.constant(rank));
            let is_allowed = search.ranks.iter().flat_map(|ranks| {
                [compare(ranks.start, Comparison::LessOrEqual), compare(ranks.end, Comparison::Greater)]
            });
            is_allowed.chain(test.map(|test| ir.node(Op::Call(test), &[item]))).reduce(|a, b| ir.node(Op::And, &[a, b]))
        };
        let (fails, warns) =
            (mode.get("on-multiple-match") == Some("fail"), mode.flag("warning-on-multiple-match") == Some(true));
        let certain = candidates.iter().position(|(_, test)| test.is_none() && search.ranks.is_none());
        let mut result = otherwise;
        for (at, candidate) in candidates[..certain.map_or(candidates.len(), |at| at + 1)].iter().enumerate().rev() {
            let rule = &mode.rules[candidate.0];
            let passed = search
                .passed
                .with(Implicit::Mode, ir.constant(search.number))
                .with(Implicit::Rule, ir.constant(candidate.0));
            let mut call =
                self.call_template(ir, rule.template, passed, |_| Given::InSet(passed.get(ir, Implicit::Supplied)))?;
            if let Some(ty) = search.result_type {
                call = coerce(ir.at(rule.template.element.span()), call, ty, "XTTE0505", || {
                    "the result of the template rule".into()
                });
            }
            let is_rival = |(rank, _): &&Candidate| {
                mode.rules[*rank].standing() == rule.standing()
                    && !std::ptr::eq(mode.rules[*rank].template, rule.template)
            };
            let rivals = candidates[at + 1..].iter().filter(|_| fails || warns).filter(is_rival);
            if let Some(is_ambiguous) =
                rivals.map(|rival| matches(rival).unwrap_or(ir.constant(true))).reduce(|a, b| ir.node(Op::Or, &[a, b]))
            {
                let (ir, problem) =
                    (ir.at(rule.template.element.span()), "several template rules of the same priority match");
                let report = if fails {
                    ir.raise("XTDE0540", problem)
                } else {
                    self.call(ir, "local:warning", &[ir.constant(problem), item])?
                };
                call = ir.sequence(&[ir.when(is_ambiguous, report), call]);
            }
            // A union whose alternatives differ in priority has several ranks, but `xsl:next-match` meets it only once.
            let is_twin = |(rank, _): &&Candidate| {
                *rank != candidate.0 && std::ptr::eq(mode.rules[*rank].declaration, rule.declaration)
            };
            let twins = candidates[..if search.ranks.is_some() { at } else { 0 }].iter().filter(is_twin);
            let is_new = twins.map(|(_, test)| {
                test.map_or(ir.constant(false), |test| ir.unary(Op::Not, ir.node(Op::Call(test), &[item])))
            });
            let test = matches(candidate).into_iter().chain(is_new).reduce(|a, b| ir.node(Op::And, &[a, b]));
            result = test.map_or(call, |test| ir.if_(test, call, result));
        }
        Ok(result)
    }
}

/// The rank of a rule, and the test of one of its alternatives.
pub type Candidate<'a> = (usize, Option<&'a Function<'a>>);

/// The groups for some ranked rules, and the candidates of each, best first.
fn group<'a>(rules: &[Rule<'a>]) -> (RuleGroups, Vec<Vec<Candidate<'a>>>) {
    let (mut groups, mut by_local) =
        (RuleGroups::default(), HashMap::<(NodeKind, &str), Vec<(&str, usize)>>::default());
    let mut candidates: Vec<Vec<Candidate>> = vec![Vec::new(); RuleGroups::FIRST_NAMED];
    for (rank, rule) in rules.iter().enumerate() {
        for &(Shape { kinds, name, wildcard, .. }, test) in rule.alternatives {
            let kind = if kinds == Kinds::ELEMENT { NodeKind::Element } else { NodeKind::Attribute };
            if let Some(name) = name.or(wildcard).filter(|_| kinds != Kinds::NONE) {
                let namesakes = by_local.entry((kind, name.local())).or_default();
                let in_namespace = |uri| namesakes.iter().find(|(own, _)| *own == uri).map(|(_, number)| *number);
                if in_namespace(name.uri()).is_none() {
                    let wider = in_namespace(RuleGroups::ANY_URI).unwrap_or(RuleGroups::of_kind(kind));
                    namesakes.push((name.uri(), candidates.len()));
                    groups.names.push((kind, name.clone()));
                    candidates.push(candidates[wider].clone());
                }
                for (_, number) in namesakes.iter().filter(|(uri, _)| wildcard.is_some() || *uri == name.uri()) {
                    candidates[*number].push((rank, test));
                }
                continue;
            }
            let of_groups =
                NODE_KINDS.into_iter().chain(groups.names.iter().map(|(kind, _)| *kind)).map(Kinds::of_node);
            for (own, list) in std::iter::once(Kinds::ALL - Kinds::XML_NODE).chain(of_groups).zip(&mut candidates) {
                list.extend(kinds.overlaps(own).then_some((rank, test)));
            }
        }
    }
    (groups, candidates)
}
