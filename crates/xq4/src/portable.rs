//! Values in a form that threads can share.

use xq4_xdm::types::Literal;
use xq4_xdm::{self as xdm, Value};

use crate::Node;

/// Containers can share their members, so a small value may have more parts than could ever be copied.
const MAX_PARTS: usize = 1 << 20;
const BYTES_PER_PART: usize = 64;

/// A value in postfix order, so that neither making it nor dropping it recurses.
pub(crate) struct Portable(Vec<Step>);

/// Each pushes one value, made from those that it takes.
enum Step {
    Atom(Literal),
    Node(Node),
    Range(i64, usize),
    Sequence(usize),
    Array(usize),
    /// Takes keys and values in turn.
    Map(usize),
}

impl Portable {
    /// Functions are left out, and a JSON node becomes its value. A value with too many parts becomes empty.
    pub fn of(value: &Value) -> Portable {
        let (mut steps, mut pending, mut bytes) = (Vec::new(), vec![value], 0);
        while let Some(value) = pending.pop() {
            if steps.len() + pending.len() + bytes / BYTES_PER_PART >= MAX_PARTS {
                return Portable(Vec::new());
            }
            let before = pending.len();
            let step: fn(usize) -> Step = match value {
                Value::Sequence(items) => {
                    pending.extend(items.iter());
                    Step::Sequence
                }
                Value::JNode(node) => {
                    pending.push(node.value());
                    Step::Sequence
                }
                Value::Array(array) => {
                    pending.extend(array.iter());
                    Step::Array
                }
                Value::Map(map) => {
                    pending.extend(map.iter().flat_map(|(key, value)| [key, value]));
                    Step::Map
                }
                _ => {
                    steps.push(match value {
                        Value::Node(node) => Step::Node(Node::of(node)),
                        Value::Range(first, len) => Step::Range(*first, *len),
                        _ => Literal::of(value.plain()).map_or(Step::Sequence(0), Step::Atom),
                    });
                    if let Some(Step::Atom(Literal::Lexical(_, text))) = steps.last() {
                        bytes += text.len();
                    }
                    continue;
                }
            };
            steps.push(step(pending.len() - before));
        }
        steps.reverse();
        Portable(steps)
    }

    pub fn value(&self) -> Value {
        let mut stack: Vec<Value> = Vec::new();
        for step in &self.0 {
            let mut take = |count: usize| stack.split_off(stack.len() - count);
            let value = match step {
                Step::Atom(literal) => literal.value(),
                Step::Node(node) => node.local().into(),
                Step::Range(first, len) => Value::Range(*first, *len),
                Step::Sequence(count) => Value::concat(take(*count)).unwrap_or_default(),
                Step::Array(count) => xdm::Array::from(take(*count)).into(),
                Step::Map(count) => take(*count)
                    .chunks(2)
                    .map(|entry| (entry[0].clone(), entry[1].clone()))
                    .collect::<xdm::Map>()
                    .into(),
            };
            stack.push(value);
        }
        stack.pop().unwrap_or_default()
    }
}
