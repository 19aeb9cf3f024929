//! Moving values between registers.
//!
//! A value is written field by field. Reading it back with one wide load, as a plain move does, stalls the processor
//! for longer than most instructions take. These moves go in pieces no wider than the fields.
#![allow(unsafe_code)]

use std::mem::{ManuallyDrop, MaybeUninit};

use crate::{Node, Value};

/// A [`Value`], cut where its fields start.
#[repr(C)]
struct Pieces(MaybeUninit<u8>, MaybeUninit<u8>, MaybeUninit<u16>, MaybeUninit<u32>, MaybeUninit<u64>, MaybeUninit<u64>);

const _: () = assert!(size_of::<Pieces>() == size_of::<Value>() && align_of::<Pieces>() <= align_of::<Value>());

impl Value {
    /// Moves the value out, leaving the empty sequence.
    #[inline(always)]
    pub fn take(&mut self) -> Value {
        let from = (&raw const *self).cast::<Pieces>();
        // SAFETY: the pieces cover the value exactly and may hold any bytes. The original is then forgotten. The reads
        // are volatile only so that the compiler does not merge them.
        unsafe {
            macro_rules! read {
                ($($piece:tt)*) => { Pieces($((&raw const (*from).$piece).read_volatile()),*) };
            }
            let value = std::mem::transmute::<Pieces, Value>(read!(0 1 2 3 4 5));
            std::ptr::write(self, Value::Empty);
            value
        }
    }

    /// Assigns a value that was just made or moved.
    #[inline(always)]
    pub fn set(&mut self, value: Value) {
        self.clear();
        let value = ManuallyDrop::new(value);
        let (from, to) = ((&raw const value).cast::<Pieces>(), (&raw mut *self).cast::<Pieces>());
        // SAFETY: as in `take`. The old value owns nothing by now, and the new one is not dropped here.
        unsafe {
            macro_rules! write {
                ($($piece:tt)*) => { $((&raw mut (*to).$piece).write_volatile((*from).$piece);)* };
            }
            write!(0 1 2 3 4 5);
        }
    }

    /// Assigns what `make` gives, which is then written in place and not copied there.
    #[inline(always)]
    pub fn put(&mut self, make: impl FnOnce() -> Value) {
        self.clear();
        std::mem::forget(std::mem::replace(self, make()));
    }

    /// Becomes a copy of `other`.
    #[inline(always)]
    pub fn assign(&mut self, other: &Value) {
        match (other, &mut *self) {
            (&Value::Integer(n), _) => self.put(|| Value::Integer(n)),
            (Value::Node(node), Value::Node(own)) => own.assign(node),
            (Value::Node(node), own) if own.owns_nothing() => own.put(|| Value::Node(node.clone())),
            _ => self.assign_other(other),
        }
    }

    /// Becomes the node at another row of a node's tree.
    #[inline(always)]
    pub fn assign_row(&mut self, of: &Node, row: u32) {
        match self {
            Value::Node(own) => own.assign_row(of, row),
            _ => self.put(|| Value::Node(of.at(row))),
        }
    }

    /// Becomes the item at an index of a sequence. False if there is none.
    #[inline]
    pub fn assign_item(&mut self, sequence: &Value, index: usize) -> bool {
        match sequence {
            _ if index >= sequence.len() => return false,
            Value::Sequence(items) => self.assign(&items[index]),
            Value::Range(first, _) => self.put(|| Value::Integer(first + index as i64)),
            item => self.assign(item),
        }
        true
    }

    #[inline(never)]
    fn assign_other(&mut self, other: &Value) {
        if !self.owns_nothing() {
            return self.release_and_assign(other);
        }
        let mut overwrite = |value| std::mem::forget(std::mem::replace(self, value));
        match other {
            Value::Node(node) => overwrite(Value::Node(node.clone())),
            Value::String(ty, text) => overwrite(Value::String(*ty, text.clone())),
            Value::Map(map) => overwrite(Value::Map(map.clone())),
            Value::Array(array) => overwrite(Value::Array(array.clone())),
            Value::Sequence(items) => overwrite(Value::Sequence(items.clone())),
            Value::Double(x) => overwrite(Value::Double(*x)),
            Value::Decimal(d) => overwrite(Value::Decimal(*d)),
            Value::QName(name) => overwrite(Value::QName(name.clone())),
            Value::State(state) => overwrite(Value::State(state.clone())),
            Value::Empty => overwrite(Value::Empty),
            Value::Boolean(b) => overwrite(Value::Boolean(*b)),
            _ => self.assign_rare(other),
        }
    }

    // These two are apart so that the common cases make no call, and save no machine registers.
    #[inline(never)]
    fn release_and_assign(&mut self, other: &Value) {
        self.release();
        self.assign_other(other);
    }

    #[inline(never)]
    fn assign_rare(&mut self, other: &Value) {
        self.put(|| other.clone());
    }

    /// Drops what the value owns. What is left is unspecified.
    #[inline(always)]
    pub fn clear(&mut self) {
        if !self.owns_nothing() {
            self.release();
        }
    }

    #[cold]
    #[inline(never)]
    fn release(&mut self) {
        // SAFETY: each arm reads out what the value owns, after which the value is overwritten without being dropped.
        unsafe {
            macro_rules! release {
                ($owned:expr) => {{
                    let owned = std::ptr::read($owned);
                    std::ptr::write(self, Value::Empty);
                    drop(owned)
                }};
            }
            match self {
                Value::Node(node) => release!(node),
                Value::String(_, text) => release!(text),
                Value::Map(map) => release!(map),
                _ => self.release_rare(),
            }
        }
    }

    #[inline(never)]
    fn release_rare(&mut self) {
        *self = Value::Empty;
    }
}
