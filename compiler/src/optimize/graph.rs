//! The call graph, in which reading a global calls its initializer.

use foldhash::HashMap;
use xq4_xdm::deep;

use xq4_ir::Plan;
use xq4_ir::{Function, Op};

/// The reachable functions, grouped with those that they are mutually recursive with. Marks the recursive ones.
pub(super) fn callees_first<'a>(plan: &Plan<'a>) -> Vec<Vec<&'a Function<'a>>> {
    let mut search = Search::default();
    let globals = plan.exported_globals.iter().map(|(_, initializer)| initializer);
    for root in plan.main.iter().chain(&plan.exports).chain(globals) {
        search.visit(root);
    }
    search.groups
}

/// Tarjan's algorithm for strongly connected components: a depth-first search, in which a function that cannot reach
/// anything lower on the stack forms a group with all that is above it.
#[derive(Default)]
struct Search<'a> {
    /// For each function seen, its place on the stack, or `usize::MAX` once it is in a group.
    places: HashMap<u32, usize>,
    stack: Vec<&'a Function<'a>>,
    groups: Vec<Vec<&'a Function<'a>>>,
}

impl<'a> Search<'a> {
    /// The lowest place on the stack that the function reaches.
    fn visit(&mut self, function: &'a Function<'a>) -> usize {
        if let Some(&place) = self.places.get(&function.id) {
            return place;
        }
        let (place, mut lowest) = (self.stack.len(), usize::MAX);
        self.places.insert(function.id, place);
        self.stack.push(function);
        if let Some(body) = function.body.get() {
            body.walk(&mut |node| {
                if let Op::Call(callee) | Op::Global(_, callee) = node.op {
                    lowest = lowest.min(deep(|| self.visit(callee)));
                }
            });
        }
        function.is_recursive.set(lowest <= place);
        if lowest < place {
            return lowest;
        }
        let group = self.stack.split_off(place);
        self.places.extend(group.iter().map(|member| (member.id, usize::MAX)));
        self.groups.push(group);
        usize::MAX
    }
}
