//! Where an expression can be cached: the loops around the place that `hoist` has reached, and the whole run.

use xq4_ir::{Expr, Flags, Function, Op, Plan, Type, Var};

/// For how long a cached value is kept.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Lifetime {
    Run,
    /// While the enclosing loop at this depth runs. The outermost is 0.
    Loop(usize),
}

/// A loop, or a function item, around the current place.
struct Enclosing<'a> {
    /// The slots that must be emptied just before it starts.
    slots: Vec<Var<'a>>,
    /// Whether something outside the query may be written between two of its turns.
    may_write: bool,
}

pub(super) struct Caches<'a, 'p> {
    plan: &'p Plan<'a>,
    /// Whether the program writes outside anywhere.
    may_write: bool,
    parameters: &'a [Var<'a>],
    is_recursive: bool,
    enclosing: Vec<Enclosing<'a>>,
    /// How many of `enclosing` lie outside the innermost function item or cached expression. They cannot be used.
    out_of_reach: usize,
    /// The initializers of the globals that have been added as caches.
    pub initializers: Vec<&'a Function<'a>>,
}

impl<'a, 'p> Caches<'a, 'p> {
    pub fn new(plan: &'p Plan<'a>, function: &Function<'a>, may_write: bool) -> Self {
        function.parameters.iter().for_each(|parameter| parameter.depth.set(0));
        let (parameters, is_recursive) = (function.parameters, function.is_recursive.get());
        Caches {
            plan,
            may_write,
            parameters,
            is_recursive,
            enclosing: Vec::new(),
            out_of_reach: 0,
            initializers: Vec::new(),
        }
    }

    /// Records where the variables of a node are bound. `is_repeated` says that they change with each turn of it.
    pub fn bind(&self, node: Expr<'a>, is_repeated: bool) {
        node.op.binds().iter().for_each(|var| var.depth.set(self.enclosing.len() as u32 + u32::from(is_repeated)));
    }

    /// Visits the body of a loop or a function item, and gives the slots that must then go around that node.
    pub fn inside<T>(&mut self, node: Expr<'a>, visit: impl FnOnce(&mut Self) -> T) -> (T, Vec<Var<'a>>) {
        // An endless loop runs as its items are read, and its reader may write in between.
        let may_write = node.flags.has(Flags::WRITES) || self.may_write && node.flags.has(Flags::ENDLESS);
        self.enclosing.push(Enclosing { slots: Vec::new(), may_write });
        let visited = if let Op::Closure(_) = node.op { self.apart(visit) } else { visit(self) };
        (visited, self.enclosing.pop().map(|enclosing| enclosing.slots).unwrap_or_default())
    }

    /// Visits code that cannot use the slots of the loops around it.
    pub fn apart<T>(&mut self, visit: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.out_of_reach, self.enclosing.len());
        let visited = visit(self);
        self.out_of_reach = outer;
        visited
    }

    /// Whether this place may be reached many times in a run, with other values each time.
    pub fn may_recur(&self) -> bool {
        !self.parameters.is_empty() || !self.enclosing.is_empty()
    }

    /// Whether a cache with this lifetime may be filled many times in a run.
    pub fn may_be_refilled(&self, lifetime: Lifetime) -> bool {
        lifetime > Lifetime::Loop(0) || lifetime == Lifetime::Loop(0) && !self.parameters.is_empty()
    }

    pub fn is_parameter_of_recursion(&self, expr: Expr<'a>) -> bool {
        self.is_recursive && expr.var().is_some_and(|var| self.parameters.contains(&var))
    }

    /// Whether an expression uses only parameters of the function, and not all of them.
    pub fn uses_some_parameters_only(&self, expr: Expr<'a>) -> bool {
        expr.free.is_some_and(|free| {
            free.len() < self.parameters.len() && free.iter().all(|var| self.parameters.contains(var))
        })
    }

    /// Whether an expression gives the same value whenever its variables have the same values, all through the run.
    pub fn is_timeless(&self, expr: Expr<'a>) -> bool {
        expr.is_repeatable() && !(self.may_write && expr.flags.has(Flags::REREADS))
    }

    /// The outermost enclosing loop in which an expression always gives the same value.
    pub fn unchanging_loop(&self, expr: Expr<'a>) -> Option<Lifetime> {
        let mut depth = expr.free?.iter().map(|var| var.depth.get() as usize).fold(self.out_of_reach, usize::max);
        if expr.flags.has(Flags::REREADS) {
            depth = depth.max(self.enclosing.iter().rposition(|it| it.may_write).map_or(0, |writer| writer + 1));
        }
        (depth < self.enclosing.len() && expr.is_repeatable()).then_some(Lifetime::Loop(depth))
    }

    /// For how long an index can be kept. One that uses no local variable serves every call of its function.
    pub fn lifetime_of_index(&self, index: Expr<'a>) -> Option<Lifetime> {
        let serves_the_run = index.free?.is_empty() && self.may_recur() && self.is_timeless(index);
        if serves_the_run { Some(Lifetime::Run) } else { self.unchanging_loop(index) }
    }

    /// Whether an expression may give different values within a lifetime.
    pub fn changes_within(&self, expr: Expr<'a>, lifetime: Lifetime) -> bool {
        match lifetime {
            Lifetime::Run => expr.free.is_some_and(|free| !free.is_empty()),
            Lifetime::Loop(_) => self.unchanging_loop(expr).is_none_or(|unchanging| unchanging > lifetime),
        }
    }

    /// An expression that evaluates `expr` the first time it is reached within a lifetime, and then repeats that value.
    pub fn cache(&mut self, expr: Expr<'a>, lifetime: Lifetime) -> Expr<'a> {
        let ir = self.plan.ir.at(expr.span);
        let Lifetime::Loop(depth) = lifetime else {
            let initializer = ir.function("an index", &[], expr.ty);
            initializer.order.set(expr.order);
            initializer.body.set(Some(expr));
            self.initializers.push(initializer);
            return ir.node(Op::Global(self.plan.globals.replace(self.plan.globals.get() + 1), initializer), &[]);
        };
        let slot = ir.variable(Type::ANY);
        self.enclosing[depth].slots.push(slot);
        ir.unary(Op::Once(slot), expr)
    }
}
