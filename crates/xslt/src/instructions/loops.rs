//! The instructions that move the focus through a sequence, and sorting.

use xq4_bytecode::Operation;
use xq4_compiler::lower::{Focus, Loop};
use xq4_ir::{Expr, Exprs, Ir, Kinds, Op, Type, Var};
use xq4_xdm::atomic::Comparison;
use xq4_xdm::types::Occurrence;
use xq4_xdm::{Name, Result};

use crate::implicit::Implicit;
use crate::source::{Child, Element, leading};
use crate::templates::distinct_names;
use crate::translator::Translator;

/// What the items of a loop stand for. All but the plain ones are arrays that a native function has made.
#[derive(Clone, Copy)]
pub enum Items<'a> {
    Plain,
    /// With the type of the items in them.
    Groups(Type<'a>),
    MergeGroups,
    Substrings,
}

/// An `xsl:iterate` whose body is being lowered.
pub struct Iteration<'a> {
    /// The `xsl:break` and `xsl:next-iteration` elements that come last in its body.
    ends: Vec<&'a Element<'a>>,
    parameters: Vec<(Name<'a>, &'a Element<'a>, Var<'a>)>,
    is_broken: Var<'a>,
}

/// The result of one turn of a loop, after a text node on each turn but the first.
pub fn separated<'a>(ir: Ir<'a>, focus: Loop<'a>, separator: Option<Expr<'a>>, result: Expr<'a>) -> Expr<'a> {
    let Some(separator) = separator else { return result };
    let is_later = ir.compare(ir.var(focus.position), Comparison::Greater, ir.constant(1));
    ir.sequence(&[ir.when(is_later, ir.unary(Op::Text { is_unescaped: false }, separator)), result])
}

fn find_ends<'a>(children: &'a [Child<'a>], ends: &mut Vec<&'a Element<'a>>) {
    let mut instructions = children.iter().filter(|child| !child.is("fallback") && !child.is("catch"));
    let Some(last) = instructions.next_back().and_then(|last| last.element()) else { return };
    let branches = last.elements().filter(|own| matches!(own.kind, "when" | "otherwise" | "catch"));
    match last.kind {
        "break" | "next-iteration" => ends.push(last),
        "if" | "try" | "choose" | "switch" => {
            branches.chain([last]).for_each(|branch| xq4_xdm::deep(|| find_ends(branch.children, ends)))
        }
        _ => {}
    }
}

impl<'a> Translator<'_, 'a> {
    /// A loop whose body has its own focus.
    pub(super) fn each(
        &mut self,
        ir: Ir<'a>,
        source: Expr<'a>,
        items: Items<'a>,
        lower: impl FnOnce(&mut Self, Loop<'a>) -> Result<Expr<'a>>,
    ) -> Result<Expr<'a>> {
        let (turn, mut bindings) = (Loop::new(ir, source.ty), Vec::new());
        let member = |index: i64| ir.node(Op::Lookup, &[ir.var(turn.item), ir.constant(index)]);
        let mut bind = |ty: Type<'a>, value: Expr<'a>| {
            bindings.push((ir.variable(ty), value));
            bindings[bindings.len() - 1].0
        };
        let body = self.scoped(|translator| {
            translator.clear(Implicit::Rule);
            let item = match items {
                Items::Plain => turn.item,
                Items::Groups(ty) => {
                    let group = bind(ty.item().then(ty.occurring(Occurrence::ANY)), member(2));
                    translator.set(Implicit::Group, group);
                    translator.set(Implicit::GroupingKey, bind(Type::new(Kinds::ATOMIC, Occurrence::ANY), member(1)));
                    bind(ty.item(), ir.unary(Op::First, ir.var(group)))
                }
                Items::MergeGroups => {
                    translator.set(Implicit::MergeGroup, turn.item);
                    bind(Type::one(Kinds::ALL), ir.unary(Op::First, member(2)))
                }
                Items::Substrings => {
                    translator.set(Implicit::Substring, turn.item);
                    bind(Type::one(Kinds::STRING), member(1))
                }
            };
            translator.lowerer.scope.focus = Focus::Loop(Loop { item, ..turn });
            lower(translator, turn)
        })?;
        Ok(turn.over(ir, source, ir.let_all(bindings.into_iter(), body)))
    }

    /// An array of keys for each item.
    pub(super) fn keys(
        &mut self,
        ir: Ir<'a>,
        source: Expr<'a>,
        items: Items<'a>,
        keys: &[&'a Element<'a>],
    ) -> Result<Expr<'a>> {
        self.each(ir, source, items, |translator, _| {
            translator.clear(Implicit::Output);
            let mut key = |element: &'a Element<'a>| {
                let code = if element.kind == "sort" { "XTSE1015" } else { "XTSE3200" };
                let key = if element.has("select") || element.has_content() {
                    translator.selected(element, code)?
                } else {
                    translator.required_item(ir)
                };
                Ok(if element.setting.is_version_1() {
                    crate::value_templates::first(ir, ir.atomize(key))
                } else {
                    key
                })
            };
            Ok(ir.operate(Operation::MakeArray, &keys.iter().map(|element| key(element)).collect::<Result<Exprs>>()?))
        })
    }

    /// An array for each key, of the attributes that say how it is compared.
    pub(super) fn comparisons(&mut self, ir: Ir<'a>, keys: &[&'a Element<'a>]) -> Result<Expr<'a>> {
        const ATTRIBUTES: &[&str] = &["order", "data-type", "lang", "case-order", "collation", "stable"];
        if let Some(later) = keys.iter().skip(1).find(|key| key.has("stable")) {
            refuse!(later, XTSE1017, "only the first `xsl:sort` can have `stable`");
        }
        Ok(ir.sequence(&keys.iter().map(|key| self.computed_array(ir, key, ATTRIBUTES)).collect::<Result<Exprs>>()?))
    }

    pub(super) fn sorted(
        &mut self,
        ir: Ir<'a>,
        source: Expr<'a>,
        items: Items<'a>,
        sorts: &[&'a Element<'a>],
    ) -> Result<Expr<'a>> {
        let Some(first) = sorts.first() else { return Ok(source) };
        let all = ir.variable_for(source);
        let arguments = [ir.var(all), self.keys(ir, ir.var(all), items, sorts)?, self.comparisons(ir, sorts)?];
        Ok(ir.let_(all, source, self.within(first, |translator, ir| translator.call(ir, "local:sorted", &arguments))?))
    }

    pub(super) fn for_each(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let ((sorts, body), source) = (leading(element.children, "sort"), self.expression(element, "select")?);
        let source = self.sorted(ir, source, Items::Plain, &sorts)?;
        let separator = self.computed(element, "separator")?.map(|separator| (ir.variable_for(separator), separator));
        let between = separator.map(|(var, _)| ir.var(var));
        let result = self.each(ir, source, Items::Plain, |translator, focus| {
            Ok(separated(ir, focus, between, translator.sequence(element, body)?))
        })?;
        Ok(ir.let_all(separator.into_iter(), result))
    }

    pub(super) fn perform_sort(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let (sorts, body) = leading(element.children, "sort");
        let source = match self.optional(element, "select")? {
            Some(_) if !body.iter().all(|child| child.is("fallback")) => {
                refuse!(element, XTSE1040, "`xsl:perform-sort` cannot have both `select` and instructions")
            }
            _ if sorts.is_empty() => refuse!(element, XTSE0010, "`xsl:perform-sort` needs an `xsl:sort`"),
            source => source.map_or_else(|| self.sequence(element, body), Ok)?,
        };
        self.sorted(ir, source, Items::Plain, &sorts)
    }

    pub(super) fn source_document(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let href = self.computed_or_nothing(element, "href")?;
        let document = self.call(ir, "fn:document", &[href])?;
        let document = self.validated_source(ir, element, document)?;
        let document = self.with_accumulators(ir, element, document)?;
        let was_streamable = self.sheet.is_streamable.get();
        self.sheet.is_streamable.set(was_streamable || element.flag("streamable") == Some(true));
        let result = self.each(ir, document, Items::Plain, |translator, _| translator.content(element));
        self.sheet.is_streamable.set(was_streamable);
        result
    }

    pub(super) fn iterate(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let (source, (written, rest)) = (self.expression(element, "select")?, leading(element.children, "param"));
        let (completion, body) = leading(rest, "on-completion");
        let mut iteration =
            Iteration { ends: Vec::new(), parameters: Vec::new(), is_broken: ir.mutable(Type::BOOLEAN) };
        let (is_broken, mut bindings) = (iteration.is_broken, vec![(iteration.is_broken, ir.constant(false))]);
        find_ends(body, &mut iteration.ends);
        for (&parameter, name) in written.iter().zip(distinct_names(&written)?) {
            let ty = self.declared_type(parameter)?;
            if parameter.flag("required") == Some(true) || parameter.flag("tunnel") == Some(true) {
                refuse!(
                    parameter,
                    XTSE0020,
                    "a parameter of `xsl:iterate` can be neither required nor a tunnel parameter"
                );
            }
            if !parameter.has("select")
                && parameter.children.is_empty()
                && ty.is_some_and(|ty| !ty.occurrence.allows(0))
            {
                refuse!(parameter, XTSE3520, "`${name}` needs a value to start with");
            }
            let var = ir.mutable(ty.map_or(Type::ANY, Type::declared));
            bindings.push((var, self.bound_value(parameter, "XTTE0570")?));
            self.lowerer.variables.push((name, var));
            iteration.parameters.push((name, parameter, var));
        }
        let outer = self.sheet.iteration.replace(None);
        let completed = match completion[..] {
            [] => ir.nothing(),
            [only] => self.focused(Focus::Absent, |translator| translator.selected(only, "XTSE3125"))?,
            _ => refuse!(element, XTSE0010, "`xsl:iterate` can have only one `xsl:on-completion`"),
        };
        let (label, may_break) = (ir.mutable(Type::EMPTY), iteration.ends.iter().any(|end| end.kind == "break"));
        self.sheet.iteration.replace(Some(iteration));
        let stop = if may_break { ir.when(ir.var(is_broken), ir.node(Op::Break(label), &[])) } else { ir.nothing() };
        let turns = self.each(ir, source, Items::Plain, |translator, _| {
            Ok(ir.sequence(&[translator.sequence(element, body)?, stop]))
        })?;
        self.sheet.iteration.replace(outer);
        let turns = if may_break { ir.node(Op::Block(label), &[turns]) } else { turns };
        Ok(ir.let_all(bindings.into_iter(), ir.sequence(&[turns, ir.if_(ir.var(is_broken), ir.nothing(), completed)])))
    }

    /// `xsl:break` or `xsl:next-iteration`. Each comes last in its turn, so it has only to set variables.
    pub(super) fn end_turn(&mut self, ir: Ir<'a>, element: &'a Element<'a>) -> Result<Expr<'a>> {
        let (parameters, is_broken) = match &*self.sheet.iteration.borrow() {
            Some(iteration) if iteration.ends.iter().any(|end| std::ptr::eq(*end, element)) => {
                (iteration.parameters.clone(), iteration.is_broken)
            }
            None => refuse!(element, XTSE0010, "`{}` must be within an `xsl:iterate`", element.name),
            _ => refuse!(element, XTSE3120, "`{}` must come last in the body of an `xsl:iterate`", element.name),
        };
        if element.kind == "break" {
            return Ok(ir.sequence(&[self.selected(element, "XTSE3125")?, ir.assign(is_broken, ir.constant(true))]));
        }
        let (written, mut bindings, mut assignments) =
            (element.all("with-param").collect::<Vec<_>>(), Vec::new(), Exprs::new());
        for (&given, name) in written.iter().zip(distinct_names(&written)?) {
            let Some(&(_, declaration, var)) = parameters.iter().find(|(own, ..)| *own == name) else {
                refuse!(given, XTSE3130, "the `xsl:iterate` has no parameter `${name}`")
            };
            let value = self.bound_value(given, "XTTE0570")?;
            let value = self.as_declared(declaration, value, "XTTE0590")?;
            let new = ir.variable_for(value);
            bindings.push((new, value));
            assignments.push(ir.assign(var, ir.var(new)));
        }
        Ok(ir.let_all(bindings.into_iter(), ir.sequence(&assignments)))
    }
}
