//! Arrays.

use std::ops::Range;

use crate::sequence::check_join;
use crate::types::{ItemType, Occurrence, Requirement};
use crate::{List, Result, Value, err};

/// An array, which is a [`List`] of its members.
///
/// In its methods an *index* counts from 0, as in Rust, and a *position* from 1, as in a query.
#[derive(Clone, Default)]
pub struct Array(List);

impl Array {
    #[inline]
    pub fn members(&self) -> &List {
        &self.0
    }

    #[inline]
    pub fn members_mut(&mut self) -> &mut List {
        &mut self.0
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<&Value> {
        self.0.at(index)
    }

    /// The member at a position, or FOAY0001.
    #[inline]
    pub fn at(&self, position: i64) -> Result<&Value> {
        self.get(position.wrapping_sub(1) as usize)
            .ok_or_else(|| err!(FOAY0001, "position {position} is outside an array of {} members", self.len()))
    }

    #[inline]
    pub fn push(&mut self, member: Value) {
        self.0.push(member);
    }

    /// Adds the members of `other` at the end.
    pub fn append(&mut self, other: Array) -> Result<()> {
        check_join(self.len(), other.len())?;
        if self.is_empty() {
            *self = other
        } else {
            self.0.append(other.0)
        }
        Ok(())
    }

    /// The members at the indexes of `range` that exist. They are not copied.
    pub fn slice(&self, range: Range<usize>) -> Array {
        match range.end.min(self.len()).saturating_sub(range.start) {
            0 => Array::default(),
            len => Array(self.0.slice(range.start..range.start + len)),
        }
    }

    #[inline]
    pub fn iter(&self) -> std::slice::Iter<'_, Value> {
        self.0.iter()
    }

    /// Whether each member is one item.
    #[inline]
    pub fn has_single_members(&self) -> bool {
        self.0.find_unfit(Requirement { item: &ItemType::Item, occurrence: Occurrence::ONE }).is_none()
    }

    /// The concatenation of the members.
    pub fn items(&self) -> Result<Value> {
        if self.has_single_members() { Ok(self.0.clone().into()) } else { Value::concat(self.iter().cloned()) }
    }

    /// Equal for two arrays that exist at the same time only if they have the very same members.
    pub fn identity(&self) -> (usize, u32, u32) {
        self.0.identity()
    }
}

impl From<List> for Array {
    #[inline]
    fn from(members: List) -> Self {
        Array(members)
    }
}

impl From<Vec<Value>> for Array {
    #[inline]
    fn from(members: Vec<Value>) -> Self {
        Array(members.into())
    }
}

impl FromIterator<Value> for Array {
    #[inline]
    fn from_iter<I: IntoIterator<Item = Value>>(members: I) -> Self {
        Array(members.into_iter().collect())
    }
}
