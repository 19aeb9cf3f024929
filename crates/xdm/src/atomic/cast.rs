//! Casting between atomic types.

use super::{AtomicType as T, DateTime, Decimal, Duration, binary, float};
use crate::{Error, IBig, Namespaces, Result, Str, Value, bail, chars, err};

/// The result of casting an atomic item to `xs:string`.
pub fn canonical(atom: &Value) -> Str {
    match atom {
        Value::String(_, text) => text.clone(),
        Value::Boolean(b) => if *b { "true" } else { "false" }.into(),
        Value::Integer(n) | Value::DerivedInteger(_, n) => itoa::Buffer::new().format(*n).into(),
        Value::Double(x) => float::format(*x),
        Value::Float(x) => float::format(*x),
        Value::DateTime(ty, value) => value.format(*ty).into(),
        Value::Duration(ty, value) => value.format(*ty).into(),
        Value::QName(name) => name.to_string().into(),
        Value::Labelled(item) => canonical(&item.plain),
        Value::Binary(T::HexBinary, bytes) => binary::format_hex(bytes).into(),
        Value::Binary(_, bytes) => binary::format_base64(bytes).into(),
        _ => {
            let mut text = Str::EMPTY;
            let _ = atom.as_decimal().map(|decimal| decimal.write(&mut text));
            text
        }
    }
}

/// The result of `fn:number` for an atomic item or the empty sequence.
#[inline]
pub fn number(atom: &Value) -> f64 {
    match atom {
        Value::String(T::AnyUri, _) => None,
        Value::String(_, text) => float::parse(chars::trim(text)),
        Value::Boolean(b) => Some(f64::from(*b)),
        _ => atom.as_double(),
    }
    .unwrap_or(f64::NAN)
}

/// Casts an atomic item. `namespaces` resolve the prefix in a cast to `xs:QName`.
pub fn cast(atom: &Value, target: T, namespaces: &Namespaces) -> Result<Value> {
    let source = atom.atomic_type().ok_or_else(|| forbidden(atom, target))?;
    if source == target || matches!(target, T::AnyAtomic | T::Numeric) && source.derives_from(target) {
        return Ok(atom.clone());
    }
    let primitive = target.primitive();
    Ok(match (atom, primitive) {
        (_, T::Error) => return Err(invalid(atom, target)),
        (_, T::Numeric) => cast(atom, T::Double, namespaces)?,
        (_, T::String | T::UntypedAtomic) => cast_text(&canonical(atom), target, namespaces)?,
        (Value::String(_, text), _) if source != T::AnyUri => cast_text(text, target, namespaces)?,
        (Value::Boolean(b), T::Double | T::Float | T::Decimal) => cast(&i64::from(*b).into(), target, namespaces)?,
        (_, T::Boolean) if atom.is_numeric() => atom.truth()?.into(),
        (_, T::Double) if atom.is_numeric() => number(atom).into(),
        (Value::Double(x), T::Float) => (*x as f32).into(),
        (Value::Integer(n), T::Float) => (*n as f32).into(),
        (_, T::Float) if atom.is_numeric() => atom.as_decimal().map(|decimal| decimal.to_f32()).into(),
        (Value::Double(x), T::Decimal) if target == T::Integer && x.abs() < 9e18 => Value::Integer(*x as i64),
        (_, T::Decimal) if atom.is_numeric() => {
            let decimal = atom.as_decimal().or_else(|| Decimal::from_f64(number(atom)));
            let decimal = decimal.ok_or_else(|| invalid(atom, target).recode("FOCA0002"))?;
            match target {
                T::Decimal => decimal.into(),
                _ => restrict_integer(decimal.to_integer(), target).ok_or_else(|| invalid(atom, target))?,
            }
        }
        (Value::Duration(_, duration), T::Duration) => Value::Duration(target, duration.restrict(target)),
        (Value::DateTime(_, value), _)
            if target.is_calendar()
                && (source.primitive() == T::DateTime || source == T::Date && target != T::Time) =>
        {
            if target == T::DateTimeStamp && value.timezone.is_none() {
                return Err(invalid(atom, target));
            }
            Value::DateTime(target, value.restrict(target))
        }
        (Value::Binary(_, bytes), T::HexBinary | T::Base64Binary) => Value::Binary(target, bytes.clone()),
        _ => return Err(forbidden(atom, target)),
    })
}

/// Casts a string.
pub fn cast_text(text: &Str, target: T, namespaces: &Namespaces) -> Result<Value> {
    read_text(text, target, namespaces)?.ok_or_else(|| invalid(&text.clone().into(), target))
}

/// Reads text as a value of a type. `None` if it is not a lexical form of that type.
#[inline]
pub(crate) fn read_text(text: &Str, target: T, namespaces: &Namespaces) -> Result<Option<Value>> {
    let trimmed = || chars::trim(text);
    Ok(match target.primitive() {
        T::String | T::UntypedAtomic | T::AnyUri => {
            let text = normalize_space(text, target);
            is_valid_string(&text, target).then_some(Value::String(target, text))
        }
        T::Double | T::Numeric => float::parse(trimmed()).map(Value::Double),
        T::Float => float::parse(trimmed()).map(Value::Float),
        T::Decimal
            if text.len() > 64
                && let Err(error) = super::decimal::check_numeral(trimmed()) =>
        {
            return Err(error);
        }
        T::Decimal if target == T::Decimal => Decimal::parse(trimmed()).map(Value::from),
        T::Decimal => parse_integer(trimmed()).and_then(|integer| restrict_integer(integer, target)),
        T::Boolean => match trimmed() {
            "true" | "1" => Some(Value::TRUE),
            "false" | "0" => Some(Value::FALSE),
            _ => None,
        },
        T::Duration => Duration::parse(trimmed(), target).transpose()?.map(|value| Value::Duration(target, value)),
        T::HexBinary => binary::parse_hex(trimmed()).map(Value::hex),
        T::Base64Binary => binary::parse_base64(text).map(Value::base64),
        T::QName => match namespaces.expand(text, namespaces.default_element()) {
            Err(error) if error.is("FOCA0002") => None,
            name => Some(name?.into()),
        },
        ty if ty.is_calendar() => {
            DateTime::parse(trimmed(), target).transpose()?.map(|value| Value::DateTime(target, value))
        }
        T::Error => None,
        _ => bail!(XPTY0004, "nothing can be cast to {target}"),
    })
}

/// The same value with the type `target`, as when an `xs:integer` is passed as an `xs:byte`. `None` if `target` has
/// another primitive type, or the value is outside its value space.
pub fn relabel(atom: &Value, target: T) -> Option<Value> {
    let source = atom.atomic_type().filter(|source| source.primitive() == target.primitive())?;
    let relabelled = cast(atom, target, Namespaces::PREDECLARED).ok()?;
    let restored = cast(&relabelled, source, Namespaces::PREDECLARED).ok()?;
    super::same_key(atom, &restored).then_some(relabelled)
}

fn parse_integer(text: &str) -> Option<Value> {
    text.parse()
        .map(Value::Integer)
        .ok()
        .or_else(|| Some(Decimal::parse(text).filter(|_| !text.contains('.'))?.to_integer()))
}

fn restrict_integer(integer: Value, target: T) -> Option<Value> {
    let (least, greatest) = target.integer_bounds();
    match integer {
        _ if target == T::Integer => Some(integer),
        Value::Integer(n) => (least..=greatest).contains(&n.into()).then_some(Value::DerivedInteger(target, n)),
        Value::BigInteger(_, n) => {
            let capped = i128::try_from(&*n).unwrap_or(if *n < IBig::from(0u8) { i128::MIN } else { i128::MAX });
            (least..=greatest).contains(&capped).then_some(Value::BigInteger(target, n))
        }
        _ => None,
    }
}

fn normalize_space(text: &Str, target: T) -> Str {
    match target {
        T::String | T::UntypedAtomic => text.clone(),
        T::NormalizedString => text.replace(chars::is_space, " ").into(),
        _ => text.share(&chars::collapse(text)),
    }
}

fn is_valid_string(text: &str, target: T) -> bool {
    let is_name_char = |c| c == ':' || chars::is_name_char(c);
    match target {
        T::Language => text.split('-').enumerate().all(|(index, part)| {
            (1..=8).contains(&part.len())
                && part.bytes().all(|b| b.is_ascii_alphabetic() || index > 0 && b.is_ascii_digit())
        }),
        T::NmToken => !text.is_empty() && text.chars().all(is_name_char),
        T::Name => text.starts_with(|c| c == ':' || chars::is_name_start(c)) && text.chars().all(is_name_char),
        T::NcName | T::Id | T::IdRef | T::Entity => chars::is_ncname(text),
        _ => true,
    }
}

#[cold]
fn invalid(atom: &Value, target: T) -> Error {
    err!(FORG0001, "{} is not a valid {target}", atom.describe())
}

#[cold]
fn forbidden(atom: &Value, target: T) -> Error {
    err!(XPTY0004, "{} cannot be cast to {target}", atom.describe())
}
