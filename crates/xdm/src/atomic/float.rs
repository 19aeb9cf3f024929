//! The lexical forms of `xs:double` and `xs:float`.

use std::fmt::{Display, LowerExp};
use std::str::FromStr;

use crate::Str;

/// Reads the lexical form, with no surrounding space.
#[inline]
pub fn parse<F: FromStr>(text: &str) -> Option<F> {
    // Rust's parser also accepts `inf`, `infinity` and `nan` in any case, which XSD does not. All of those end in a
    // letter, and no numeral does.
    let is_special = matches!(text, "INF" | "+INF" | "-INF" | "NaN");
    if is_special || text.ends_with(|c: char| c.is_ascii_digit() || c == '.') { text.parse().ok() } else { None }
}

/// The fast path for numerals of up to 15 digits with no exponent. The digits as an integer and the power of ten are
/// then both exact as doubles, so one division gives the correctly rounded value.
#[inline]
pub fn parse_short(text: &[u8]) -> Option<f64> {
    if text.len() > 15 || !text.first()?.is_ascii_digit() {
        return None;
    }
    let (mut digits, mut power, mut factor) = (0, 1, 1);
    for &byte in text {
        match byte {
            b'0'..=b'9' => (digits, power) = (digits * 10 + i64::from(byte - b'0'), power * factor),
            b'.' if factor == 1 => factor = 10i64,
            _ => return None,
        }
    }
    Some(digits as f64 / power as f64)
}

/// The result of casting to `xs:string`.
pub fn format<F: Copy + Into<f64> + Display + LowerExp + zmij::Float>(x: F) -> Str {
    let wide: f64 = x.into();
    // Numbers from 1e-6 up are written without an exponent. The `f32` nearest to 1e-6 is slightly below it, and must
    // count too.
    let least_plain = if size_of::<F>() == 4 { f64::from(1e-6f32) } else { 1e-6 };
    if wide.is_nan() {
        "NaN".into()
    } else if wide.is_infinite() {
        if wide > 0.0 { "INF" } else { "-INF" }.into()
    } else if wide == 0.0 {
        if wide.is_sign_positive() { "0" } else { "-0" }.into()
    } else if !(least_plain..1e6).contains(&wide.abs()) {
        let scientific = format!("{x:e}");
        scientific.replace('e', if scientific.contains('.') { "E" } else { ".0E" }).into()
    } else if wide.fract() == 0.0 {
        itoa::Buffer::new().format(wide as i64).into()
    } else {
        // `zmij` is fast, but writes the smallest numbers of this range with an exponent. Those go to Rust's formatter.
        match zmij::Buffer::new().format_finite(x) {
            text if text.contains('e') => x.to_string().into(),
            text => text.into(),
        }
    }
}
