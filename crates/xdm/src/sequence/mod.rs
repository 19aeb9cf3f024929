//! Values as sequences: length, indexing, slicing, appending and iteration.

mod buffer;

use std::borrow::Cow;
use std::ops::{Deref, Range};

use self::buffer::Buffer;
use crate::{Result, Value, bail, limits};

/// The most items that a stored sequence may have. Ranges and streams may be longer.
pub const MAX_ITEMS: usize = 1 << 29;

/// From this length on, a sequence that has to be copied to grow gets spare capacity for the next additions. A shorter
/// one is cheap enough to copy each time.
const MIN_LEN_FOR_SPARE_ROOM: usize = 16;

/// Refuses a sequence that could not be stored, before anything is allocated for it.
#[inline]
pub fn check_length(len: usize) -> Result<()> {
    check_growth(len, len)
}

/// Like [`check_length`], for a sequence that grows to `len` items and allocates for only `added` of them.
#[inline]
pub fn check_growth(len: usize, added: usize) -> Result<()> {
    if len > MAX_ITEMS {
        bail!(XPDY0130, "a sequence of {len} items is too long to store; the limit is {MAX_ITEMS}");
    }
    limits::grow(len * size_of::<Value>(), added * size_of::<Value>())
}

/// Two or more stored items: the `len` items from index `start` of a buffer that copies and slices share.
#[derive(Clone)]
pub struct Sequence {
    buffer: Buffer,
    start: u32,
    len: u32,
}

impl Deref for Sequence {
    type Target = [Value];

    #[inline]
    fn deref(&self) -> &[Value] {
        &self.buffer.items()[self.start as usize..][..self.len as usize]
    }
}

impl Sequence {
    #[inline(always)]
    pub fn at(&self, index: usize) -> Option<&Value> {
        if index < self.len as usize { self.buffer.items().get(self.start as usize + index) } else { None }
    }

    /// Adds an item at the start. If that needs a new buffer, free places are left before the first item, so that
    /// prepending again and again, as to a stack, does not copy each time.
    fn push_front(&mut self, item: Value) -> Result<()> {
        let (len, is_shared) = (self.len(), self.buffer.unshared().is_none());
        if self.start == 0 || is_shared {
            let room = if is_shared { 1 } else { len / 2 };
            check_length(len + room)?;
            let buffer = std::iter::repeat_n(Value::Empty, room).chain(self.iter().cloned()).collect();
            (self.buffer, self.start) = (Buffer::new(buffer), room as u32);
        }
        (self.start, self.len) = (self.start - 1, self.len + 1);
        if let Some(buffer) = self.buffer.unshared() {
            buffer[self.start as usize] = item;
        }
        Ok(())
    }

    #[inline(always)]
    fn end(&self) -> usize {
        self.start as usize + self.len as usize
    }

    /// The buffer, if items can simply be pushed onto it: no other sequence shares it, and this one ends where it ends.
    #[inline]
    fn extensible(&mut self) -> Option<&mut Vec<Value>> {
        let end = self.end();
        self.buffer.unshared().filter(|buffer| buffer.len() == end)
    }
}

impl Value {
    /// The integers from `first` to `last`.
    #[inline]
    pub fn range(first: i64, last: i64) -> Result<Value> {
        Ok(match last.checked_sub(first).and_then(|span| span.checked_add(1)) {
            _ if last < first => Value::Empty,
            Some(1) => Value::Integer(first),
            Some(len) => Value::Range(first, len as usize),
            None => bail!(XPDY0130, "the range {first} to {last} has too many items"),
        })
    }

    #[inline]
    pub fn len(&self) -> usize {
        match self {
            Value::Empty => 0,
            Value::Sequence(items) => items.len as usize,
            Value::Range(_, len) => *len,
            _ => 1,
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(self, Value::Empty)
    }

    /// The item at a zero-based index, or the empty sequence.
    #[inline]
    pub fn item(&self, index: usize) -> Value {
        match self {
            Value::Sequence(items) => match items.at(index) {
                Some(&Value::Integer(n)) => Value::Integer(n),
                Some(Value::Node(node)) => Value::Node(node.clone()),
                other => other.cloned().unwrap_or_default(),
            },
            Value::Range(first, len) if index < *len => Value::Integer(first + index as i64),
            Value::Range(..) => Value::Empty,
            _ if index == 0 => self.clone(),
            _ => Value::Empty,
        }
    }

    /// The items at the zero-based indexes of `range` that exist, in O(1).
    pub fn slice(&self, range: Range<usize>) -> Value {
        let len = range.end.min(self.len()).saturating_sub(range.start);
        match self {
            _ if len == 0 => Value::Empty,
            Value::Range(first, _) if len > 1 => Value::Range(first + range.start as i64, len),
            Value::Sequence(items) if len > 1 => Value::Sequence(Sequence {
                buffer: items.buffer.clone(),
                start: items.start + range.start as u32,
                len: len as u32,
            }),
            _ => self.item(range.start),
        }
    }

    /// The items as a slice. This allocates only for a range of integers, which stores no items.
    #[inline]
    pub fn items(&self) -> Result<Cow<'_, [Value]>> {
        Ok(match self {
            Value::Empty => Cow::Borrowed(&[]),
            Value::Sequence(items) => Cow::Borrowed(items),
            Value::Range(..) => Cow::Owned(self.clone().into_vec()?),
            item => Cow::Borrowed(std::slice::from_ref(item)),
        })
    }

    /// The items, without copying them if this is their only owner.
    pub fn into_vec(mut self) -> Result<Vec<Value>> {
        if let Value::Sequence(items) = &mut self
            && items.start == 0
            && let Some(buffer) = items.extensible()
        {
            return Ok(std::mem::take(buffer));
        }
        check_length(self.len())?;
        Ok(match self {
            Value::Range(first, len) => (0..len).map(|offset| Value::Integer(first + offset as i64)).collect(),
            Value::Sequence(items) => items.to_vec(),
            _ => self.iter().collect(),
        })
    }

    #[inline]
    pub fn iter(&self) -> Items<&Value> {
        Items { indexes: 0..self.len(), value: self }
    }

    /// The fast path of appending: if this is an unshared stored sequence with spare capacity, writes the result of
    /// `make` straight into it. Otherwise returns false without calling `make`.
    #[inline(always)]
    pub fn try_push(&mut self, make: impl FnOnce() -> Value) -> bool {
        let Value::Sequence(Sequence { buffer, start, len }) = self else { return false };
        let end = *start as usize + *len as usize;
        let has_room = |buffer: &&mut Vec<Value>| buffer.len() == end && end < buffer.capacity() && end < MAX_ITEMS;
        let Some(buffer) = buffer.unshared().filter(has_room) else { return false };
        *len += 1;
        buffer.extend(std::iter::once_with(make));
        true
    }

    /// Appends the items of `more`, in place if this value has one owner.
    #[inline]
    pub fn append(&mut self, mut more: Value) -> Result<()> {
        self.append_taken(&mut more)
    }

    /// Like [`Value::append`], but takes `more` out of its place, such as a register, which saves moving it twice.
    #[inline(always)]
    pub fn append_taken(&mut self, more: &mut Value) -> Result<()> {
        if self.is_empty() {
            self.set(more.take());
        } else if more.len() != 1 || !self.try_push(|| more.take()) {
            return self.append_many(more.take());
        }
        Ok(())
    }

    /// Appends values that are each one item, and allocates for all of them at once.
    pub fn append_items(&mut self, items: impl ExactSizeIterator<Item = Value>) -> Result<()> {
        check_length(items.len())?;
        self.append(Vec::from_iter(items).into())
    }

    /// The general case of appending to a value that is not empty. It reuses the buffer of either side if it can.
    #[inline(never)]
    fn append_many(&mut self, mut more: Value) -> Result<()> {
        if more.is_empty() {
            return Ok(());
        }
        let len = self.len().saturating_add(more.len());
        if let Value::Sequence(items) = &mut more
            && self.len() == 1
            && items.len() >= MIN_LEN_FOR_SPARE_ROOM
        {
            items.push_front(self.take())?;
            *self = more;
            return Ok(());
        }
        let mut room = 0;
        if let Value::Sequence(items) = self
            && more.len() == 1
            && (MIN_LEN_FOR_SPARE_ROOM..MAX_ITEMS).contains(&items.len())
            && items.end() == items.buffer.items().len()
        {
            if items.buffer.push_shared(items.end(), &mut more) {
                items.len += 1;
                return Ok(());
            }
            room = len / 2;
        }
        let kept = match self {
            Value::Sequence(items) => items.extensible().map_or(0, |buffer| buffer.capacity()),
            _ => 0,
        };
        check_growth(len, if len <= kept { more.len() } else { len })?;
        let mut add_more = |buffer: &mut Vec<Value>| match &mut more {
            Value::Sequence(items) => match (items.start, items.extensible()) {
                (0, Some(own)) => buffer.append(own),
                _ => buffer.extend_from_slice(items),
            },
            Value::Range(..) => buffer.extend(more.iter()),
            item => buffer.push(item.take()),
        };
        if let Value::Sequence(items) = self
            && let Some(buffer) = items.extensible()
        {
            add_more(buffer);
            items.len = len as u32;
            return Ok(());
        }
        let mut buffer = Vec::with_capacity(len.max(4) + room);
        match &*self {
            Value::Sequence(items) => buffer.extend_from_slice(items),
            Value::Range(..) => buffer.extend(self.iter()),
            _ => buffer.push(self.take()),
        }
        add_more(&mut buffer);
        *self = buffer.into();
        Ok(())
    }

    /// The concatenation of sequences.
    pub fn concat(parts: impl IntoIterator<Item = Value>) -> Result<Value> {
        let mut all = Value::Empty;
        for part in parts {
            all.append(part)?;
        }
        Ok(all)
    }

    /// The concatenation of what `action` gives for each item.
    pub fn flat_map(&self, mut action: impl FnMut(Value) -> Result<Value>) -> Result<Value> {
        let mut all = Value::Empty;
        for item in self {
            limits::spend(1)?;
            all.append(action(item)?)?;
        }
        Ok(all)
    }
}

/// Every element must be exactly one item, since sequences do not nest. For other values, use [`Value::concat`].
impl From<Vec<Value>> for Value {
    fn from(mut items: Vec<Value>) -> Value {
        debug_assert!(items.iter().all(|item| item.len() == 1));
        match items.len() {
            0 | 1 => items.pop().unwrap_or_default(),
            len => Value::Sequence(Sequence { buffer: Buffer::new(items), start: 0, len: len as u32 }),
        }
    }
}

/// Every element must be exactly one item, since sequences do not nest. For other values, use [`Value::concat`].
impl<T: Into<Value>> FromIterator<T> for Value {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Value {
        let mut items = items.into_iter().map(Into::into);
        let Some(first) = items.next() else { return Value::Empty };
        let Some(second) = items.next() else { return first };
        let mut all = Vec::with_capacity(items.size_hint().0.clamp(2, MAX_ITEMS) + 2);
        all.extend([first, second]);
        all.extend(items);
        all.into()
    }
}

/// An iterator over the items of a value. `V` is `Value` or `&Value`.
#[derive(Clone)]
pub struct Items<V> {
    value: V,
    indexes: Range<usize>,
}

impl<V: std::borrow::Borrow<Value>> Iterator for Items<V> {
    type Item = Value;

    #[inline]
    fn next(&mut self) -> Option<Value> {
        self.indexes.next().map(|index| self.value.borrow().item(index))
    }

    fn nth(&mut self, n: usize) -> Option<Value> {
        self.indexes.nth(n).map(|index| self.value.borrow().item(index))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.indexes.size_hint()
    }
}

impl<V: std::borrow::Borrow<Value>> DoubleEndedIterator for Items<V> {
    fn next_back(&mut self) -> Option<Value> {
        self.indexes.next_back().map(|index| self.value.borrow().item(index))
    }
}

impl<V: std::borrow::Borrow<Value>> ExactSizeIterator for Items<V> {}

impl IntoIterator for Value {
    type Item = Value;
    type IntoIter = Items<Value>;

    fn into_iter(self) -> Items<Value> {
        Items { indexes: 0..self.len(), value: self }
    }
}

impl<'a> IntoIterator for &'a Value {
    type Item = Value;
    type IntoIter = Items<&'a Value>;

    fn into_iter(self) -> Items<&'a Value> {
        self.iter()
    }
}
