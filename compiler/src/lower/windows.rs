//! Window clauses, as loops over positions in the stored input.

use xq4_syntax::ast;
use xq4_xdm::Result;
use xq4_xdm::atomic::Comparison;

use super::Lowerer;
use super::flwor::{Layer, for_layer, let_layer, nest};
use xq4_ir::{Expr, Ir, Op, Type};

impl<'a> Lowerer<'a> {
    pub fn window(&mut self, ir: Ir<'a>, layers: &mut Vec<Layer<'a>>, window: &'a ast::Window<'a>) -> Result<()> {
        let conditions = window.start.iter().chain(&window.end);
        let names = conditions
            .flat_map(|condition| [condition.current, condition.position, condition.previous, condition.next]);
        self.distinct_names(names.flatten().chain([window.variable.name]), "XQST0103")?;
        let source = self.expr(&window.source)?;
        let items = ir.var(let_layer(ir, layers, source));
        let size = ir.var(let_layer(ir, layers, ir.unary(Op::Count, items)));
        // Tumbling windows do not overlap, so this holds the position at which the last one ended.
        let used = ir.mutable(Type::INTEGER);
        layers.push(Box::new(move |rest| ir.let_(used, ir.constant(0), rest)));
        let start = ir.var(for_layer(ir, layers, ir.node(Op::Range, &[ir.constant(1), size])).0);
        layers.push(Box::new(move |rest| ir.when(ir.compare(start, Comparison::Greater, ir.var(used)), rest)));

        let next_start = match window.end {
            None => Some(self.search(ir, items, ir.add(start, 1), size, window.start.as_ref())?),
            Some(_) => None,
        };
        self.edge(ir, layers, items, start, window.start.as_ref(), true)?;
        let found = match next_start {
            Some(next_start) => ir.add(next_start, -1),
            None => self.search(ir, items, start, size, window.end.as_ref())?,
        };
        let found = ir.var(let_layer(ir, layers, found));
        let end = ir.var(let_layer(ir, layers, ir.if_(ir.unary(Op::Exists, found), found, size)));
        if !window.sliding {
            layers.push(Box::new(move |rest| ir.sequence(&[ir.assign(used, end), rest])));
        }
        if window.only_end {
            layers.push(Box::new(move |rest| ir.when(ir.unary(Op::Exists, found), rest)));
        }
        self.edge(ir, layers, items, end, window.end.as_ref(), false)?;
        self.bind(ir, layers, window.variable, ir.node(Op::Select, &[items, ir.node(Op::Range, &[start, end])]))
    }

    /// The first position from `first` to `last` at which a condition holds, if any.
    fn search(
        &mut self,
        ir: Ir<'a>,
        items: Expr<'a>,
        first: Expr<'a>,
        last: Expr<'a>,
        condition: Option<&'a ast::WindowCondition<'a>>,
    ) -> Result<Expr<'a>> {
        let mut layers = Vec::new();
        let position = ir.var(for_layer(ir, &mut layers, ir.node(Op::Range, &[first, last])).0);
        self.scoped(|lowerer| lowerer.edge(ir, &mut layers, items, position, condition, true))?;
        Ok(ir.unary(Op::First, nest(layers, position)))
    }

    /// Binds the variables of a window's start or end, and perhaps tests its condition.
    fn edge(
        &mut self,
        ir: Ir<'a>,
        layers: &mut Vec<Layer<'a>>,
        items: Expr<'a>,
        position: Expr<'a>,
        condition: Option<&'a ast::WindowCondition<'a>>,
        is_tested: bool,
    ) -> Result<()> {
        let Some(condition) = condition else { return Ok(()) };
        let item = |offset| ir.node(Op::Select, &[items, ir.add(position, offset)]);
        let values = [
            (condition.position, position),
            (condition.current, item(0)),
            (condition.previous, item(-1)),
            (condition.next, item(1)),
        ];
        for (name, value) in values {
            name.map_or(Ok(()), |name| self.bind(ir, layers, ast::Variable { name, ty: None }, value))?;
        }
        if let Some(when) = condition.when.as_ref().filter(|_| is_tested) {
            let when = self.expr(when)?;
            layers.push(Box::new(move |rest| ir.when(when, rest)));
        }
        Ok(())
    }
}
