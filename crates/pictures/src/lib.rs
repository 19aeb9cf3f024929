//! Picture strings for integers, numbers, dates and times, and the reading of IETF dates.
//!
//! Internal: use the `xq4` crate instead.
//!
//! A picture is parsed once into a `Send + Sync` value, whose `format` appends to a string of the caller's. The
//! caller deals with the empty sequence, and looks decimal formats up by name.
//!
//! | Function | Use |
//! |---|---|
//! | `fn:format-integer` | [`IntegerPicture`], [`Language`] |
//! | `fn:format-number`, `declare decimal-format` | [`NumberPicture`], [`DecimalFormat`] |
//! | `fn:format-date`, `fn:format-time`, `fn:format-dateTime` | [`DatePicture`], [`DateLocale`] |
//! | `fn:parse-ietf-date` | [`parse_ietf_date`] |
//!
//! ```
//! use xq4_pictures::{DecimalFormat, NumberPicture};
//!
//! let mut format = DecimalFormat::default();
//! format.set("grouping-separator", ",:'")?;
//! format.validate()?;
//! let mut out = String::new();
//! NumberPicture::parse("#,##0.00", &format)?.format(&xq4_xdm::Value::Double(1234.5), &mut out);
//! assert_eq!(out, "1'234.50");
//! # Ok::<(), xq4_xdm::Error>(())
//! ```
//!
//! The languages are English, French, German and Italian, and the calendars are AD, CE, ISO and OS. Besides digits,
//! words and roman numerals there are Latin, Greek and Cyrillic letters, kanji, and the sequences ①, ⑴ and ⒈.

mod date;
mod decimal_format;
mod digits;
mod ietf;
mod integer;
mod language;
mod number;
mod numbering;

pub use date::{DateLocale, DatePicture};
pub use decimal_format::DecimalFormat;
pub use ietf::parse_ietf_date;
pub use integer::IntegerPicture;
pub use language::Language;
pub use number::NumberPicture;

const _: () = {
    const fn is_shareable<T: Send + Sync>() {}
    is_shareable::<(IntegerPicture, NumberPicture, DecimalFormat, DatePicture, DateLocale)>()
};
