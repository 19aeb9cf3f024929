//! Values as sequences: length, indexing, slicing, appending and iteration.

use std::borrow::Cow;
use std::ops::Range;

use crate::{List, Result, Value, bail, limits};

/// The most items that a stored sequence may have. Ranges and streams may be longer.
pub const MAX_ITEMS: usize = 1 << 29;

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

/// Like [`check_length`], for two lists that are about to be joined. Joining may copy nothing, but reading the result can
/// copy it all, so the whole length is checked each time it has doubled.
#[inline]
pub(crate) fn check_join(a: usize, b: usize) -> Result<()> {
    let len = a.saturating_add(b);
    check_growth(len, if len.leading_zeros() < a.max(b).leading_zeros() { len } else { a.min(b) })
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
            Value::Sequence(items) => items.len(),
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
            Value::Sequence(items) if len > 1 => Value::Sequence(items.slice(range.start..range.start + len)),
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

    /// The items as a slice that can be changed, or taken from. They are copied first if they are shared.
    pub fn items_mut(&mut self) -> Result<&mut [Value]> {
        if let Value::Range(..) = self {
            *self = self.take().into_list()?.into();
        }
        Ok(match self {
            Value::Empty => &mut [],
            Value::Sequence(items) => items.make_mut(),
            item => std::slice::from_mut(item),
        })
    }

    /// The items, without copying them if this is their only owner.
    pub fn into_vec(self) -> Result<Vec<Value>> {
        check_length(self.len())?;
        Ok(match self {
            Value::Range(first, len) => (0..len).map(|offset| Value::Integer(first + offset as i64)).collect(),
            Value::Sequence(items) => items.into_vec(),
            _ => self.into_iter().collect(),
        })
    }

    /// The items as a list, which for a stored sequence is the one that it has.
    pub fn into_list(self) -> Result<List> {
        match self {
            Value::Sequence(items) => Ok(items),
            _ => check_length(self.len()).map(|()| self.into_iter().collect()),
        }
    }

    #[inline]
    pub fn iter(&self) -> Items<&Value> {
        Items { indexes: 0..self.len(), value: self }
    }

    /// The fast path of appending: if this is an unshared stored sequence with spare capacity, writes the result of
    /// `make` straight into it. Otherwise returns false without calling `make`.
    #[inline(always)]
    pub fn try_push(&mut self, make: impl FnOnce() -> Value) -> bool {
        if let Value::Sequence(items) = self { items.try_push(make) } else { false }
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
        self.append(items.collect())
    }

    /// The general case of appending to a value that is not empty.
    #[inline(never)]
    fn append_many(&mut self, more: Value) -> Result<()> {
        check_join(self.len(), more.len())?;
        match (&mut *self, more) {
            (_, Value::Empty) => {}
            (Value::Sequence(items), Value::Sequence(more)) => items.append(more),
            (Value::Sequence(items), item) if item.len() == 1 => items.push(item),
            (item, Value::Sequence(mut items)) if item.len() == 1 => {
                items.push_front(item.take());
                item.set(Value::Sequence(items));
            }
            (first, second) if first.len() == 1 && second.len() == 1 => {
                let mut items = List::with_capacity(4);
                items.extend([first.take(), second]);
                first.set(Value::Sequence(items));
            }
            (_, more) => {
                let mut items = self.take().into_list()?;
                items.append(more.into_list()?);
                *self = items.into();
            }
        }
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
            _ => Value::Sequence(items.into()),
        }
    }
}

/// Every value of the list must be exactly one item.
impl From<List> for Value {
    #[inline]
    fn from(items: List) -> Value {
        if items.len() > 1 { Value::Sequence(items) } else { items.at(0).cloned().unwrap_or_default() }
    }
}

/// Every element must be exactly one item, since sequences do not nest. For other values, use [`Value::concat`].
impl<T: Into<Value>> FromIterator<T> for Value {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Value {
        let mut items = items.into_iter().map(Into::into);
        let Some(first) = items.next() else { return Value::Empty };
        let Some(second) = items.next() else { return first };
        let mut all = List::with_capacity(items.size_hint().0.min(MAX_ITEMS) + 2);
        all.extend([first, second]);
        all.extend(items);
        Value::Sequence(all)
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
