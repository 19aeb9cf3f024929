//! Fast ways to move and copy values between the VM's registers. Hot code uses these in place of `=`.
//!
//! A new value is written to memory one field at a time, but a plain Rust move reads it back with 16-byte loads. A
//! processor cannot serve one wide load from several recent narrow stores, and stalls for longer than most VM
//! instructions take. The moves here read and write in pieces no wider than the fields.
#![allow(unsafe_code)]

use std::mem::{ManuallyDrop, MaybeUninit};

use crate::{Node, Value};

/// The bytes of a [`Value`], split at every offset where a field of some variant starts.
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

    /// Does `*self = value`, piece by piece.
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

    /// Does `*self = make()`. The old value is dropped first, so that the new one can be built in its final place.
    #[inline(always)]
    pub fn put(&mut self, make: impl FnOnce() -> Value) {
        self.clear();
        std::mem::forget(std::mem::replace(self, make()));
    }

    /// Does `*self = other.clone()`, with short cuts for integers and nodes.
    #[inline(always)]
    pub fn assign(&mut self, other: &Value) {
        match (other, &mut *self) {
            (&Value::Integer(n), _) => self.put(|| Value::Integer(n)),
            (Value::Node(node), Value::Node(own)) => own.assign(node),
            (Value::Node(node), own) if own.owns_nothing() => own.put(|| Value::Node(node.clone())),
            _ => self.assign_other(other),
        }
    }

    /// Sets this value to the node at `row` in the tree that `of` belongs to.
    #[inline(always)]
    pub fn assign_row(&mut self, of: &Node, row: u32) {
        match self {
            Value::Node(own) => own.assign_row(of, row),
            _ => self.put(|| Value::Node(of.at(row))),
        }
    }

    /// Sets this value to the item of `sequence` at a zero-based index. Returns false if there is no such item.
    #[inline]
    pub fn assign_item(&mut self, sequence: &Value, index: usize) -> bool {
        match sequence {
            _ if index >= sequence.len() => return false,
            Value::Sequence(items) => items.at(index).into_iter().for_each(|item| self.assign(item)),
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

    // The next two functions are kept out of `assign_other`, so that it makes no ordinary call in the common cases and
    // need not save machine registers.
    #[inline(never)]
    fn release_and_assign(&mut self, other: &Value) {
        self.release();
        self.assign_other(other);
    }

    #[inline(never)]
    fn assign_rare(&mut self, other: &Value) {
        self.put(|| other.clone());
    }

    /// Frees any heap memory that the value owns, before it is overwritten. A number or the like is left as it is, so
    /// do not count on the value being empty afterwards.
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
                Value::Sequence(items) => release!(items),
                Value::Array(array) => release!(array),
                _ => self.release_rare(),
            }
        }
    }

    #[inline(never)]
    fn release_rare(&mut self) {
        *self = Value::Empty;
    }
}
