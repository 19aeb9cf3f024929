//! Variables, functions, and the whole program that they make up.

use std::cell::Cell;

use xq4_bytecode::Operand;

use crate::{Expr, Flags, Ir, Order, Type};

/// The IR of a whole program, by its entry points. Any other function is found through the calls of it.
pub struct Plan<'a> {
    pub ir: Ir<'a>,
    pub main: Option<&'a Function<'a>>,
    /// For each function that can be found by name at run time, a function whose body is its closure. The three
    /// parameters are the context value, position and size that the closure captures.
    pub exports: Vec<&'a Function<'a>>,
    /// The globals that must be compiled even if nothing uses them, with their indexes.
    pub exported_globals: Vec<(u32, &'a Function<'a>)>,
    /// How many globals there are. The optimiser may add some.
    pub globals: Cell<u32>,
    /// Whether its language evaluates each variable and call in full, so that no recursion gives items for ever.
    pub is_eager: bool,
}

impl<'a> Plan<'a> {
    pub fn new(ir: Ir<'a>) -> Self {
        Plan {
            ir,
            main: None,
            exports: Vec::new(),
            exported_globals: Vec::new(),
            globals: Cell::new(0),
            is_eager: false,
        }
    }
}

pub type Var<'a> = &'a Variable<'a>;

pub struct Variable<'a> {
    pub id: u32,
    /// Whether its value can change. No query can declare such a variable: the compiler makes them for the totals of
    /// folds, for counters and for tables, and uses them as the labels of blocks.
    pub is_mutable: bool,
    pub ty: Cell<Type<'a>>,
    pub order: Cell<Order<'a>>,
    /// How many nodes refer to it. Making one adds to this, and each round of rewriting starts by counting afresh.
    pub uses: Cell<u32>,
    /// Whether its register may hold a lazy sequence.
    pub is_lazy: Cell<bool>,
    /// Whether a lazy value is computed at once for a few thousand items, and stored if it ends by then.
    pub is_likely_short: Cell<bool>,
    /// Set by the pass that is running: whether its type or its order has changed.
    pub has_changed: Cell<bool>,
    /// Set by the pass that is running: how many loops and functions enclose the node that binds it.
    pub depth: Cell<u32>,
    /// Set by the pass that is running: whether it is used inside a loop, a function or a `try` that it is bound outside.
    pub is_used_deeper: Cell<bool>,
    /// Set by the pass that is running: the expression that it is bound to, if its uses may be replaced with that.
    pub value: Cell<Option<Expr<'a>>>,
    /// The register or constant that the emitter has given it.
    pub location: Cell<Operand>,
}

impl PartialEq for Variable<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

/// A declared function, the initializer of a global, or the query body.
pub struct Function<'a> {
    pub id: u32,
    /// Its name in stack traces and listings.
    pub label: &'a str,
    pub parameters: &'a [Var<'a>],
    pub body: Cell<Option<Expr<'a>>>,
    /// The type, order and flags of a call of it, as far as they are known yet.
    pub result: Cell<Type<'a>>,
    pub order: Cell<Order<'a>>,
    pub flags: Cell<Flags>,
    pub is_recursive: Cell<bool>,
    /// Whether it initializes a global that may hold a lazy sequence.
    pub is_lazy: Cell<bool>,
}
