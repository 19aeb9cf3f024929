//! Remembers a value, such as the index of a join, for the very inputs that it was computed from. A function that is
//! called again and again on one document or one sequence then computes it once.
//!
//! To hold on to a map or a sequence is to share it, and then it cannot be changed in place. So at first a memo only
//! counts how often the same addresses come, and it holds the inputs once that count has reached its *patience*.

use std::hash::BuildHasher;
use std::rc::Rc;

use foldhash::fast::FixedState;
use smallvec::SmallVec;
use xq4_xdm::Value;

use crate::lazy;
use crate::machine::store::UNSET;

/// How many different inputs a memo follows.
const ENTRIES: usize = 4;
/// An index costs about as much as this many searches without one.
const SEARCHES_PER_INDEX: u32 = 4;
/// A value that has been recalled this often was worth holding.
const WORTHWHILE_USES: u32 = 4;
const MAX_DOUBLINGS: u32 = 20;
/// What is made from a longer range is not stored.
const LONGEST_RANGE: usize = 1 << 20;

#[derive(Default)]
pub(crate) struct Memo {
    /// The most recently used comes first.
    entries: SmallVec<[Entry; ENTRIES]>,
    /// How often the patience has doubled, since values were held in vain.
    doublings: u32,
}

#[derive(Default)]
struct Entry {
    /// A hash of the identities of the inputs. It proves nothing, since an address can be used again.
    hash: u64,
    /// How often the inputs have come. Once they are held, it counts again from zero.
    count: u32,
    /// Whether the caller has been told to compute the value, which is then to be held.
    is_due: bool,
    held: Option<(Value, Vec<Value>)>,
}

/// Two values that exist at the same time and have the same identity are the same value. Other values that are equal, and
/// all those that have no identity, are taken to differ.
#[derive(PartialEq, Hash)]
enum Identity<'v> {
    Empty,
    Boolean(bool),
    Integers(i64, usize),
    Double(u64),
    Text(u8, &'v str),
    Node((u64, u64)),
    List(bool, (usize, u32, u32)),
    Address(usize),
}

fn identity(value: &Value) -> Option<Identity<'_>> {
    /// A longer string would take too long to compare.
    const LONGEST_TEXT: usize = 256;
    Some(match value {
        Value::Empty => Identity::Empty,
        Value::Boolean(truth) => Identity::Boolean(*truth),
        Value::Integer(n) => Identity::Integers(*n, 1),
        Value::Range(first, len @ ..=LONGEST_RANGE) => Identity::Integers(*first, *len),
        Value::Double(x) => Identity::Double(x.to_bits()),
        Value::String(ty, text) if text.len() <= LONGEST_TEXT => Identity::Text(*ty as u8, text),
        Value::Node(node) => Identity::Node(node.order_key()),
        Value::Sequence(items) => Identity::List(false, items.identity()),
        Value::Array(array) => Identity::List(true, array.identity()),
        Value::Map(map) => Identity::Address(map.identity()),
        Value::Function(function) => Identity::Address(Rc::as_ptr(function).addr()),
        Value::State(sequence) => Identity::Address(Rc::as_ptr(sequence).addr()),
        _ => return None,
    })
}

fn hash_of(inputs: &[Value]) -> Option<u64> {
    inputs.iter().try_fold(0, |hash, input| Some(FixedState::with_seed(hash).hash_one(identity(input)?)))
}

impl Memo {
    /// The value for these inputs, or [`UNSET`] if the caller is to compute it. A caller that `is_patient` can do
    /// without the value, and gets the empty sequence unless the value is going to be held.
    pub fn recall(&mut self, inputs: &[Value], is_patient: bool) -> Value {
        let not_yet = if is_patient { Value::Empty } else { UNSET };
        let Some(hash) = hash_of(inputs) else { return not_yet };
        self.bring_to_front(hash);
        let entry = &mut self.entries[0];
        entry.count = entry.count.saturating_add(1);
        if let Some((value, held)) = &entry.held {
            let are_same = held.iter().zip(inputs).all(|(held, input)| identity(held) == identity(input));
            return if are_same { value.clone() } else { not_yet };
        }
        if entry.count <= if is_patient { SEARCHES_PER_INDEX } else { 1 } << self.doublings {
            return not_yet;
        }
        if is_patient && !inputs.iter().all(lazy::has_ended) {
            self.doublings = MAX_DOUBLINGS.min(self.doublings + 1);
            return not_yet;
        }
        entry.is_due = true;
        UNSET
    }

    /// Holds a value that [`Memo::recall`] asked for, if its inputs have come often enough.
    pub fn remember(&mut self, value: &Value, inputs: &[Value]) {
        let hash = hash_of(inputs);
        if let Some(entry) = self.entries.iter_mut().find(|entry| Some(entry.hash) == hash && entry.is_due) {
            *entry = Entry { hash: entry.hash, held: Some((value.clone(), inputs.to_vec())), ..Entry::default() };
        }
    }

    fn bring_to_front(&mut self, hash: u64) {
        let known = self.entries.iter().position(|entry| entry.hash == hash).unwrap_or_else(|| {
            if self.entries.len() == ENTRIES
                && let Some(Entry { held: Some(_), count, .. }) = self.entries.pop()
            {
                self.doublings = if count < WORTHWHILE_USES { MAX_DOUBLINGS.min(self.doublings + 1) } else { 0 };
            }
            self.entries.push(Entry { hash, ..Entry::default() });
            self.entries.len() - 1
        });
        self.entries[..=known].rotate_right(1);
    }
}
