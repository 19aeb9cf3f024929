//! FLWOR expressions.
//!
//! Each clause becomes a *layer*: a function that takes the IR of all that follows the clause, and wraps it in a loop,
//! a binding or a condition. `order by` and `group by` need all the tuples first. So the layers before them end by adding
//! a row to a table, and a new outermost layer loops over that table.

use xq4_bytecode::{Intrinsic, Operation, SortKey, TableKind};
use xq4_syntax::ast::{self, ClauseKind as C, ForBinding, Shape};
use xq4_xdm::types::{ItemType, Occurrence, SequenceType};
use xq4_xdm::{Collation, Name, Result};

use super::{Lowerer, reject};
use xq4_ir::{Expr, Exprs, Ir, Kinds, Op, Type, Var};

pub type Layer<'a> = Box<dyn FnOnce(Expr<'a>) -> Expr<'a> + 'a>;

pub fn nest<'a>(layers: Vec<Layer<'a>>, innermost: Expr<'a>) -> Expr<'a> {
    layers.into_iter().rfold(innermost, |rest, layer| layer(rest))
}

pub fn let_layer<'a>(ir: Ir<'a>, layers: &mut Vec<Layer<'a>>, value: Expr<'a>) -> Var<'a> {
    let var = ir.variable_for(value);
    layers.push(Box::new(move |rest| ir.let_(var, value, rest)));
    var
}

pub fn for_layer<'a>(ir: Ir<'a>, layers: &mut Vec<Layer<'a>>, source: Expr<'a>) -> (Var<'a>, Var<'a>) {
    let (item, position) = (ir.variable(source.ty.item()), ir.variable(Type::INTEGER));
    layers.push(Box::new(move |rest| ir.for_(item, Some(position), source, rest)));
    (item, position)
}

/// A variable that numbers the tuples which get this far. Its counter is set to zero outside the layer at `start`.
fn count_layer<'a>(ir: Ir<'a>, layers: &mut Vec<Layer<'a>>, start: usize) -> Var<'a> {
    let counter = ir.mutable(Type::INTEGER);
    layers.insert(start, Box::new(move |rest| ir.let_(counter, ir.constant(0), rest)));
    layers.push(Box::new(move |rest| ir.sequence(&[ir.increment(counter), rest])));
    let_layer(ir, layers, ir.var(counter))
}

impl<'a> Lowerer<'a> {
    pub fn flwor(&mut self, clauses: &'a [ast::Clause<'a>], result: &'a ast::Expr<'a>) -> Result<Expr<'a>> {
        let (mut layers, first_variable) = (Vec::new(), self.variables.len());
        for clause in clauses {
            let ir = self.at(clause.span);
            match clause.kind {
                C::For { binding, position, source } => self.for_clause(ir, &mut layers, binding, position, source)?,
                C::Let { variable, value } => {
                    let value = self.expr(value)?;
                    self.bind(ir, &mut layers, variable, value)?;
                }
                C::Destructure { shape, variables, ty, value } => {
                    self.destructure(ir, &mut layers, shape, variables, ty, value)?
                }
                C::Window(window) => self.window(ir, &mut layers, window)?,
                C::Where(condition) => {
                    let condition = self.expr(condition)?;
                    layers.push(Box::new(move |rest| ir.when(condition, rest)));
                }
                C::While(condition) => {
                    let (condition, label) = (self.expr(condition)?, ir.mutable(Type::EMPTY));
                    layers.insert(0, Box::new(move |rest| ir.unary(Op::Block(label), rest)));
                    layers.push(Box::new(move |rest| ir.if_(condition, rest, ir.node(Op::Break(label), &[]))));
                }
                C::Trace(value) => {
                    let value = self.expr(value)?;
                    let message = self.call_intrinsic(ir, Intrinsic::Message, &[value])?;
                    layers.push(Box::new(move |rest| ir.sequence(&[message, rest])));
                }
                C::Count(name) => {
                    let count = count_layer(ir, &mut layers, 0);
                    self.name_variable(Some(name), count)?;
                }
                C::GroupBy(keys) => layers = vec![self.group_by(clause.span, layers, keys, first_variable)?],
                C::OrderBy { keys, .. } => layers = vec![self.order_by(clause.span, layers, keys, first_variable)?],
            }
        }
        Ok(nest(layers, self.expr(result)?))
    }

    pub fn name_variable(&mut self, name: Option<&ast::Name<'a>>, var: Var<'a>) -> Result<()> {
        if let Some(name) = name {
            self.variables.push((self.name(name, "")?, var));
        }
        Ok(())
    }

    /// `let $variable as type := value`
    pub fn bind(
        &mut self,
        ir: Ir<'a>,
        layers: &mut Vec<Layer<'a>>,
        variable: ast::Variable<'a>,
        value: Expr<'a>,
    ) -> Result<()> {
        let value = ir.coerce(value, self.type_or_any(variable.ty)?, || format!("the variable ${}", variable.name));
        let var = value.var().unwrap_or_else(|| let_layer(ir, layers, value));
        self.name_variable(Some(variable.name), var)
    }

    pub fn for_each_item(
        &mut self,
        ir: Ir<'a>,
        layers: &mut Vec<Layer<'a>>,
        source: Expr<'a>,
        variable: ast::Variable<'a>,
        position: Option<&ast::Name<'a>>,
    ) -> Result<()> {
        let (item, index) = for_layer(ir, layers, source);
        self.bind(ir, layers, variable, ir.var(item))?;
        self.name_variable(position, index)
    }

    fn for_clause(
        &mut self,
        ir: Ir<'a>,
        layers: &mut Vec<Layer<'a>>,
        binding: ForBinding<'a>,
        position: Option<&'a ast::Name<'a>>,
        source: &'a ast::Expr<'a>,
    ) -> Result<()> {
        let (source, start) = (self.expr(source)?, layers.len());
        let variables = match binding {
            ForBinding::Item { variable, .. } | ForBinding::Member(variable) => [None, Some(variable)],
            ForBinding::Entry { key, value } => [key, value],
        };
        self.distinct_names(variables.iter().flatten().map(|variable| variable.name).chain(position), "XQST0089")?;
        let (container, key) = match binding {
            ForBinding::Item { variable, allowing_empty: false } => {
                return self.for_each_item(ir, layers, source, variable, position);
            }
            ForBinding::Item { variable, allowing_empty: true } => {
                let items = ir.var(let_layer(ir, layers, source));
                let positions = ir.node(Op::Range, &[ir.constant(1), ir.unary(Op::Count, items)]);
                let (index, _) = for_layer(ir, layers, ir.if_(ir.unary(Op::Exists, items), positions, ir.constant(0)));
                self.bind(ir, layers, variable, ir.node(Op::Select, &[items, ir.var(index)]))?;
                return self.name_variable(position, index);
            }
            ForBinding::Member(_) => {
                let array = ir.var(for_layer(ir, layers, containers(ir, source, ItemType::Array(None))).0);
                let size = self.call_intrinsic(ir, Intrinsic::ArraySize, &[array])?;
                (array, ir.var(for_layer(ir, layers, ir.node(Op::Range, &[ir.constant(1), size])).0))
            }
            ForBinding::Entry { .. } => {
                let map = ir.var(for_layer(ir, layers, containers(ir, source, ItemType::Map(None))).0);
                let keys = self.call_intrinsic(ir, Intrinsic::MapKeys, &[map])?;
                (map, ir.var(for_layer(ir, layers, keys).0))
            }
        };
        for (variable, value) in variables.into_iter().zip([key, ir.node(Op::Lookup, &[container, key])]) {
            variable.map_or(Ok(()), |variable| self.bind(ir, layers, variable, value))?;
        }
        position.map_or(Ok(()), |name| self.name_variable(Some(name), count_layer(ir, layers, start)))
    }

    fn destructure(
        &mut self,
        ir: Ir<'a>,
        layers: &mut Vec<Layer<'a>>,
        shape: Shape,
        variables: &'a [ast::Variable<'a>],
        ty: Option<&'a ast::SequenceType<'a>>,
        value: &'a ast::Expr<'a>,
    ) -> Result<()> {
        let required = match shape {
            Shape::Sequence => SequenceType::ANY,
            Shape::Array => SequenceType::new(ItemType::Array(None), Occurrence::ONE),
            Shape::Map => SequenceType::new(ItemType::Map(None), Occurrence::ONE),
        };
        let role = || "the value to be destructured".to_owned();
        let value = ir.coerce(ir.coerce(self.expr(value)?, self.type_or_any(ty)?, role), &required, role);
        let whole = ir.var(let_layer(ir, layers, value));
        for (position, &variable) in (1..).zip(variables) {
            let part = match shape {
                Shape::Sequence if position == variables.len() => {
                    self.call_intrinsic(ir, Intrinsic::Subsequence, &[whole, ir.constant(position)])?
                }
                Shape::Sequence => ir.node(Op::Select, &[whole, ir.constant(position)]),
                Shape::Array => ir.node(Op::Lookup, &[whole, ir.constant(position)]),
                Shape::Map => ir.node(Op::Lookup, &[whole, ir.constant(variable.name.local)]),
            };
            self.bind(ir, layers, variable, part)?;
        }
        Ok(())
    }

    fn clause_collation(&self, span: ast::Span, uri: Option<&str>) -> Result<Collation> {
        let Some(uri) = uri else { return Ok(self.statics().collation.clone()) };
        match self.find_collation(uri, self.statics().base_uri.as_deref()) {
            Some((_, collation)) => Ok(collation),
            None => reject!(self, span, XQST0076, "the collation `{uri}` is not supported"),
        }
    }

    fn order_by(
        &mut self,
        span: ast::Span,
        layers: Vec<Layer<'a>>,
        written: &'a [ast::OrderKey<'a>],
        first: usize,
    ) -> Result<Layer<'a>> {
        let (mut keys, mut values) = (Vec::new(), Exprs::new());
        for key in written {
            let is_empty_greatest = key.empty_greatest.unwrap_or(self.scope.is_empty_greatest);
            keys.push(SortKey {
                is_descending: key.descending,
                is_empty_greatest,
                collation: self.clause_collation(span, key.collation)?,
            });
            values.push(self.expr(&key.value)?);
        }
        let carried = self.rebind(first, |ty| ty);
        Ok(table_layer(self.at(span), layers, TableKind::Sort { keys, limit: usize::MAX }, values, Vec::new(), carried))
    }

    fn group_by(
        &mut self,
        span: ast::Span,
        mut layers: Vec<Layer<'a>>,
        written: &'a [ast::GroupingKey<'a>],
        first: usize,
    ) -> Result<Layer<'a>> {
        let ir = self.at(span);
        for key in written {
            if let Some(value) = &key.value {
                let value = ir.atomize(self.expr(value)?);
                self.bind(ir, &mut layers, key.variable, value)?;
            }
        }
        let (mut collations, mut values, mut keys) = (Vec::new(), Exprs::new(), Vec::<(Name, Var)>::new());
        for key in written {
            let name = self.name(key.variable.name, "")?;
            let Some((_, var)) = self.variables[first..].iter().rfind(|(bound, _)| *bound == name) else {
                reject!(self, key.variable.name.span, XQST0094, "this FLWOR expression does not bind `${name}`");
            };
            values.push(ir.var(var));
            keys.push((
                name,
                ir.variable(Type::new(ir.atomized(var.ty.get()).kinds | Kinds::STRING, Occurrence::OPTIONAL)),
            ));
            collations.push(self.clause_collation(span, key.collation)?);
        }
        let gathered = self.rebind(first, |ty| ty.repeated(Occurrence::ONE_OR_MORE));
        self.variables.extend(&keys);
        Ok(table_layer(
            ir,
            layers,
            TableKind::Group { collations, is_only_counted: Vec::new() },
            values,
            keys.into_iter().map(|(_, var)| var).collect(),
            gathered,
        ))
    }

    /// Binds the name of each local variable from `first` on to a new variable, which will be read from a table. It
    /// returns the pairs of old and new.
    fn rebind(&mut self, first: usize, ty: impl Fn(Type<'a>) -> Type<'a>) -> Vec<(Var<'a>, Var<'a>)> {
        let succeed = |(_, var): &mut (Name, Var<'a>)| {
            let successor = self.ir.variable(ty(var.ty.get()));
            (std::mem::replace(var, successor), successor)
        };
        self.variables[first..].iter_mut().map(succeed).collect()
    }
}

/// The maps or the arrays that `for key` or `for member` reads.
fn containers<'a>(ir: Ir<'a>, source: Expr<'a>, kind: ItemType) -> Expr<'a> {
    ir.coerce(source, &SequenceType::new(kind, Occurrence::ANY), || "this `for`".into())
}

/// The layer that fills a table from `layers`, and then loops over it. `row` starts with the keys, and `cells` with the
/// variables that get them back. Of the `carried` pairs of old and new variables, only those that are used take a column.
fn table_layer<'a>(
    ir: Ir<'a>,
    layers: Vec<Layer<'a>>,
    kind: TableKind,
    mut row: Exprs<'a>,
    mut cells: Vec<Var<'a>>,
    carried: Vec<(Var<'a>, Var<'a>)>,
) -> Layer<'a> {
    Box::new(move |rest| {
        for (before, after) in carried.into_iter().filter(|(_, after)| after.uses.get() > 0) {
            row.push(ir.var(before));
            cells.push(after);
        }
        let table = ir.mutable(Type::ANY);
        let fill = nest(layers, ir.node(Op::Row(table), &row));
        let read = ir.unary(Op::Rows { table, cells: ir.slice(&cells) }, rest);
        ir.let_(table, ir.operate(Operation::NewTable(kind), &[]), ir.sequence(&[fill, read]))
    })
}
