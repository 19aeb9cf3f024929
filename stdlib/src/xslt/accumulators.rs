//! The values of accumulators, which are computed along a tree as far as they are asked for.
//!
//! An accumulator comes as an array: its number, a function from a root to the initial value, and two members for each
//! phase. The first is a function from a node and the value so far to an array of the new value, or to nothing if no rule
//! matches. The second describes the [`Candidates`] of the rules.

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashMap;
use xq4_vm::{Call, mismatched_body, native};
use xq4_xdm::{Node, NodeKind, Result, Tree, Value, bail};

use super::candidates::Candidates;
use super::members;

pub const FUNCTIONS: crate::Family = &[ACCUMULATOR, WITH_ACCUMULATORS, CAPTURED];

/// The start or the end of a node, as a number that puts them in the order of a walk through the tree.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Event(u32, bool, u32);

impl Event {
    fn of(tree: &Tree, row: u32, is_end: bool) -> Event {
        if is_end { Event(tree.end(row), false, !row) } else { Event(row, true, 0) }
    }

    fn row_and_is_end(self) -> (u32, bool) {
        if self.1 { (self.0, false) } else { (!self.2, true) }
    }

    /// The start of the tree, and the events at which a rule may match, the last first.
    fn all(tree: &Tree, matched: [&Value; 2]) -> Vec<Event> {
        let mut events = vec![Event::of(tree, 0, false)];
        for (matched, is_end) in matched.into_iter().zip([false, true]).filter(|(matched, _)| !matched.is_empty()) {
            let mut candidates = Candidates::new(tree, matched);
            let rows = (0..tree.end(0)).filter(|&row| candidates.has(row));
            events.extend(rows.map(|row| Event::of(tree, row, is_end)));
        }
        events.sort();
        events.dedup();
        events.reverse();
        events
    }
}

struct Progress {
    /// The value from each event on at which it changed. An error is raised only if its value is asked for.
    values: Vec<(Event, Result<Value>)>,
    /// The events that have not been dealt with, the next one last.
    pending: Vec<Event>,
    is_running: bool,
}

/// The numbers of the two.
type AccumulatorAndTree = (i64, u64);

#[derive(Default)]
struct Accumulators {
    progress: RefCell<HashMap<AccumulatorAndTree, Rc<RefCell<Progress>>>>,
    /// For the trees that are copies: the row that was copied, and its original.
    originals: RefCell<HashMap<u64, (u32, Node)>>,
    /// For the trees to which only some accumulators apply: their numbers.
    applicable: RefCell<HashMap<u64, Value>>,
}

/// Lets the accumulators of a copy be read from its original.
pub fn note_copy(cx: &Call, copy: &Node, original: &Node) {
    if cx.unit.program().stylesheet.as_ref().is_some_and(|stylesheet| stylesheet.has_accumulators) {
        cx.unit
            .state::<Accumulators>()
            .originals
            .borrow_mut()
            .insert(copy.tree().serial(), (copy.row(), original.clone()));
    }
}

/// The node that a node of a copy was made from.
fn original_of(node: &Node, top: u32, original: &Node) -> Option<Node> {
    let ancestors = |node: &Node| node.axis(xq4_xdm::tree::Axis::AncestorOrSelf);
    if node.row() <= top {
        return ancestors(&node.at(top))
            .zip(ancestors(original))
            .find(|(copy, _)| copy == node)
            .map(|(_, original)| original);
    }
    let path: Vec<Node> = ancestors(node).take_while(|step| step.row() != top).collect();
    path.iter().rev().try_fold(original.clone(), |parent, step| {
        parent.children().nth(step.axis(xq4_xdm::tree::Axis::PrecedingSibling).count())
    })
}

/// Says which accumulators apply to the trees of some nodes, and gives those.
#[native("local:with-accumulators($items as item()*, $numbers as item()*) as item()*", effects, gives_all_items)]
fn with_accumulators(cx: &mut Call, items: Value, numbers: &Value) -> Result<Value> {
    let state = cx.unit.state::<Accumulators>();
    for item in &items {
        if let Value::Node(node) = item {
            state.applicable.borrow_mut().entry(node.tree().serial()).or_default().append(numbers.clone())?;
        }
    }
    Ok(items)
}

#[native("local:captured($node as node()) as node()", fresh)]
fn captured(cx: &mut Call, node: &Node) -> Result<Node> {
    super::construction::snapshot_of(node).inspect(|copy| note_copy(cx, copy, node))
}

#[native(
    "local:accumulator($accumulator as item()*, $node as item()?, $is-after as xs:boolean) as item()*",
    calls(accumulator)
)]
fn accumulator(cx: &mut Call, accumulator: &Value, node: &Value, is_after: bool) -> Result<Value> {
    let [Value::Integer(number), initial, at_start, starts, at_end, ends] = members(accumulator) else {
        return Err(mismatched_body());
    };
    let mut node = match node {
        Value::Node(node) if node.kind() < NodeKind::Attribute => node.clone(),
        Value::Empty => bail!(XTDE3350, "an accumulator needs a context item"),
        _ => bail!(XTTE3360, "{} has no accumulators", node.describe()),
    };
    let state = cx.unit.state::<Accumulators>();
    while let Some(original) =
        state.originals.borrow().get(&node.tree().serial()).and_then(|(top, from)| original_of(&node, *top, from))
    {
        node = original;
    }
    let (tree, wanted) = (node.tree(), Event::of(node.tree(), node.row(), is_after));
    if state
        .applicable
        .borrow()
        .get(&tree.serial())
        .is_some_and(|numbers| numbers.iter().all(|own| own.as_integer() != Some(*number)))
    {
        bail!(XTDE3362, "the accumulator does not apply to this document; name it in `use-accumulators`");
    }
    let unstarted = || {
        Rc::new(Progress { values: Vec::new(), pending: Event::all(tree, [starts, ends]), is_running: false }.into())
    };
    let progress = state.progress.borrow_mut().entry((*number, tree.serial())).or_insert_with(unstarted).clone();
    while let Some(event) = { progress.borrow().pending.last().copied() }
        && event <= wanted
    {
        if std::mem::replace(&mut progress.borrow_mut().is_running, true) {
            bail!(XTDE3400, "an accumulator depends on itself");
        }
        let (last, (row, is_end)) =
            (progress.borrow().values.last().map(|(_, value)| value.clone()), event.row_and_is_end());
        let is_first = last.is_none();
        let old = last.unwrap_or_else(|| cx.call(initial, [node.root().into()]));
        let new =
            old.clone().and_then(|old| cx.call(if is_end { at_end } else { at_start }, [node.at(row).into(), old]));
        let progress = &mut *progress.borrow_mut();
        progress.is_running = false;
        progress.pending.pop();
        match new {
            Err(error) if error.is_fatal || error.is("XTDE3400") => return Err(error),
            Ok(Value::Empty) => progress.values.extend(is_first.then_some((event, old))),
            new => progress.values.push((event, new.map(|new| members(&new).first().cloned().unwrap_or_default()))),
        }
    }
    let values = &progress.borrow().values;
    values[..values.partition_point(|(event, _)| *event <= wanted)]
        .last()
        .map_or(Ok(Value::Empty), |(_, value)| value.clone())
}
