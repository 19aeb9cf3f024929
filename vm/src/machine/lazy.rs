//! Lazy sequences.
//!
//! A lazy sequence is a chain of *links*. Each holds a *piece*, which is some items that are already computed, and the
//! last also holds the producer that computes the next piece.
//!
//! A reader holds only the link that it has reached. With one reader, the links behind it are freed and memory stays
//! flat. With several, each piece is computed once, and kept until the slowest has passed it.
//!
//! A reader that asks for items by position gathers the pieces into the first link, and then finds each item at once.

use std::cell::RefCell;
use std::rc::Rc;

use xq4_xdm::{Error, Result, Value, bail, deep, drop_nested};

use crate::Context;

/// Computes a sequence piece by piece.
pub trait Producer {
    /// The next piece, which may have any number of items. `None` at the end.
    fn next(&mut self, cx: &mut Context) -> Result<Option<Value>>;
}

impl<F: FnMut(&mut Context) -> Result<Option<Value>>> Producer for F {
    fn next(&mut self, cx: &mut Context) -> Result<Option<Value>> {
        self(cx)
    }
}

#[derive(Default)]
struct Link {
    items: Value,
    rest: Rest,
}

#[derive(Default)]
enum Rest {
    Pending(Box<dyn Producer>),
    /// The next link, or the stored remainder.
    Computed(Value),
    /// All that follows the first so many items of this other link. A slice shares the rest of its original this way.
    After(Value, usize),
    Failed(Error),
    #[default]
    BeingComputed,
}

impl Drop for Link {
    fn drop(&mut self) {
        drop_nested(std::mem::take(&mut self.rest));
    }
}

/// A lazy sequence. Only a native that is declared `lazy` may return one.
pub fn new(producer: impl Producer + 'static) -> Value {
    link(Value::Empty, Rest::Pending(Box::new(producer)))
}

fn link(items: Value, rest: Rest) -> Value {
    Value::State(Rc::new(RefCell::new(Link { items, rest })))
}

/// The first link of a lazy sequence, and whether this is its only reader. `None` for a stored sequence.
fn link_of(sequence: &Value) -> Option<(&RefCell<Link>, bool)> {
    let Value::State(state) = sequence else { return None };
    Some((state.downcast_ref()?, Rc::strong_count(state) == 1))
}

/// The sequence after the first `passed` items of a link, if the link has gathered more than those.
fn items_after(sequence: &Value, passed: usize) -> Option<Value> {
    let own = link_of(sequence)?.0.borrow();
    let len = own.items.len();
    (len > passed).then(|| link(own.items.slice(passed..len), Rest::After(sequence.clone(), len)))
}

/// Adds pieces to the first link until it has `wanted` items, or all that there are. False if there may be more.
fn gather(sequence: &Value, wanted: usize, cx: &mut Context) -> Result<bool> {
    let Some((cell, _)) = link_of(sequence) else { return Ok(true) };
    while cell.borrow().items.len() < wanted {
        cx.tick()?;
        let mut next = sequence.clone();
        advance(&mut next, cx)?;
        let own = &mut *cell.borrow_mut();
        own.rest = Rest::Computed(Value::Empty);
        let Some((other, is_unshared)) = link_of(&next) else { return own.items.append(next).map(|()| true) };
        let mut other = other.borrow_mut();
        let items = other.items.clone();
        own.rest = if is_unshared { std::mem::take(&mut other.rest) } else { Rest::After(next.clone(), items.len()) };
        own.items.append(items)?;
    }
    Ok(false)
}

/// A sequence in stored form if it turns out to be short. An error in it still waits until its item is read.
pub(crate) fn store_if_short(sequence: Value, cx: &mut Context) -> Result<Value> {
    const SHORT: usize = 1 << 12;
    match (gather(&sequence, SHORT, cx), link_of(&sequence)) {
        (Ok(true), Some((cell, _))) => Ok(cell.borrow().items.clone()),
        (Err(error), _) if error.is_fatal => Err(error),
        _ => Ok(sequence),
    }
}

/// Moves `sequence` past its first link. An unshared link is refilled in place.
fn advance(sequence: &mut Value, cx: &mut Context) -> Result<()> {
    let Some((cell, is_unshared)) = link_of(sequence) else { return Ok(()) };
    let rest = std::mem::take(&mut cell.borrow_mut().rest);
    let next = match rest {
        Rest::Pending(mut producer) => match producer.next(cx) {
            Ok(Some(items)) if is_unshared => {
                let own = &mut *cell.borrow_mut();
                (own.items, own.rest) = (items, Rest::Pending(producer));
                return Ok(());
            }
            Ok(Some(items)) => Ok(link(items, Rest::Pending(producer))),
            Ok(None) => Ok(Value::Empty),
            Err(error) => Err(error),
        },
        Rest::Computed(next) => Ok(next),
        Rest::After(mut other, passed) => match items_after(&other, passed) {
            Some(more) => Ok(more),
            None => deep(|| advance(&mut other, cx)).map(|()| other),
        },
        Rest::Failed(error) => Err(error),
        Rest::BeingComputed => bail!(XQDY0054, "a sequence depends on itself"),
    };
    cell.borrow_mut().rest = next.clone().map_or_else(Rest::Failed, Rest::Computed);
    *sequence = next?;
    Ok(())
}

/// Copies the next item to `item`. `index` counts the items of the current link that have been read. False at the end.
pub(crate) fn next_item(sequence: &mut Value, index: &mut i64, item: &mut Value, cx: &mut Context) -> Result<bool> {
    loop {
        let at = *index as usize;
        *index += 1;
        let Some((cell, _)) = link_of(sequence) else { return Ok(item.assign_item(sequence, at)) };
        if item.assign_item(&cell.borrow().items, at) {
            return Ok(true);
        }
        advance(sequence, cx)?;
        *index = 0;
    }
}

/// Takes the first piece off a sequence, which need not be lazy. `None` at the end.
pub fn next_piece(sequence: &mut Value, cx: &mut Context) -> Result<Option<Value>> {
    while let Some((cell, is_unshared)) = link_of(sequence) {
        let items = if is_unshared { cell.borrow_mut().items.take() } else { cell.borrow().items.clone() };
        if !items.is_empty() {
            if !is_unshared {
                *sequence = link(Value::Empty, Rest::After(sequence.take(), items.len()));
            }
            return Ok(Some(items));
        }
        advance(sequence, cx)?;
    }
    Ok(Some(sequence.take()).filter(|rest| !rest.is_empty()))
}

/// The items after the first `skipped`. With a `count`, that many are computed and stored; without, the rest stays lazy.
pub fn slice(mut sequence: Value, mut skipped: usize, count: Option<usize>, cx: &mut Context) -> Result<Value> {
    let (mut taken, wanted) = (Value::Empty, count.unwrap_or(usize::MAX));
    // Whoever else holds the sequence keeps the skipped items alive anyway.
    if skipped > 0 && link_of(&sequence).is_some_and(|(_, is_unshared)| !is_unshared) {
        gather(
            &sequence,
            count.map_or(skipped, |count| if count == 0 { 0 } else { skipped.saturating_add(count) }),
            cx,
        )?;
    }
    while let Some((cell, _)) = link_of(&sequence).filter(|_| taken.len() < wanted) {
        let own = cell.borrow();
        if count.is_none() && skipped <= own.items.len() {
            let rest = match &own.rest {
                Rest::After(other, passed) => Rest::After(other.clone(), *passed),
                _ => Rest::After(sequence.clone(), own.items.len()),
            };
            return Ok(link(own.items.slice(skipped..usize::MAX), rest));
        }
        taken.append(own.items.slice(skipped..skipped.saturating_add(wanted - taken.len())))?;
        skipped = skipped.saturating_sub(own.items.len());
        drop(own);
        if taken.len() < wanted {
            cx.tick()?;
            advance(&mut sequence, cx)?;
        }
    }
    taken.append(sequence.slice(skipped..skipped.saturating_add(wanted - taken.len())))?;
    Ok(taken)
}

/// All the items of a sequence, stored.
#[inline(never)]
pub fn force(mut sequence: Value, cx: &mut Context) -> Result<Value> {
    let mut all = Value::Empty;
    while let Some(items) = next_piece(&mut sequence, cx)? {
        cx.tick()?;
        all.append(items)?;
    }
    Ok(all)
}

/// Whether all the items of a sequence have been computed. That is true of any stored sequence.
pub(crate) fn has_ended(sequence: &Value) -> bool {
    let mut sequence = sequence.clone();
    while let Some((cell, _)) = link_of(&sequence) {
        let rest = match &cell.borrow().rest {
            Rest::Computed(rest) | Rest::After(rest, _) => rest.clone(),
            Rest::Pending(_) | Rest::Failed(_) | Rest::BeingComputed => return false,
        };
        sequence = rest;
    }
    true
}
