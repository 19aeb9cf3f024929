//! The instructions that loop over groups: `xsl:for-each-group`, `xsl:merge` and `xsl:analyze-string`.

use xq4_bytecode::Operation;
use xq4_compiler::lower::{Focus, Loop};
use xq4_ir::{Expr, Exprs, Ir, Op, Type};
use xq4_xdm::types::{Occurrence, SequenceType};
use xq4_xdm::{AtomicType, Name, Result, Value, chars};

use super::loops::Items;
use crate::implicit::Implicit;
use crate::source::{Element, leading};
use crate::translator::{Translator, callback};

const WAYS: [&str; 6] =
    ["group-by", "group-adjacent", "group-starting-with", "group-ending-with", "split-when", "merge-when"];

impl<'a> Translator<'_, 'a> {
    pub(super) fn for_each_group(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let [way] = WAYS.into_iter().filter(|way| element.has(way)).collect::<Vec<_>>()[..] else {
            refuse!(element, XTSE1080, "`xsl:for-each-group` needs exactly one of `{}`", WAYS.join("`, `"));
        };
        if !WAYS[..2].contains(&way) && (element.has("collation") || element.has("composite")) {
            refuse!(element, XTSE1090, "`collation` and `composite` need `group-by` or `group-adjacent`");
        }
        let (population, (sorts, body)) = (self.expression(element, "select")?, leading(element.children, "sort"));
        let (all, items) = (ir.variable_for(population), Items::Groups(population.ty));
        let groups = ir.let_(all, population, self.groups(ir, element, way, ir.var(all))?);
        let groups = self.sorted(ir, groups, items, &sorts)?;
        self.each(ir, groups, items, |translator, _| translator.sequence(element, body))
    }

    fn groups(&mut self, ir: Ir<'a>, element: &'a Element<'a>, way: &str, all: Expr<'a>) -> Result<Expr<'a>> {
        match way {
            "group-by" | "group-adjacent" => {
                let keys = self.each(ir, all, Items::Plain, |translator, _| {
                    Ok(ir.operate(Operation::MakeArray, &[translator.expression(element, way)?]))
                })?;
                let arguments = [
                    all,
                    keys,
                    ir.constant(element.flag("composite") == Some(true)),
                    self.computed_or_nothing(element, "collation")?,
                ];
                self.call(ir, if way == "group-by" { "local:group-by" } else { "local:group-adjacent" }, &arguments)
            }
            "group-starting-with" | "group-ending-with" => {
                let matches = self.each(ir, all, Items::Plain, |translator, focus| {
                    Ok(ir.truth(translator.attribute_matches(element, way, focus.item)?))
                })?;
                self.call(ir, "local:group-at", &[all, matches, ir.constant(way == "group-starting-with")])
            }
            _ => {
                let (is_split, group, focus) =
                    (way == "split-when", ir.variable(all.ty.occurring(Occurrence::ANY)), Loop::new(ir, all.ty));
                let (second, names) = if is_split {
                    (focus.item, ["group", "next"])
                } else {
                    (ir.variable(Type::ANY), ["group-a", "group-b"])
                };
                let test = self.focused(if is_split { Focus::Loop(focus) } else { Focus::Absent }, |translator| {
                    translator.lowerer.variables.extend(names.map(Name::local).into_iter().zip([group, second]));
                    translator.expression(element, way)
                })?;
                let test = callback(ir, &[group, second, focus.position, focus.size], test);
                self.call(ir, if is_split { "local:split-when" } else { "local:merge-when" }, &[all, test])
            }
        }
    }

    pub(super) fn merge(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let (sources, rest) = leading(element.children, "merge-source");
        let (actions, rest) = leading(rest, "merge-action");
        let (&[action], false, true) =
            (&actions[..], sources.is_empty(), rest.iter().all(|child| child.is("fallback")))
        else {
            refuse!(
                element,
                XTSE0010,
                "`xsl:merge` needs at least one `xsl:merge-source`, and then one `xsl:merge-action`"
            );
        };
        let (mut inputs, mut comparisons, mut names) = (Exprs::new(), Exprs::new(), Vec::new());
        for &source in &sources {
            let (keys, name) = (source.elements().collect::<Vec<_>>(), source.token("name"));
            match name {
                _ if keys.is_empty() => refuse!(source, XTSE0010, "`xsl:merge-source` needs an `xsl:merge-key`"),
                _ if keys.len() != sources[0].children.len() => {
                    refuse!(source, XTSE2200, "the sources must have the same number of keys")
                }
                Some(name) if !chars::is_ncname(name) => refuse!(source, XTSE0020, "`{name}` cannot name a source"),
                Some(name) if names.contains(&name) => refuse!(source, XTSE3190, "two sources are named `{name}`"),
                _ => names.extend(name),
            }
            for (own, first) in keys.iter().zip(sources[0].elements()) {
                let fixed = |key: &Element<'a>, name: &str| key.token(name).filter(|value| !value.contains('{'));
                let differs = |name: &&str| fixed(own, name).zip(fixed(first, name)).is_some_and(|(a, b)| a != b);
                if let Some(name) = ["lang", "order", "case-order", "data-type"].into_iter().find(differs) {
                    refuse!(own, XTDE2210, "the merge keys of the sources must have the same `{name}`");
                }
            }
            inputs.push(self.within(source, |translator, ir| translator.merge_inputs(ir, source, &keys))?);
            comparisons.push(ir.operate(Operation::MakeArray, &[self.comparisons(ir, &keys)?]));
        }
        let outer = self.sheet.merge_sources.replace(ir.slice(&names));
        let (groups, names) = (
            self.call(ir, "local:merged", &[ir.sequence(&inputs), ir.sequence(&comparisons)])?,
            ir.constant(names.into_iter().collect::<Value>()),
        );
        let var = ir.variable_for(names);
        self.set(Implicit::MergeSources, var);
        let result = self.each(ir, groups, Items::MergeGroups, |translator, _| translator.content(action))?;
        self.sheet.merge_sources.set(outer);
        Ok(ir.let_(var, names, result))
    }

    /// An array for each sequence that a source has.
    fn merge_inputs(&mut self, ir: Ir<'a>, source: &'a Element<'a>, keys: &[&'a Element<'a>]) -> Result<Expr<'a>> {
        let needs_documents = source.has("use-accumulators") || source.flag("streamable") == Some(true);
        if source.has("for-each-item") && source.has("for-each-source")
            || needs_documents && !source.has("for-each-source")
        {
            refuse!(
                source,
                XTSE3195,
                "`use-accumulators` and `streamable` need `for-each-source`, which excludes `for-each-item`"
            );
        }
        if (source.has("type") || source.has("validation")) && !source.has("for-each-source") {
            refuse!(source, XTSE0020, "only the documents of `for-each-source` can be validated");
        }
        let input = |translator: &mut Self| {
            let mut items = translator.expression(source, "select")?;
            if source.flag("streamable") == Some(true) {
                items = translator.call(ir, "fn:snapshot", &[items])?;
            }
            let (all, item) = (ir.variable_for(items), ir.variable(items.ty.item()));
            // A merge key sees each item as the only one.
            let keys = ir.for_(item, None, ir.var(all), translator.keys(ir, ir.var(item), Items::Plain, keys)?);
            let (name, may_be_unsorted) = (
                ir.constant(source.token("name").unwrap_or_default()),
                ir.constant(source.flag("sort-before-merge") == Some(true)),
            );
            Ok(ir.let_(all, items, ir.operate(Operation::MakeArray, &[name, ir.var(all), keys, may_be_unsorted])))
        };
        let mut anchors = self.optional(source, "for-each-item")?;
        if let Some(uris) = self.optional(source, "for-each-source")? {
            let uris = ir.coerce(uris, const { &SequenceType::atomic(AtomicType::String, Occurrence::ANY) }, || {
                "`for-each-source`".into()
            });
            let uri = ir.variable(uris.ty.item());
            let documents = ir.for_(uri, None, uris, self.call(ir, "fn:doc", &[ir.var(uri)])?);
            let documents = self.validated_source(ir, source, documents)?;
            anchors = Some(self.with_accumulators(ir, source, documents)?);
        }
        match anchors {
            Some(anchors) => self.each(ir, anchors, Items::Plain, |translator, _| input(translator)),
            None => input(self),
        }
    }

    pub(super) fn analyze_string(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let (matching, rest) = leading(element.children, "matching-substring");
        let (others, rest) = leading(rest, "non-matching-substring");
        if matching.len() > 1 || others.len() > 1 || !rest.iter().all(|child| child.is("fallback")) {
            refuse!(
                element,
                XTSE0010,
                "`xsl:matching-substring` must come before `xsl:non-matching-substring`, and each at most once"
            );
        }
        if matching.is_empty() && others.is_empty() {
            refuse!(
                element,
                XTSE1130,
                "`xsl:analyze-string` needs `xsl:matching-substring` or `xsl:non-matching-substring`"
            );
        }
        let [regex, flags] = match (
            self.computed(element, "regex")?,
            self.computed(element, "flags")?,
            self.optional(element, "compiled-regex")?,
        ) {
            (Some(regex), flags, None) => [regex, flags.unwrap_or(ir.constant(""))],
            (None, None, Some(record)) => [(record, "pattern"), (ir.copy(record), "flags")]
                .map(|(record, key)| ir.concat(&[ir.node(Op::Lookup, &[record, ir.constant(key)])])),
            _ => refuse!(
                element,
                XTSE1132,
                "`xsl:analyze-string` needs either `regex` with any `flags`, or `compiled-regex`"
            ),
        };
        let text = self.expression(element, "select")?;
        let has_details = element.setting.version >= 4.0
            && self
                .lowerer
                .parts
                .sources
                .iter()
                .any(|source| source.text.is_empty() || source.text.contains("regex-groups"));
        let substrings = self.call(ir, "local:substrings", &[text, regex, flags, ir.constant(has_details)])?;
        self.each(ir, substrings, Items::Substrings, |translator, turn| {
            let [of_match, of_other] = [matching.first(), others.first()]
                .map(|branch| branch.map_or(Ok(ir.nothing()), |branch| translator.selected(branch, "XTSE3185")));
            Ok(ir.if_(
                ir.unary(Op::Exists, ir.node(Op::Lookup, &[ir.var(turn.item), ir.constant(2)])),
                of_match?,
                of_other?,
            ))
        })
    }
}
