//! Atomic values with the equality and the order of XML Schema, which are not those of XPath.

use std::cmp::Ordering;

use xq4_xdm::atomic::{NANOS_PER_DAY, binary, float};
use xq4_xdm::{AtomicType as T, DateTime, Duration, QName, chars, ns};

use super::{Bindings, Flaw, Numeral};

/// Each `T` is a primitive type. Values of different primitive types are never equal.
#[derive(Clone)]
pub enum Atom<'a> {
    Text(T, &'a str),
    Boolean(bool),
    Decimal(Numeral<'a>),
    Floating(T, f64),
    Duration(Duration),
    Calendar(T, DateTime),
    Binary(T, Vec<u8>),
    Name(T, QName),
}

/// No UTF-8 text has this byte.
const END_OF_TEXT: u8 = 0xFF;

impl<'a> Atom<'a> {
    /// Reads text whose whitespace is already normalized.
    #[inline]
    pub fn parse(ty: T, text: &'a str, bindings: &Bindings) -> Result<Atom<'a>, Flaw> {
        let too_large = |_| Flaw::TooLarge(ty);
        let atom = match ty {
            T::AnyUri => Some(Atom::Text(ty, text)),
            T::AnyAtomic | T::UntypedAtomic => Some(Atom::Text(T::String, text)),
            _ if ty.derives_from(T::String) => is_valid_string(ty, text).then_some(Atom::Text(T::String, text)),
            _ if ty.derives_from(T::Decimal) => Numeral::parse(text, ty != T::Decimal).map(Atom::Decimal),
            T::Boolean => {
                matches!(text, "true" | "1" | "false" | "0").then(|| Atom::Boolean(matches!(text, "true" | "1")))
            }
            T::Double => float::parse(text).map(|number| Atom::Floating(ty, number)),
            T::Float => float::parse::<f32>(text).map(|number| Atom::Floating(ty, number.into())),
            T::HexBinary => binary::parse_hex(text).map(|bytes| Atom::Binary(ty, bytes)),
            T::Base64Binary => binary::parse_base64(text).map(|bytes| Atom::Binary(ty, bytes)),
            T::QName | T::Notation => Some(Atom::Name(ty, Atom::expand(text, bindings)?)),
            _ if ty.is_calendar() => {
                let value = DateTime::parse(text, ty).transpose().map_err(too_large)?;
                value.map(|value| Atom::Calendar(ty.primitive(), value))
            }
            _ => Duration::parse(text, ty).transpose().map_err(too_large)?.map(Atom::Duration),
        };
        atom.ok_or(Flaw::Lexical(ty))
    }

    /// Reads an `xs:QName`.
    pub fn expand(text: &str, bindings: &Bindings) -> Result<QName, Flaw> {
        let (prefix, local) = chars::split_qname(text).ok_or(Flaw::Lexical(T::QName))?;
        let bound = bindings.iter().rfind(|(bound, _)| bound == prefix).map_or("", |(_, uri)| uri);
        match if prefix == "xml" { ns::XML } else { bound } {
            "" if !prefix.is_empty() => Err(Flaw::UndeclaredPrefix),
            uri => Ok(QName::new(prefix, uri, local)),
        }
    }

    /// A copy that borrows nothing, for the types that have an order.
    pub fn into_bound(self) -> Option<Atom<'static>> {
        match self {
            Atom::Decimal(numeral) => Some(Atom::Decimal(numeral.into_owned())),
            Atom::Floating(ty, number) => Some(Atom::Floating(ty, number)),
            Atom::Duration(duration) => Some(Atom::Duration(duration)),
            Atom::Calendar(ty, value) => Some(Atom::Calendar(ty, value)),
            _ => None,
        }
    }

    /// What the length facets measure. Names have no length, and pass them all.
    pub fn length(&self) -> Option<usize> {
        match self {
            Atom::Text(_, text) => Some(text.chars().count()),
            Atom::Binary(_, bytes) => Some(bytes.len()),
            _ => None,
        }
    }

    /// The order is partial: a month is neither shorter nor longer than 30 days.
    pub fn compare(&self, other: &Atom) -> Option<Ordering> {
        match (self, other) {
            (Atom::Decimal(a), Atom::Decimal(b)) => Some(a.compare(b)),
            (Atom::Floating(_, a), Atom::Floating(_, b)) => a.partial_cmp(b),
            (Atom::Calendar(_, a), Atom::Calendar(_, b)) => {
                agreed([-14 * 60, 14 * 60].map(|timezone| a.instant(timezone).cmp(&b.instant(timezone))))
            }
            (Atom::Duration(a), Atom::Duration(b)) => {
                let starts = [(1696, 9), (1697, 2), (1903, 3), (1903, 7)];
                agreed(starts.map(|start| end_of(*a, start).cmp(&end_of(*b, start))))
            }
            _ => None,
        }
    }

    /// Appends bytes that no unequal value starts with. Those of a string end with its text and one more byte.
    #[inline]
    pub fn write_key(&self, key: &mut Vec<u8>) {
        let mut write = |ty: T, parts: &[&[u8]]| {
            key.push(ty as u8);
            parts.iter().for_each(|part| key.extend_from_slice(part));
        };
        match self {
            Atom::Text(ty, text) => write(*ty, &[text.as_bytes(), &[END_OF_TEXT]]),
            Atom::Boolean(truth) => write(T::Boolean, &[&[u8::from(*truth)]]),
            Atom::Decimal(Numeral { is_negative, whole, fraction }) => {
                let point = if *is_negative { b"-" } else { b"+" };
                write(T::Decimal, &[whole.as_bytes(), point, fraction.as_bytes(), &[END_OF_TEXT]]);
            }
            // Adding zero turns -0 into 0.
            Atom::Floating(ty, number) => write(*ty, &[&(number + 0.0).to_le_bytes()]),
            Atom::Duration(value) => write(T::Duration, &[&value.months().to_le_bytes(), &value.nanos().to_le_bytes()]),
            Atom::Calendar(ty, value) => {
                write(*ty, &[&value.instant(0).to_le_bytes(), &[u8::from(value.timezone.is_some())]]);
            }
            Atom::Binary(ty, bytes) => write(*ty, &[&bytes.len().to_le_bytes(), bytes]),
            Atom::Name(ty, name) => {
                write(*ty, &[name.uri().as_bytes(), &[END_OF_TEXT], name.local().as_bytes(), &[END_OF_TEXT]]);
            }
        }
    }
}

/// The order that all the trials give, if they give the same.
fn agreed<const N: usize>(trials: [Ordering; N]) -> Option<Ordering> {
    trials.iter().all(|order| *order == trials[0]).then_some(trials[0])
}

/// The instant at which a duration ends if it starts with a given year and month.
fn end_of(duration: Duration, (year, month): (i128, i128)) -> i128 {
    const MONTHS_PER_CYCLE: i128 = 400 * 12;
    const DAYS_PER_CYCLE: i128 = 146_097;
    let months = year * 12 + month - 1 + i128::from(duration.months());
    let (cycles, months) = (months.div_euclid(MONTHS_PER_CYCLE), months.rem_euclid(MONTHS_PER_CYCLE));
    let first = DateTime { year: (months / 12) as i32, month: (months % 12) as u8 + 1, day: 1, ..DateTime::REFERENCE };
    (cycles * DAYS_PER_CYCLE + i128::from(first.epoch_day())) * NANOS_PER_DAY + duration.nanos()
}

#[inline]
fn is_valid_string(ty: T, text: &str) -> bool {
    let is_token = || !text.is_empty() && text.chars().all(|c| c == ':' || chars::is_name_char(c));
    match ty {
        T::NcName | T::Id | T::IdRef | T::Entity => chars::is_ncname(text),
        T::NmToken => is_token(),
        T::Name => is_token() && text.starts_with(|c| c == ':' || chars::is_name_start(c)),
        T::Language => xq4_xdm::atomic::cast_text(&text.into(), ty, xq4_xdm::Namespaces::PREDECLARED).is_ok(),
        _ => true,
    }
}
