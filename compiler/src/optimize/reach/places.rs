//! Works out what a program can reach of its input, by running it on places instead of values.
//!
//! An operation is known to need only the nodes that it is given, or all that is inside them, or certain steps from
//! them. Any other may go anywhere from a node, so the whole document is needed. From a map there is no way up, so there
//! it is only that whole map.

use foldhash::{HashMap, HashSet};
use xq4_bytecode::{Intrinsic, NodeTest, Operation, TableKind};
use xq4_ir::{Expr, Function, Kinds, Op, Var};
use xq4_xdm::reach::{Edge, Reach};
use xq4_xdm::tree::Axis;
use xq4_xdm::types::{ItemType, NameTest, NodeType};
use xq4_xdm::{NodeKind, deep};

use super::{Model, Obstacle};

const MAX_PLACES: usize = 400;
const MAX_ROUNDS: usize = 16;
const UNKNOWN: &str = "may look at any part of the document";

/// The parts of the input that a value may hold.
#[derive(Clone, Default)]
struct Held {
    places: Vec<usize>,
    /// Whether they are nodes that may lie inside maps or arrays.
    is_wrapped: bool,
}

impl Held {
    fn at(places: Vec<usize>) -> Held {
        Held { places, is_wrapped: false }
    }

    /// Whether it has changed.
    fn add(&mut self, other: &Held) -> bool {
        let before = (self.places.len(), self.is_wrapped);
        self.places.extend(&other.places);
        self.places.sort_unstable();
        self.places.dedup();
        self.is_wrapped |= other.is_wrapped;
        before != (self.places.len(), self.is_wrapped)
    }
}

/// What can hold a value from one expression to another.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder {
    Variable(u32),
    Result(u32),
    /// A table, and the number of a column counted from the last.
    Column(u32, usize),
}

pub struct Analysis<'a> {
    pub model: Model,
    pub reach: Reach,
    /// The initializer of the context value, if the program reads that.
    pub input: Option<Expr<'a>>,
    /// A use of the context value in a declared function or variable.
    pub use_elsewhere: Option<Expr<'a>>,
    /// Each place that a step goes up to, with that step.
    pub climbed: Vec<(usize, Expr<'a>)>,
    held: HashMap<Holder, Held>,
    /// How many keys the rows of each table start with.
    keys: HashMap<u32, usize>,
    /// The functions that this round has been through, and how many of them it is inside.
    visited: HashSet<u32>,
    calls: usize,
    has_changed: bool,
    obstacle: Option<Obstacle>,
}

impl<'a> Analysis<'a> {
    pub fn of(model: Model, body: Expr<'a>) -> Result<Self, Obstacle> {
        let (input, use_elsewhere, climbed, held, keys, visited, calls, has_changed, obstacle) = Default::default();
        let reach = Reach::nothing();
        let mut analysis =
            Analysis { model, reach, input, use_elsewhere, climbed, held, keys, visited, calls, has_changed, obstacle };
        // A loop or a call can bring new places to a variable whose uses have been seen, so this goes on until none does.
        for _ in 0..MAX_ROUNDS {
            (analysis.visited, analysis.has_changed) = Default::default();
            let result = analysis.visit(body);
            analysis.keep_whole(&result);
            match analysis.obstacle {
                Some(obstacle) => return Err(obstacle),
                None if !analysis.has_changed => return Ok(analysis),
                None => {}
            }
        }
        Err(Obstacle::new(body, "follows paths of any length"))
    }

    fn get(&self, holder: Holder) -> Held {
        self.held.get(&holder).cloned().unwrap_or_default()
    }

    fn put(&mut self, holder: Holder, value: &Held) {
        if !value.places.is_empty() {
            self.has_changed |= self.held.entry(holder).or_default().add(value);
        }
    }

    fn bind(&mut self, var: Var, value: &Held) {
        self.put(Holder::Variable(var.id), value);
    }

    fn keep_whole(&mut self, value: &Held) {
        value.places.iter().for_each(|&place| self.reach.places[place].is_whole = true);
    }

    /// Gives a value to an operation that may do anything with it.
    fn escape(&mut self, value: &Held, expr: Expr) {
        self.keep_whole(value);
        if self.model == Model::Tree && !value.places.is_empty() {
            self.obstacle.get_or_insert(Obstacle::new(expr, UNKNOWN));
        }
    }

    fn visit(&mut self, expr: Expr<'a>) -> Held {
        if self.reach.places.len() > MAX_PLACES {
            self.obstacle.get_or_insert(Obstacle::new(expr, "is one of too many paths"));
        }
        if self.obstacle.is_some() { Held::default() } else { deep(|| self.visit_op(expr)) }
    }

    fn visit_op(&mut self, expr: Expr<'a>) -> Held {
        match (expr.op, expr.args) {
            (Op::Var(var), _) => return self.get(Holder::Variable(var.id)),
            (Op::Global(0, initializer), _) => {
                self.input = initializer.body.get();
                self.use_elsewhere = self.use_elsewhere.or(Some(expr).filter(|_| self.calls > 0));
                return Held::at(vec![Reach::ROOT]);
            }
            (Op::Let(var) | Op::For { item: var, .. }, &[value, body]) => {
                if let Op::Operate(Operation::NewTable(kind), _) = value.op {
                    self.keys.insert(var.id, key_count(kind));
                }
                let value = self.visit(value);
                self.bind(var, &value);
                return self.visit(body);
            }
            (Op::Rows { table, cells }, &[body]) => {
                for (column, cell) in cells.iter().rev().enumerate() {
                    self.bind(cell, &self.get(Holder::Column(table.id, column)));
                }
                return self.visit(body);
            }
            _ => {}
        }
        let args: Vec<Held> = expr.args.iter().map(|arg| self.visit(arg)).collect();
        match expr.op {
            Op::Call(function) | Op::Global(_, function) => self.call(function, &args),
            _ if args.iter().all(|arg| arg.places.is_empty()) => Held::default(),
            _ => self.apply(expr, &args),
        }
    }

    fn call(&mut self, function: &'a Function<'a>, args: &[Held]) -> Held {
        for (parameter, arg) in function.parameters.iter().zip(args) {
            let arg = if function.is_recursive.get() { self.widened(arg) } else { arg.clone() };
            self.bind(parameter, &arg);
        }
        if let Some(body) = function.body.get().filter(|_| self.visited.insert(function.id)) {
            self.calls += 1;
            let result = self.visit(body);
            self.calls -= 1;
            self.put(Holder::Result(function.id), &result);
        }
        self.get(Holder::Result(function.id))
    }

    /// A recursion may go down to any depth, so it gets its argument whole, and may then be anywhere in that.
    fn widened(&mut self, arg: &Held) -> Held {
        self.keep_whole(arg);
        let mut wide = Held { places: Vec::new(), ..*arg };
        for &place in arg.places.iter().filter(|_| self.model == Model::Tree) {
            let top =
                self.reach.around(place).filter(|&outer| self.reach.places[outer].is_whole).last().unwrap_or(place);
            wide.add(&Held::at(vec![top, self.reach.follow(top, Edge::Descendant(NameTest::Any))]));
        }
        wide
    }

    /// What an operation gives, where some of its arguments hold parts of the input.
    fn apply(&mut self, expr: Expr<'a>, args: &[Held]) -> Held {
        use Operation as O;
        let (is_tree, all) = (self.model == Model::Tree, joined(args));
        let operation = if let Op::Operate(operation, _) = expr.op { Some(operation) } else { None };
        match (expr.op, operation, expr.intrinsic().map(Need::of)) {
            (Op::Sequence | Op::Try(_) | Op::Block(_) | Op::First | Op::Last, ..) | (_, Some(O::Reverse), _) => {
                return all;
            }
            (Op::If, ..) => return joined(&args[1..]),
            (Op::Select | Op::Slice, ..) | (.., Some(Need::PassesFirst)) => return args[0].clone(),
            (Op::And | Op::Or | Op::Not | Op::Truth | Op::Exists | Op::Count, ..)
            | (_, Some(O::Selects), _)
            | (.., Some(Need::Presence)) => {}
            (Op::Assign(var), ..) => self.bind(var, &all),
            (Op::Row(table), ..) => {
                let (keys, carried) = args.split_at(args.len().min(self.keys.get(&table.id).copied().unwrap_or(0)));
                self.keep_whole(&joined(keys));
                for (column, value) in carried.iter().rev().enumerate() {
                    self.put(Holder::Column(table.id, column), value);
                }
            }
            (Op::Coerce(check), ..) => return self.test_type(&check.ty.item, all, expr),
            (Op::InstanceOf(ty), ..) | (_, Some(O::Treat(ty)), _) => return self.test_type(&ty.item, all, expr),
            (Op::Compare(_) | Op::Arithmetic(_) | Op::Range | Op::Concat | Op::Atomize | Op::Sum, ..)
            | (Op::Element(_) | Op::Document(_) | Op::Attribute | Op::Text { .. }, ..)
            | (_, Some(O::Negate(_) | O::Range | O::CompareValues(_) | O::CompareGeneral(_) | O::MatchesCase), _)
            | (_, Some(O::Cast(_) | O::Castable(_) | O::Join | O::NodeName(_) | O::MakeLeaf(_)), _)
            | (.., Some(Need::Content)) => self.keep_whole(&all),

            (Op::Lookup | Op::CallValue, ..) | (_, Some(O::Members), _) | (.., Some(Need::Member)) if !is_tree => {
                let key = expr.args.get(1).and_then(|key| key.constant()?.as_str());
                let edge = key.map_or(Edge::Members, |key| Edge::Key(key.into()));
                self.keep_whole(&joined(&args[1..]));
                return self.along(&args[0].places, &[edge]);
            }
            _ if !is_tree => self.keep_whole(&all),

            (Op::Lookup, ..)
            | (_, Some(O::MakeMap | O::MakeMapWith(_) | O::MakeArray | O::ArrayOfItems | O::Members), _) => {
                self.keep_whole(&all);
                return Held { is_wrapped: true, ..all };
            }
            // A step from a map goes among its entries, which the places say nothing about.
            _ if all.is_wrapped => self.escape(&all, expr),
            (_, Some(O::Origins | O::PathResult | O::Covering(_) | O::Union | O::Intersect | O::Except), _) => {
                return all;
            }
            (_, Some(O::CompareNodes(_)), _) | (.., Some(Need::Name)) => {}
            (_, Some(O::Root), _) => return self.root(&all.places, expr),
            (Op::Step(axis, test), ..) => {
                return steps(axis, test).fold(all, |from, (axis, test)| self.step(&from.places, axis, test, expr));
            }
            _ => self.escape(&all, expr),
        }
        Held::default()
    }

    /// A test of the kind and the name of a node needs no more of it.
    fn test_type(&mut self, ty: &ItemType, value: Held, expr: Expr) -> Held {
        use ItemType as T;
        let is_shallow = match ty {
            T::Item | T::Map(None) | T::Array(None) | T::Function(None) => true,
            T::GNode | T::Node(NodeType::Any | NodeType::Kind(_) | NodeType::Named(_)) => self.model == Model::Tree,
            _ => false,
        };
        if !is_shallow {
            self.keep_whole(&value);
        }
        if expr.ty.is(Kinds::ATOMIC) { Held::default() } else { value }
    }

    fn along(&mut self, places: &[usize], edges: &[Edge]) -> Held {
        let mut found = Held::default();
        for &place in places {
            found.add(&Held::at(edges.iter().map(|edge| self.reach.follow(place, edge.clone())).collect()));
        }
        found
    }

    fn root(&mut self, places: &[usize], expr: Expr<'a>) -> Held {
        if places.iter().any(|&place| place != Reach::ROOT) {
            self.climb(Reach::ROOT, expr);
        }
        Held::at(vec![Reach::ROOT])
    }

    fn climb(&mut self, place: usize, expr: Expr<'a>) {
        if self.climbed.iter().all(|(known, _)| *known != place) {
            self.climbed.push((place, expr));
        }
    }

    fn parents(&mut self, places: &[usize], expr: Expr<'a>) -> Held {
        let mut parents = Held::default();
        for &place in places.iter().filter(|&&place| place != Reach::ROOT) {
            let parent = self.reach.places[place].parent;
            self.climb(parent, expr);
            parents.add(&Held::at(vec![parent]));
            if let Edge::Descendant(_) = self.reach.places[place].edge {
                parents.add(&self.along(&[parent], &[Edge::Descendant(NameTest::Any)]));
            }
        }
        parents
    }

    /// The places that one step leads to from these.
    pub fn places_after(&mut self, from: &[usize], axis: Axis, test: &NodeTest, expr: Expr<'a>) -> Vec<usize> {
        self.step(from, axis, test, expr).places
    }

    fn step(&mut self, from: &[usize], axis: Axis, test: &NodeTest, expr: Expr<'a>) -> Held {
        use Axis::*;
        let mut found = match axis {
            Itself => Held::default(),
            Child | Descendant | DescendantOrSelf => {
                // Text between elements that are left out would run together, so its parent is kept whole. A place
                // for elements then stands for such nodes too.
                let names = names(test, NodeKind::Element).unwrap_or_else(|| {
                    self.keep_whole(&Held::at(from.to_vec()));
                    vec![NameTest::Any]
                });
                self.along(
                    from,
                    &Vec::from_iter(names.into_iter().map(if axis == Child { Edge::Child } else { Edge::Descendant })),
                )
            }
            Attribute => {
                let names = names(test, NodeKind::Attribute).unwrap_or(vec![NameTest::Any]);
                self.along(from, &Vec::from_iter(names.into_iter().map(Edge::Attribute)))
            }
            Parent => self.parents(from, expr),
            Ancestor | AncestorOrSelf => {
                let mut ancestors = self.parents(from, expr);
                while ancestors.add(&self.parents(&ancestors.places.clone(), expr)) {}
                ancestors
            }
            FollowingSibling | PrecedingSibling | FollowingSiblingOrSelf | PrecedingSiblingOrSelf => {
                let parents = self.parents(from, expr);
                self.step(&parents.places, Child, test, expr)
            }
            Following | Preceding | FollowingOrSelf | PrecedingOrSelf => {
                self.climb(Reach::ROOT, expr);
                self.step(&[Reach::ROOT], Descendant, test, expr)
            }
            Namespace | DescendantAttribute | AttributeOrChild => {
                self.escape(&Held::at(from.to_vec()), expr);
                Held::default()
            }
        };
        if axis.includes_self() {
            found.add(&Held::at(from.to_vec()));
        }
        // A test such as `document-node(a)` looks at the children.
        if matches!(test, NodeTest::Union(_) | NodeTest::Type(_)) && found.places.contains(&Reach::ROOT) {
            let is_any =
                matches!(test, NodeTest::Type(ItemType::GNode | ItemType::Node(NodeType::Any | NodeType::Kind(_))));
            self.reach.places[Reach::ROOT].is_whole |= !is_any;
        }
        found
    }
}

fn joined(values: &[Held]) -> Held {
    values.iter().fold(Held::default(), |mut all, value| {
        all.add(value);
        all
    })
}

fn key_count(kind: &TableKind) -> usize {
    match kind {
        TableKind::Sort { keys, .. } => keys.len(),
        TableKind::Group { collations, .. } | TableKind::Fold { collations, .. } => collations.len(),
        TableKind::Index(..) => 0,
    }
}

/// The single steps that a step consists of.
pub fn steps(axis: Axis, test: &NodeTest) -> impl Iterator<Item = (Axis, &NodeTest)> {
    let tests = if let NodeTest::Path(tests) = test { tests } else { std::slice::from_ref(test) };
    tests.iter().zip(1..).map(move |(test, number)| (if number == tests.len() { axis } else { Axis::Child }, test))
}

/// The names that a test passes, if the only XML nodes that pass it are of this kind.
pub fn names(test: &NodeTest, wanted: NodeKind) -> Option<Vec<NameTest>> {
    match test {
        NodeTest::Name { kind, name, .. } if *kind == wanted => Some(vec![name.clone()]),
        NodeTest::Type(ItemType::Node(NodeType::Kind(kind))) if *kind == wanted => Some(vec![NameTest::Any]),
        NodeTest::Type(ItemType::Node(NodeType::Named(ty))) if ty.kind == wanted && !ty.names.is_empty() => {
            Some(ty.names.clone())
        }
        NodeTest::Type(ItemType::JNode(_)) => Some(Vec::new()),
        NodeTest::Union(tests) => {
            Some(tests.iter().map(|test| names(test, wanted)).collect::<Option<Vec<_>>>()?.concat())
        }
        _ => None,
    }
}

/// What a function whose meaning the compiler knows needs of its arguments.
enum Need {
    /// It gives some items of its first argument, and looks at none.
    PassesFirst,
    /// Only that the items are there.
    Presence,
    Name,
    /// All that is inside them, and it gives none of that as it is.
    Content,
    /// The member of the first argument whose key is the second, or any member.
    Member,
    Anything,
}

impl Need {
    fn of(intrinsic: Intrinsic) -> Need {
        use Intrinsic::*;
        match intrinsic {
            Head | Foot | Tail | Subsequence | Reverse | Identity | Unordered | ZeroOrOne | ExactlyOne => {
                Need::PassesFirst
            }
            Not | Boolean | Exists | Empty | Count => Need::Presence,
            Name | LocalName => Need::Name,
            Data | String | Number | StringLength | NormalizeSpace => Need::Content,
            MapGet | ArrayGet | ArraySize => Need::Member,
            _ => Need::Anything,
        }
    }
}
