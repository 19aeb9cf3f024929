//! Arrays.

use std::ops::Range;
use std::rc::Rc;

use crate::vector::Vector;
use crate::{Result, Value, drop_nested, err};

/// An array: the `len` members from index `start` of a [`Vector`] that copies and slices share.
///
/// In its methods an *index* counts from 0, as in Rust, and a *position* from 1, as in a query.
#[derive(Clone, Default)]
pub struct Array {
    members: Rc<Members>,
    start: u32,
    len: u32,
}

#[derive(Clone, Default)]
struct Members(Vector<Value>);

impl Drop for Members {
    fn drop(&mut self) {
        drop_nested(std::mem::take(&mut self.0));
    }
}

impl Array {
    #[inline]
    pub fn len(&self) -> usize {
        self.len as usize
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    #[inline]
    pub fn get(&self, index: usize) -> Option<&Value> {
        (index < self.len()).then(|| self.members.0.get(self.start as usize + index))
    }

    /// The member at a position, or FOAY0001.
    #[inline]
    pub fn at(&self, position: i64) -> Result<&Value> {
        self.get(position.wrapping_sub(1) as usize)
            .ok_or_else(|| err!(FOAY0001, "position {position} is outside an array of {} members", self.len))
    }

    /// Replaces a member. An index past the end changes nothing.
    pub fn set(&mut self, index: usize, member: Value) {
        if index < self.len() {
            *Rc::make_mut(&mut self.members).0.get_mut(self.start as usize + index) = member;
        }
    }

    #[inline]
    pub fn push(&mut self, member: Value) {
        let (end, members) = (self.start as usize + self.len(), &mut Rc::make_mut(&mut self.members).0);
        if end == members.len() {
            members.push(member);
        } else {
            *members.get_mut(end) = member;
        }
        self.len += 1;
    }

    /// Adds a member at the start. If that needs a new vector, free places are left before the first member, so that
    /// prepending again and again, as to a stack, does not copy each time.
    pub fn push_front(&mut self, member: Value) {
        if self.start == 0 {
            let room = self.len() / 2 + 1;
            let members: Vec<_> = std::iter::repeat_n(Value::Empty, room).chain(self.iter().cloned()).collect();
            (self.members, self.start) = (Rc::new(Members(members.into())), room as u32);
        }
        (self.start, self.len) = (self.start - 1, self.len + 1);
        self.set(0, member);
    }

    /// The members at the indexes of `range` that exist, in O(1).
    pub fn slice(&self, range: Range<usize>) -> Array {
        match range.end.min(self.len()).saturating_sub(range.start) {
            0 => Array::default(),
            len => Array { members: self.members.clone(), start: self.start + range.start as u32, len: len as u32 },
        }
    }

    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Value> + Clone {
        self.members.0.iter(self.start as usize..self.start as usize + self.len())
    }

    /// Whether each member is one item.
    #[inline]
    pub fn has_single_members(&self) -> bool {
        self.iter().all(|member| member.len() == 1)
    }

    /// The concatenation of the members.
    pub fn items(&self) -> Result<Value> {
        if self.has_single_members() {
            return Ok(self.iter().cloned().collect());
        }
        Value::concat(self.iter().cloned())
    }

    /// The address and range of the array's storage. Two live arrays with the same identity have the very same members.
    pub fn identity(&self) -> (usize, u32, u32) {
        (Rc::as_ptr(&self.members) as usize, self.start, self.len)
    }
}

impl From<Vec<Value>> for Array {
    #[inline]
    fn from(members: Vec<Value>) -> Self {
        Array { start: 0, len: members.len() as u32, members: Rc::new(Members(members.into())) }
    }
}

impl FromIterator<Value> for Array {
    fn from_iter<I: IntoIterator<Item = Value>>(members: I) -> Self {
        Vec::from_iter(members).into()
    }
}
