//! The storage that lists share, with a count of its owners.
//!
//! A buffer of ordinary size is one block of the arena: a header, and then its slots. A large one has its slots in a
//! `Vec`. The slots from `front` to `end` hold values, and those before and after them are *spare room*:
//!
//! ```text
//!  header │ spare room │ a │ b │ c │ d │ spare room │
//!         0          front            end        capacity
//! ```
//!
//! While a buffer is shared, its values neither move nor change. More can still be added in its spare room, which no
//! list sees. A buffer may instead hold a [`Joined`], and then has no slots.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::ops::Range;
use std::ptr::NonNull;

use super::arena::{self, CLASSES};
use super::facts::Facts;
use super::rope::Joined;
use crate::Value;
use crate::nesting::clear_nested;

/// How many slots a block of each class has. The first class is a bare header, for a buffer whose slots are in a `Vec`.
const SLOTS: [usize; CLASSES] = [0, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128];
const MAX_SLOTS_IN_BLOCK: usize = SLOTS[CLASSES - 1];
const CLASS_OF_JOINED: usize = 2;

/// The smallest class, other than the first, with each number of slots.
const CLASS_FOR: [u8; MAX_SLOTS_IN_BLOCK + 1] = {
    let (mut classes, mut slots, mut class) = ([0; MAX_SLOTS_IN_BLOCK + 1], 0, 1);
    while slots <= MAX_SLOTS_IN_BLOCK {
        class += (SLOTS[class] < slots) as usize;
        classes[slots] = class as u8;
        slots += 1;
    }
    classes
};

const _: () = assert!(size_of::<Joined>() <= SLOTS[CLASS_OF_JOINED] * size_of::<Value>());
const _: () = assert!(align_of::<Joined>() <= 8 && align_of::<Value>() <= 8 && size_of::<Header>().is_multiple_of(8));

struct Header {
    owners: Cell<usize>,
    slots: NonNull<Value>,
    front: Cell<u32>,
    end: Cell<u32>,
    capacity: u32,
    class: u8,
    is_joined: bool,
    /// Whether a list has had to copy this buffer in order to grow past it.
    is_outgrown: Cell<bool>,
    facts: Cell<Option<Box<Facts>>>,
}

/// It is neither `Send` nor `Sync`, so its block is freed on the thread that allocated it.
pub(super) struct Buffer(NonNull<Header>);

impl Buffer {
    #[inline]
    fn in_block(class: usize, filled: Range<u32>) -> Buffer {
        let header = arena::allocate(class, size_of::<Header>() + SLOTS[class] * size_of::<Value>()).cast::<Header>();
        // SAFETY: the block is new, aligned, and large enough for a header with the slots of its class after it.
        unsafe {
            header.write(Header {
                owners: Cell::new(1),
                slots: header.add(1).cast(),
                front: Cell::new(filled.start),
                end: Cell::new(filled.end),
                capacity: SLOTS[class] as u32,
                class: class as u8,
                is_joined: false,
                is_outgrown: Cell::new(false),
                facts: Cell::new(None),
            })
        };
        Buffer(header)
    }

    /// A buffer with no values, and with room for `before` at its front and at least `after` at its end.
    #[inline]
    pub fn with_room(before: usize, after: usize) -> Buffer {
        match CLASS_FOR.get(before.saturating_add(after)) {
            Some(&class) => Buffer::in_block(class.into(), before as u32..before as u32),
            None => Buffer::on_heap(Vec::with_capacity(before.saturating_add(after)), before),
        }
    }

    /// `front` must be zero unless `values` is empty, and within its capacity.
    fn on_heap(values: Vec<Value>, front: usize) -> Buffer {
        let capacity = u32::try_from(values.capacity()).expect("the length of a list is checked before it is stored");
        let mut values = ManuallyDrop::new(values);
        let mut buffer = Buffer::in_block(0, front as u32..(front + values.len()) as u32);
        // SAFETY: the buffer is new, so nothing else refers to its header.
        let header = unsafe { buffer.0.as_mut() };
        (header.slots, header.capacity) = (NonNull::new(values.as_mut_ptr()).unwrap_or(NonNull::dangling()), capacity);
        buffer
    }

    pub fn from_vec(mut values: Vec<Value>) -> Buffer {
        if values.len() > MAX_SLOTS_IN_BLOCK {
            return Buffer::on_heap(values, 0);
        }
        let buffer = Buffer::with_room(0, values.len());
        // SAFETY: the new buffer has room for the values, which are moved: the vector forgets them.
        unsafe {
            buffer.slot(0).copy_from_nonoverlapping(values.as_ptr(), values.len());
            buffer.header().end.set(values.len() as u32);
            values.set_len(0);
        }
        buffer
    }

    pub fn of_joined(joined: Joined) -> Buffer {
        let mut buffer = Buffer::in_block(CLASS_OF_JOINED, 0..0);
        // SAFETY: the buffer is new, and its slots have the size and alignment for a `Joined`, as asserted above. With no
        // capacity, they are never used as slots.
        unsafe {
            let header = buffer.0.as_mut();
            (header.is_joined, header.capacity) = (true, 0);
            header.slots.cast().write(joined);
        }
        buffer
    }

    #[inline(always)]
    fn header(&self) -> &Header {
        // SAFETY: the header lives until its last owner is dropped.
        unsafe { self.0.as_ref() }
    }

    #[inline(always)]
    fn slot(&self, index: usize) -> *mut Value {
        self.header().slots.as_ptr().wrapping_add(index)
    }

    /// The slots that hold values.
    #[inline(always)]
    pub fn filled(&self) -> Range<usize> {
        self.header().front.get() as usize..self.header().end.get() as usize
    }

    #[inline(always)]
    pub fn room_after(&self) -> usize {
        (self.header().capacity - self.header().end.get()) as usize
    }

    #[inline(always)]
    pub fn is_unshared(&self) -> bool {
        self.header().owners.get() == 1
    }

    #[inline]
    pub fn address(&self) -> usize {
        self.0.addr().get()
    }

    /// Records that a list is copying this buffer in order to grow. True the first time.
    pub fn outgrow(&self) -> bool {
        !self.header().is_outgrown.replace(true)
    }

    #[inline(always)]
    pub fn facts(&self) -> &Cell<Option<Box<Facts>>> {
        &self.header().facts
    }

    #[inline(always)]
    pub fn joined(&self) -> Option<&Joined> {
        // SAFETY: `of_joined` wrote it there.
        self.header().is_joined.then(|| unsafe { self.header().slots.cast().as_ref() })
    }

    #[inline]
    pub fn unshared_joined(&mut self) -> Option<&mut Joined> {
        // SAFETY: as for `joined`, and this is the only owner.
        (self.header().is_joined && self.is_unshared()).then(|| unsafe { self.header().slots.cast().as_mut() })
    }

    /// Moves the `Joined` out, if this is its only owner. The buffer is then an empty one.
    pub fn take_joined(&mut self) -> Option<Joined> {
        let joined = std::ptr::from_mut(self.unshared_joined()?);
        // SAFETY: this is the only owner, and it stops treating the slots as a `Joined`.
        unsafe {
            self.0.as_mut().is_joined = false;
            Some(joined.read())
        }
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<&Value> {
        // SAFETY: the slot is filled, and cannot change while `self` is borrowed.
        self.filled().contains(&index).then(|| unsafe { &*self.slot(index) })
    }

    /// `None` unless all these slots are filled.
    #[inline(always)]
    pub fn values(&self, slots: Range<usize>) -> Option<&[Value]> {
        let filled = self.filled();
        let are_filled = filled.start <= slots.start && slots.start <= slots.end && slots.end <= filled.end;
        // SAFETY: as for `get`.
        are_filled.then(|| unsafe { std::slice::from_raw_parts(self.slot(slots.start), slots.end - slots.start) })
    }

    /// Puts what `make` gives in the slot `index`, if that is the first of the spare room at the end and the buffer is
    /// unshared.
    #[inline(always)]
    pub fn try_push(&mut self, index: usize, make: impl FnOnce() -> Value) -> bool {
        let header = self.header();
        let is_free = index == header.end.get() as usize && index < header.capacity as usize && self.is_unshared();
        if is_free {
            // SAFETY: the slot is spare, and `make` cannot reach a buffer whose only owner is borrowed here.
            unsafe { self.slot(index).write(make()) };
            header.end.set(index as u32 + 1);
        }
        is_free
    }

    /// Adds a value after the last, whether or not the buffer is shared. There must be room.
    #[inline]
    pub fn push(&self, value: Value) {
        assert!(self.room_after() > 0);
        let end = self.header().end.get();
        // SAFETY: the slot is spare, so nothing refers to it.
        unsafe { self.slot(end as usize).write(value) };
        self.header().end.set(end + 1);
    }

    /// Adds a value before the first, whether or not the buffer is shared. There must be room.
    #[inline]
    pub fn push_front(&self, value: Value) {
        let front = self.header().front.get().checked_sub(1).expect("room is made before a value is added");
        // SAFETY: the slot is spare, so nothing refers to it.
        unsafe { self.slot(front as usize).write(value) };
        self.header().front.set(front);
    }

    /// The filled slots, to be changed. `None` if the buffer is shared.
    #[inline]
    pub fn values_mut(&mut self) -> Option<&mut [Value]> {
        let filled = self.filled();
        // SAFETY: the slots are filled, and their only owner is borrowed.
        self.is_unshared().then(|| unsafe { std::slice::from_raw_parts_mut(self.slot(filled.start), filled.len()) })
    }

    /// Drops the values outside `kept`, whose slots become spare room. It does nothing to a shared buffer.
    pub fn keep_only(&mut self, kept: Range<usize>) {
        let filled = self.filled();
        let Some(values) = self.values_mut() else { return };
        let (before, rest) = values.split_at_mut(kept.start - filled.start);
        before.iter_mut().chain(&mut rest[kept.len()..]).for_each(Value::clear);
        self.header().front.set(kept.start as u32);
        self.header().end.set((kept.start + kept.len()) as u32);
    }

    /// Moves the values of an unshared buffer to where they have this much room before them, and at least this much after.
    #[inline(never)]
    pub fn relocate(&mut self, before: usize, after: usize) {
        assert!(self.is_unshared() && !self.header().is_joined);
        let filled = self.filled();
        if before == 0 && filled.start == 0 && self.header().class == 0 {
            // The allocator can often extend a large vector where it is.
            let facts = self.facts().take();
            let mut values = self.take_vec();
            values.reserve_exact(after);
            *self = Buffer::on_heap(values, 0);
            return self.facts().set(facts);
        }
        let moved = Buffer::with_room(before, filled.len().saturating_add(after));
        // SAFETY: the new buffer has room for the values, which are moved: the old one forgets them.
        unsafe { moved.slot(before).copy_from_nonoverlapping(self.slot(filled.start), filled.len()) };
        moved.header().end.set((before + filled.len()) as u32);
        self.header().end.set(filled.start as u32);
        *self = moved;
    }

    /// Moves the values out of an unshared buffer. A large one gives up its own `Vec`.
    pub fn take_vec(&mut self) -> Vec<Value> {
        let filled = self.filled();
        if !self.is_unshared() || self.header().class != 0 || filled.start != 0 {
            return self.values_mut().into_iter().flatten().map(Value::take).collect();
        }
        // SAFETY: these are the parts of the vector that `on_heap` took, and this is their only owner. The header is left
        // with those of an empty vector.
        unsafe {
            let header = self.0.as_mut();
            header.end.set(0);
            let slots = std::mem::replace(&mut header.slots, NonNull::dangling());
            Vec::from_raw_parts(slots.as_ptr(), filled.end, std::mem::take(&mut header.capacity) as usize)
        }
    }

    #[inline(never)]
    fn release(&mut self) {
        drop(self.take_joined());
        let values = self.values_mut().unwrap_or_default();
        // Only a container can nest deeply, and most lists hold none.
        for at in 0..values.len() {
            match &mut values[at] {
                value if value.owns_nothing() => {}
                value @ (Value::Node(_) | Value::String(..)) => value.clear(),
                _ => {
                    clear_nested(&mut values[at..]);
                    break;
                }
            }
        }
        // SAFETY: this is the last owner, and the values own nothing by now. A buffer of the first class has the parts of
        // a vector in its header. The block is not used after it is freed.
        unsafe {
            let Header { slots, capacity, class, facts, .. } = self.0.read();
            drop(facts);
            if class == 0 {
                drop(Vec::from_raw_parts(slots.as_ptr(), 0, capacity as usize));
            }
            arena::free(self.0.cast(), class.into());
        }
    }
}

impl Clone for Buffer {
    #[inline(always)]
    fn clone(&self) -> Buffer {
        // This cannot overflow, since each owner takes some bytes of memory.
        self.header().owners.set(self.header().owners.get() + 1);
        Buffer(self.0)
    }
}

impl Drop for Buffer {
    #[inline]
    fn drop(&mut self) {
        match self.header().owners.get() {
            1 => self.release(),
            owners => self.header().owners.set(owners - 1),
        }
    }
}
