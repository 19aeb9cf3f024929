//! The parts of the dynamic context that a template gets from its caller.
//!
//! Within a template each part is a local variable, under a name that no stylesheet can write. Between templates it is an
//! argument, but only if some template of the stylesheet needs it to be, so a part that is not used costs nothing.

use xq4_ir::{Expr, Ir, Kinds, Type, Var};
use xq4_xdm::Name;
use xq4_xdm::types::Occurrence;

use crate::source::Stylesheet;
use crate::translator::Translator;

/// Each is the empty sequence where it is absent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Implicit {
    /// The context size. Knowing it means counting the selected items before any is processed.
    Size,
    /// The set of tunnel parameters.
    Tunnel,
    /// The set of the other parameters that the current template rule was given.
    Supplied,
    /// The number of the current mode.
    Mode,
    /// The rank of the current template rule in that mode.
    Rule,
    Group,
    GroupingKey,
    /// The current substring of `xsl:analyze-string`.
    Substring,
    /// The URI of the result that is being written, or `true()` for the principal one. Absent in a temporary tree.
    Output,
    /// The current group of `xsl:merge`, and the names of its sources. These are never passed on.
    MergeGroup,
    MergeSources,
}

use Implicit::*;

const PASSED: [Implicit; 9] = [Size, Tunnel, Supplied, Mode, Rule, Group, GroupingKey, Substring, Output];

impl Implicit {
    fn name(self) -> Name<'static> {
        const NAMES: [&str; 11] = [
            "context size",
            "tunnel parameters",
            "supplied parameters",
            "current mode",
            "current rule",
            "current group",
            "grouping key",
            "current substring",
            "output URI",
            "merge group",
            "merge sources",
        ];
        Name::local(NAMES[self as usize])
    }

    pub fn ty(self) -> Type<'static> {
        match self {
            Size | Mode => Type::INTEGER,
            Rule => Type::INTEGER.or_empty(),
            Tunnel | Supplied | Substring => Type::new(Kinds::ARRAY, Occurrence::OPTIONAL),
            _ => Type::ANY,
        }
    }
}

/// The parts that are passed between templates.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Needs(u16);

impl Needs {
    /// A guess that is too low makes the stylesheet be lowered twice, which matters only if it is large.
    pub fn guess(stylesheet: &Stylesheet) -> Needs {
        const LARGE: usize = 50_000;
        let mut needs = Needs::default();
        for template in stylesheet.packages.iter().flat_map(|package| package.declarations).map(|own| own.element) {
            for parameter in template.all("param").filter(|_| template.kind == "template") {
                let is_tunnel = parameter.flag("tunnel") == Some(true);
                needs = if is_tunnel {
                    needs.with(Tunnel)
                } else if template.has("match") {
                    needs.with(Supplied)
                } else {
                    needs
                };
            }
        }
        if stylesheet.files.iter().map(|file| file.text.len()).sum::<usize>() < LARGE {
            return needs;
        }
        let signs = [
            ("last()", Size),
            ("#current", Mode),
            (":next-match", Rule),
            (":apply-imports", Rule),
            (":result-document", Output),
            ("disable-output-escaping=", Output),
        ];
        let signs = &signs[..signs.len() - usize::from(stylesheet.packages[0].root.setting.is_version_1())];
        let is_found = |(sign, _): &(&str, _)| {
            stylesheet.files.iter().any(|file| memchr::memmem::find(file.text.as_bytes(), sign.as_bytes()).is_some())
        };
        signs.iter().copied().filter(is_found).fold(needs, |needs, (_, part)| needs.with(part))
    }

    pub fn has(self, part: Implicit) -> bool {
        self.0 >> part as u16 & 1 == 1
    }

    pub fn with(self, part: Implicit) -> Needs {
        Needs(self.0 | 1 << part as u16 | u16::from(part == Rule) << Mode as u16)
    }

    /// Those that a template takes. It has its own parameters, and needs their set only to hand it to the next rule.
    pub fn of_template(self) -> impl Iterator<Item = Implicit> {
        PASSED.into_iter().filter(move |&part| self.has(part) && (part != Supplied || self.has(Rule)))
    }

    /// Those that a mode takes.
    pub fn of_mode(self) -> impl Iterator<Item = Implicit> {
        PASSED.into_iter().filter(move |&part| self.has(part) && !matches!(part, Mode | Rule))
    }
}

/// What a call passes as the context: an item, a position, and the other parts.
#[derive(Clone, Copy)]
pub struct Passed<'a> {
    pub item: Expr<'a>,
    pub position: Expr<'a>,
    parts: [Option<Expr<'a>>; PASSED.len()],
}

impl<'a> Passed<'a> {
    pub fn new(item: Expr<'a>, position: Expr<'a>) -> Self {
        Passed { item, position, parts: Default::default() }
    }

    pub fn get(&self, ir: Ir<'a>, part: Implicit) -> Expr<'a> {
        match self.parts[part as usize] {
            Some(value) => value,
            None if matches!(part, Size | Mode) => ir.constant(0),
            None => ir.nothing(),
        }
    }

    pub fn with(mut self, part: Implicit, value: Expr<'a>) -> Self {
        self.parts[part as usize] = Some(value);
        self
    }

    pub fn arguments(&self, ir: Ir<'a>, parts: impl Iterator<Item = Implicit>) -> xq4_ir::Exprs<'a> {
        [self.item, self.position].into_iter().chain(parts.map(|part| self.get(ir, part))).collect()
    }
}

impl<'a> Translator<'_, 'a> {
    pub fn set(&mut self, part: Implicit, var: Var<'a>) {
        self.lowerer.variables.push((part.name(), var));
    }

    pub fn clear(&mut self, part: Implicit) {
        let ir = self.lowerer.ir;
        self.set(part, self.sheet.absent.get_or_init(|| ir.variable(Type::EMPTY)));
    }

    /// A part of the context, unless it is known to be absent.
    pub fn implicit(&self, ir: Ir<'a>, part: Implicit) -> Option<Expr<'a>> {
        self.lowerer
            .local_variable(part.name())
            .filter(|var| self.sheet.absent.get() != Some(var))
            .map(|var| ir.var(var))
    }

    /// Whether what is made here goes to a final result, and not to a temporary tree.
    pub fn is_final_output(&self, ir: Ir<'a>) -> Expr<'a> {
        self.implicit(ir, Output).map_or(ir.constant(false), |output| ir.unary(xq4_ir::Op::Exists, output))
    }

    /// A part of the context, or an error where it is absent.
    pub fn required(&self, ir: Ir<'a>, part: Implicit, code: &'static str) -> Expr<'a> {
        let absent = || ir.raise(code, &format!("there is no {} here", part.name()));
        match self.implicit(ir, part) {
            Some(value) if value.ty.occurrence.allows(0) => {
                ir.if_(ir.unary(xq4_ir::Op::Exists, value), value, absent())
            }
            value => value.unwrap_or_else(absent),
        }
    }

    /// The context here, for a call that keeps it.
    pub fn passed(&self, ir: Ir<'a>) -> Passed<'a> {
        use xq4_compiler::lower::Focus;
        let (needs, mut passed) = (self.sheet.needs, Passed::new(ir.nothing(), ir.constant(0)));
        let size = match self.lowerer.scope.focus {
            // Using the size of a loop makes it count its items, so that is left alone unless it is needed.
            Focus::Loop(focus) | Focus::Optional(focus) => {
                (passed.item, passed.position) = (ir.var(focus.item), ir.var(focus.position));
                needs.has(Size).then(|| ir.var(focus.size))
            }
            _ => {
                let [item, position, size] = self.lowerer.focus_arguments(ir);
                (passed.item, passed.position) = (item, position);
                Some(size)
            }
        };
        passed.parts = PASSED.map(|part| match part {
            Size => size,
            Group | GroupingKey if self.sheet.is_streamable.get() => None,
            _ => needs.has(part).then(|| self.implicit(ir, part)).flatten(),
        });
        passed
    }

    /// The context for a call that moves the focus.
    pub fn passed_without_focus(&mut self, ir: Ir<'a>) -> Passed<'a> {
        let focus = std::mem::replace(&mut self.lowerer.scope.focus, xq4_compiler::lower::Focus::Absent);
        let passed = self.passed(ir);
        self.lowerer.scope.focus = focus;
        passed
    }

    /// Lowers the body of a template, which has been `given` some parts. Using any other shows that it is needed too.
    pub fn with_context(
        &mut self,
        given: &[(Implicit, Var<'a>)],
        lower: impl FnOnce(&mut Self, Var<'a>) -> xq4_xdm::Result<Expr<'a>>,
    ) -> xq4_xdm::Result<Expr<'a>> {
        let ir = self.lowerer.ir;
        let own = |part: Implicit| given.iter().find(|(own, _)| *own == part).map(|(_, var)| *var);
        let variables = PASSED.map(|part| own(part).unwrap_or_else(|| ir.variable(part.ty())));
        for part in PASSED.into_iter().filter(|&part| !matches!(part, Size | Tunnel | Supplied) || own(part).is_some())
        {
            self.set(part, variables[part as usize]);
        }
        let body = lower(self, variables[Size as usize])?;
        for part in PASSED.into_iter().filter(|&part| own(part).is_none() && variables[part as usize].uses.get() > 0) {
            self.sheet.found_needs.set(self.sheet.found_needs.get().with(part));
        }
        Ok(body)
    }
}
