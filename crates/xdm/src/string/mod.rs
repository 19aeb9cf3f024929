//! [`Str`], a string in 16 bytes. Text of up to 15 bytes is *inline*: stored in those bytes, with no allocation. Longer
//! text is *shared*: a slice of a reference-counted buffer, so that a substring needs no copy.
//!
//! The two forms are a union, told apart by the lowest bit. A safe enum would make every `Value` 32 bytes, not 24.
#![allow(unsafe_code)]

mod measure;
mod packed;

use std::any::Any;
use std::cell::{Cell, UnsafeCell};
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::ops::{Deref, Range};
use std::rc::Rc;
use std::sync::Arc;

use self::measure::{CharIndex, Measured};
use self::packed::{CAPACITY as INLINE_CAPACITY, Packed};

/// A slice stores its length as a `u32`. This length means "the whole buffer", for strings of 4 GiB or more.
const WHOLE: u32 = u32::MAX;
/// From this many bytes on, a string that has to be copied to grow gets spare capacity for the next additions. A
/// shorter one is cheap enough to copy each time.
const MIN_LEN_FOR_SPARE_ROOM: usize = 256;
/// Only a shorter string gets room at its front, so that its offsets always fit a `u32`.
const MAX_LEN_FOR_FRONT_ROOM: usize = 1 << 29;

const _: () = assert!(cfg!(target_endian = "little"), "the inline mark is the low bit of the buffer pointer");
const _: () = assert!(size_of::<Str>() == 16);

/// A string that is cheap to copy and to slice. Text of up to 15 bytes is always inline and padded with zeros, so two
/// short strings compare as integers.
///
/// The bytes are those of a [`Form`]. They are declared as two words because Rust then passes them in machine
/// registers.
#[repr(C)]
pub struct Str(MaybeUninit<u64>, MaybeUninit<u64>, PhantomData<Rc<Buffer>>);

#[repr(C)]
union Form {
    /// The bytes of a [`Packed`].
    inline: [u8; 16],
    shared: ManuallyDrop<Slice>,
}

#[derive(Clone)]
#[repr(C)]
struct Slice {
    buffer: Rc<Buffer>,
    start: u32,
    len: u32,
}

pub(crate) struct Buffer {
    /// Points into `owner`.
    text: Cell<*const str>,
    owner: Owner,
    /// How many bytes at the start of an owned text are padding that no slice sees, so that text can be put there.
    front_room: Cell<u32>,
    measured: Cell<Measured>,
    char_index: Cell<Option<Box<CharIndex>>>,
}

enum Owner {
    /// Text that the buffer owns. Each slice sees only its own range, so text can be appended in the unused capacity
    /// even while the buffer is shared.
    Own(UnsafeCell<String>),
    /// Text that belongs to something else, such as a tree.
    Other { _keep_alive: Arc<dyn Any> },
}

impl Buffer {
    fn new(text: *const str, owner: Owner, front_room: u32) -> Rc<Self> {
        let (measured, char_index) = Default::default();
        Rc::new(Buffer { text: Cell::new(text), owner, front_room: Cell::new(front_room), measured, char_index })
    }

    /// A buffer over text that `owner` holds.
    pub(crate) fn borrowing<T: 'static>(owner: Arc<T>, text: fn(&T) -> &str) -> Rc<Self> {
        Buffer::new(text(&owner), Owner::Other { _keep_alive: owner }, 0)
    }

    #[inline]
    fn text(&self) -> &str {
        // SAFETY: `owner` keeps the text alive and in place; `Slice::push_str` refreshes the pointer when it moves.
        unsafe { &*self.text.get() }
    }
}

impl Slice {
    #[inline]
    fn text(&self) -> &str {
        let text = self.buffer.text();
        if self.len == WHOLE {
            return text;
        }
        // SAFETY: `Str::within` checked this range, and the text of a buffer only ever grows.
        unsafe { text.get_unchecked(self.start as usize..self.start as usize + self.len as usize) }
    }

    /// The string behind the buffer, if it is the buffer's own and this slice reaches its end.
    #[inline]
    fn extensible(&self) -> Option<&UnsafeCell<String>> {
        let Owner::Own(own) = &self.buffer.owner else { return None };
        (self.start as usize + self.text().len() == self.buffer.text().len()).then_some(own)
    }

    /// Like [`Slice::extensible`], if `more` bytes can be appended in place. Either they fit the unused capacity, or no
    /// other slice points into the text, so that it may move.
    #[inline]
    fn with_room_for(&self, more: usize) -> Option<&UnsafeCell<String>> {
        let (own, end) = (self.extensible()?, self.buffer.text().len() + more);
        // SAFETY: the string itself is borrowed only here and in `push_str`, and never at the same time.
        let is_spare = end < WHOLE as usize && end <= unsafe { (*own.get()).capacity() };
        (is_spare || self.start == 0 && Rc::strong_count(&self.buffer) == 1).then_some(own)
    }

    /// Appends in place. Returns false, and changes nothing, if the text would have to be copied.
    fn push_str(&mut self, more: &str) -> bool {
        let Some(own) = self.with_room_for(more.len()) else { return false };
        // SAFETY: as above. Either this is the only slice, or the text stays where it is and as it is.
        let own = unsafe { &mut *own.get() };
        own.push_str(more);
        self.buffer.text.set(own.as_str());
        self.len = u32::try_from(own.len() - self.start as usize).unwrap_or(WHOLE);
        if self.len == WHOLE {
            self.buffer.measured.take();
        }
        true
    }

    /// Whether the buffer owns its text, and this slice starts where that does.
    fn is_at_front(&self) -> bool {
        matches!(self.buffer.owner, Owner::Own(_)) && self.start == self.buffer.front_room.get()
    }

    /// Prepends in place. Returns false, and changes nothing, if the text would have to be copied.
    fn push_front(&mut self, before: &str) -> bool {
        let (Owner::Own(own), true) = (&self.buffer.owner, self.is_at_front()) else { return false };
        let Some(start) = (self.start as usize).checked_sub(before.len()) else { return false };
        // SAFETY: these bytes are within the string, and are padding, so no slice refers to them. They are all ASCII, so
        // the text stays valid UTF-8.
        unsafe {
            (*own.get()).as_mut_vec().as_mut_ptr().add(start).copy_from_nonoverlapping(before.as_ptr(), before.len())
        };
        (self.start, self.len) = (start as u32, self.len + before.len() as u32);
        self.buffer.front_room.set(self.start);
        true
    }
}

impl Str {
    pub const EMPTY: Str = Str::inline(Packed::EMPTY);

    #[inline(always)]
    const fn inline(Packed(packed): Packed) -> Str {
        Str(MaybeUninit::new(packed as u64), MaybeUninit::new((packed >> 64) as u64), PhantomData)
    }

    #[inline(always)]
    fn shared(slice: Slice) -> Str {
        // SAFETY: the two have one size, and a `Str` may hold any bytes.
        unsafe { std::mem::transmute(Form { shared: ManuallyDrop::new(slice) }) }
    }

    #[inline(always)]
    fn form_mut(&mut self) -> &mut Form {
        // SAFETY: a `Str` always holds a `Form`, and is aligned at least as strictly.
        unsafe { &mut *(&raw mut *self).cast() }
    }

    #[inline]
    fn short(text: &str) -> Self {
        Str::inline(Packed::of(text.as_bytes()))
    }

    /// The bytes `range` of a text as an inline string, if they fit one.
    #[inline(always)]
    pub(crate) fn short_part(text: &str, range: Range<usize>) -> Option<Self> {
        let part = Some(&text[range.clone()]).filter(|part| Str::fits_inline(part))?;
        Some(match text.as_bytes()[range.start..].first_chunk() {
            Some(block) => Str::inline(Packed::first(u128::from_le_bytes(*block), part.len())),
            None => Str::short(part),
        })
    }

    #[inline(always)]
    fn packed(&self) -> Option<Packed> {
        self.repr().ok().map(|bytes| Packed(u128::from_le_bytes(*bytes)))
    }

    /// The part `range` of a buffer, without copying it unless it is short.
    #[inline(always)]
    pub(crate) fn within(buffer: &Rc<Buffer>, range: Range<usize>) -> Self {
        if let Some(short) = Str::short_part(buffer.text(), range.clone()) {
            return short;
        }
        if range.end >= WHOLE as usize {
            return buffer.text()[range].into();
        }
        let slice = Slice { buffer: buffer.clone(), start: range.start as u32, len: range.len() as u32 };
        Str::shared(slice)
    }

    #[inline]
    fn fits_inline(text: &str) -> bool {
        text.len() <= INLINE_CAPACITY
    }

    /// The bytes of an inline string, or the slice of a shared one.
    #[inline]
    fn repr(&self) -> Result<&[u8; 16], &Slice> {
        // SAFETY: the first byte is initialised in both forms, and odd only when inline, as buffers are aligned.
        unsafe {
            let form = &raw const *self as *const Form;
            if *form.cast::<u8>() & 1 == 1 { Ok(&(*form).inline) } else { Err(&(*form).shared) }
        }
    }

    #[inline]
    pub fn as_str(&self) -> &str {
        match self.repr() {
            // SAFETY: the bytes are whole characters of a `str`, of which only ASCII letters may have changed.
            Ok(bytes) => unsafe { str::from_utf8_unchecked(&bytes[1..=usize::from(bytes[0] >> 1 & 15)]) },
            Err(slice) => slice.text(),
        }
    }

    /// The byte range `range`, sharing this string's buffer.
    #[inline]
    pub fn slice(&self, range: Range<usize>) -> Str {
        match self.repr() {
            Ok(bytes) => {
                assert!(self.as_str().get(range.clone()).is_some(), "a slice must lie between characters");
                Str::inline(Packed(u128::from_le_bytes(*bytes)).slice(range))
            }
            Err(slice) => {
                assert!(range.end <= slice.text().len(), "a slice must lie within its string");
                Str::within(&slice.buffer, slice.start as usize + range.start..slice.start as usize + range.end)
            }
        }
    }

    /// `part` as a string, sharing this string's buffer if it lies within it.
    #[inline]
    pub fn share(&self, part: &str) -> Str {
        let start = (part.as_ptr() as usize).wrapping_sub(self.as_ptr() as usize);
        if start <= self.len() && part.len() <= self.len() - start {
            self.slice(start..start + part.len())
        } else {
            part.into()
        }
    }

    /// The length in characters. Repeated calls on a long string are O(1).
    #[inline]
    pub fn char_count(&self) -> usize {
        match self.repr() {
            Ok(_) if self.is_short_ascii() => self.len(),
            Ok(_) => self.chars().count(),
            Err(slice) => slice.measure().chars,
        }
    }

    #[inline(always)]
    fn is_short_ascii(&self) -> bool {
        self.packed().is_some_and(Packed::is_ascii)
    }

    /// The fast path of `upper-case` and `lower-case`, for inline ASCII text. `None` for any other.
    #[inline]
    pub fn short_in_case(&self, is_upper: bool) -> Option<Str> {
        let ascii = self.packed().filter(|packed| packed.is_ascii())?;
        Some(Str::inline(ascii.switch_case(if is_upper { b'a' } else { b'A' })))
    }

    /// The concatenation of two strings, if it fits inline.
    #[inline(always)]
    pub fn short_joined(&self, more: &Str) -> Option<Str> {
        self.packed()?.joined(more.packed()?).map(Str::inline)
    }

    /// The byte offset of a character, or the length if there are fewer. Calls for nearby characters are O(1).
    #[inline]
    pub fn byte_offset(&self, char_index: usize) -> usize {
        if self.is_short_ascii() { char_index.min(self.len()) } else { self.find_char(char_index) }
    }

    fn find_char(&self, char_index: usize) -> usize {
        match self.repr() {
            Ok(_) => self.char_indices().nth(char_index).map_or(self.len(), |(at, _)| at),
            Err(slice) => slice.find_char(char_index),
        }
    }

    /// Appends another string, by extending whichever of the two is the longer.
    #[inline]
    pub fn join(&mut self, mut more: Str) -> crate::Result<()> {
        if more.len() < MIN_LEN_FOR_SPARE_ROOM.max(self.len()) {
            return self.append(&more);
        }
        // SAFETY: a string this long is shared.
        let slice = unsafe { &mut *more.form_mut().shared };
        if self.is_empty() || slice.push_front(self) {
            *self = more;
        } else if slice.is_at_front() && slice.text().len() < MAX_LEN_FOR_FRONT_ROOM {
            crate::limits::allocate(2 * slice.text().len())?;
            *self = Str::with_room([self, slice.text()], slice.text().len() / 2);
        } else {
            self.append(&more)?;
        }
        Ok(())
    }

    /// Two texts, one after the other, with `front_room` bytes to spare before them and some after.
    fn with_room(parts: [&str; 2], front_room: usize) -> Str {
        let len = parts[0].len() + parts[1].len();
        let mut own = String::with_capacity(front_room + len * 3 / 2);
        own.extend(std::iter::repeat_n(' ', front_room));
        own.extend(parts);
        let buffer = Buffer::new(own.as_str(), Owner::Own(own.into()), front_room as u32);
        let len = u32::try_from(len).unwrap_or(WHOLE);
        Str::shared(Slice { buffer, start: front_room as u32, len })
    }

    /// Appends, if the run's limits allow it.
    #[inline]
    pub fn append(&mut self, more: &str) -> crate::Result<()> {
        let total = self.len() + more.len();
        if total >= crate::limits::LARGE {
            let is_own = self.repr().is_err_and(|slice| slice.with_room_for(more.len()).is_some());
            crate::limits::grow(total, if is_own { more.len() } else { total })?;
        }
        self.push_str(more);
        Ok(())
    }

    /// Appends, in place if this is the only owner of its buffer or the buffer has room after it.
    pub fn push_str(&mut self, more: &str) {
        if let Some(packed) = self.packed() {
            if Str::fits_inline(more)
                && let Some(joined) = packed.joined(Packed::of(more.as_bytes()))
            {
                *self = Str::inline(joined);
                return;
            }
        } else {
            // SAFETY: `repr` said that the string is shared.
            let slice = unsafe { &mut *self.form_mut().shared };
            if slice.push_str(more) {
                return;
            }
            // This string could not grow in place, as when a map still holds it. It is likely to be extended again, so
            // the copy gets spare capacity.
            if slice.text().len() >= MIN_LEN_FOR_SPARE_ROOM && slice.extensible().is_some() {
                let grows_at_front =
                    slice.start > 0 && slice.is_at_front() && slice.text().len() + more.len() < MAX_LEN_FOR_FRONT_ROOM;
                *self = Str::with_room([slice.text(), more], if grows_at_front { slice.text().len() / 2 } else { 0 });
                return;
            }
        }
        *self = [self.as_str(), more].concat().into();
    }
}

impl From<&str> for Str {
    #[inline]
    fn from(text: &str) -> Self {
        #[inline(never)]
        fn long(text: &str) -> Str {
            text.to_owned().into()
        }
        if Str::fits_inline(text) { Str::short(text) } else { long(text) }
    }
}

impl From<String> for Str {
    fn from(own: String) -> Self {
        if Str::fits_inline(&own) {
            return Str::short(&own);
        }
        let len = u32::try_from(own.len()).unwrap_or(WHOLE);
        let buffer = Buffer::new(own.as_str(), Owner::Own(own.into()), 0);
        Str::shared(Slice { buffer, start: 0, len })
    }
}

impl From<std::borrow::Cow<'_, str>> for Str {
    fn from(text: std::borrow::Cow<'_, str>) -> Self {
        match text {
            std::borrow::Cow::Borrowed(text) => text.into(),
            std::borrow::Cow::Owned(text) => text.into(),
        }
    }
}

impl From<char> for Str {
    fn from(c: char) -> Self {
        Str::short(c.encode_utf8(&mut [0; 4]))
    }
}

impl Clone for Str {
    #[inline]
    fn clone(&self) -> Self {
        match self.repr() {
            Ok(bytes) => Str::inline(Packed(u128::from_le_bytes(*bytes))),
            Err(slice) => Str::shared(slice.clone()),
        }
    }
}

impl Drop for Str {
    #[inline]
    fn drop(&mut self) {
        if self.repr().is_err() {
            // SAFETY: the string is shared, and is not used again.
            unsafe { ManuallyDrop::drop(&mut self.form_mut().shared) }
        }
    }
}

impl Default for Str {
    fn default() -> Self {
        Str::EMPTY
    }
}

impl Deref for Str {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        self.as_str()
    }
}

impl PartialEq for Str {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (self.repr(), other.repr()) {
            (Ok(a), Ok(b)) => a.as_chunks::<8>().0.iter().zip(b.as_chunks().0).all(|(a, b)| a == b),
            (Err(a), Err(b)) => a.text() == b.text(),
            _ => false,
        }
    }
}

impl Eq for Str {}

impl Hash for Str {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self.repr() {
            Ok(bytes) => state.write_u128(u128::from_le_bytes(*bytes)),
            Err(slice) => state.write(slice.text().as_bytes()),
        }
    }
}

impl fmt::Write for Str {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.push_str(text);
        Ok(())
    }
}

impl fmt::Display for Str {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

impl fmt::Debug for Str {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}
