//! The significant decimal figures of a number of any type.

use std::fmt::LowerExp;
use std::io::Write;

use smallvec::SmallVec;
use xq4_xdm::Value;

type Buffer = SmallVec<[u8; 32]>;

/// The number 0.`digits` × 10^`point`. The digits are ASCII, with no zero at either end.
pub struct Figures {
    digits: Buffer,
    point: i64,
}

pub enum Magnitude {
    Finite(Figures),
    Infinite,
}

pub fn is_negative(value: &Value) -> bool {
    match value {
        Value::Integer(n) => *n < 0,
        Value::Double(x) => x.is_sign_negative(),
        Value::Float(x) => x.is_sign_negative(),
        Value::Decimal(d) => d.is_sign_negative() && !d.is_zero(),
        _ => value.as_decimal().is_some_and(|decimal| decimal.is_negative()),
    }
}

impl Magnitude {
    /// The absolute value of a number other than NaN, times 10^`shift`.
    pub fn of(value: &Value, shift: u8) -> Magnitude {
        let (factor, shift) = (10u16.pow(shift.into()), i64::from(shift));
        let mut itoa = itoa::Buffer::new();
        Magnitude::Finite(match value {
            Value::Double(x) => return Magnitude::of_float(x.abs() * f64::from(factor)),
            Value::Float(x) => return Magnitude::of_float(x.abs() * f32::from(factor)),
            Value::Integer(n) => Figures::new(itoa.format(*n).as_bytes(), shift),
            Value::Decimal(d) if let Ok(word) = i64::try_from(d.mantissa()) => {
                Figures::new(itoa.format(word).as_bytes(), shift - i64::from(d.scale()))
            }
            Value::Decimal(d) => Figures::new(itoa.format(d.mantissa()).as_bytes(), shift - i64::from(d.scale())),
            _ => {
                let (digits, scale) = value.as_decimal().map(|decimal| decimal.parts()).unwrap_or_default();
                Figures::new(digits.to_string().as_bytes(), shift - i64::from(scale))
            }
        })
    }

    fn of_float(x: impl LowerExp) -> Magnitude {
        let mut text = Buffer::new();
        // Writing to memory cannot fail.
        let _ = write!(text, "{x:e}");
        let Some((mantissa, exponent)) = str::from_utf8(&text).ok().and_then(|text| text.split_once('e')) else {
            return Magnitude::Infinite;
        };
        let places = mantissa.len().saturating_sub(2) as i64;
        Magnitude::Finite(Figures::new(mantissa.as_bytes(), exponent.parse().unwrap_or(0) - places))
    }
}

impl Figures {
    /// The integer that the digits in `text` make, times 10^`exponent`.
    fn new(text: &[u8], exponent: i64) -> Figures {
        let first = text.iter().position(|digit| matches!(digit, b'1'..=b'9')).unwrap_or(text.len());
        let mut digits = Buffer::from_slice(&text[first..]);
        if let Some(point) = digits.iter().position(|&byte| byte == b'.') {
            digits.remove(point);
        }
        let mut figures = Figures { point: digits.len() as i64 + exponent, digits };
        figures.trim();
        figures
    }

    fn trim(&mut self) {
        while self.digits.last() == Some(&b'0') {
            self.digits.pop();
        }
        if self.digits.is_empty() {
            self.point = 0;
        }
    }

    /// Moves the point to leave this many integer digits, and returns the exponent that makes up for it.
    pub fn scale_to(&mut self, integer_length: usize) -> i64 {
        if self.digits.is_empty() {
            return 0;
        }
        std::mem::replace(&mut self.point, integer_length as i64) - integer_length as i64
    }

    /// Rounds half to even.
    pub fn round(&mut self, places: usize) {
        if self.fraction_length() <= places {
            return;
        }
        let (last, dropped) = (self.digit(-(places as i64)), self.digit(-(places as i64) - 1));
        let is_tie = dropped == b'5' && self.fraction_length() == places + 1;
        self.digits.truncate((self.point + places as i64).max(0) as usize);
        if dropped >= b'5' && !(is_tie && last.is_multiple_of(2)) {
            while self.digits.last() == Some(&b'9') {
                self.digits.pop();
            }
            match self.digits.last_mut() {
                Some(digit) => *digit += 1,
                None => {
                    self.digits.push(b'1');
                    self.point += 1;
                }
            }
        }
        self.trim();
    }

    pub fn integer_length(&self) -> usize {
        self.point.max(0) as usize
    }

    pub fn fraction_length(&self) -> usize {
        (self.digits.len() as i64 - self.point).max(0) as usize
    }

    /// The digit that counts 10^`power`.
    #[inline]
    pub fn digit(&self, power: i64) -> u8 {
        usize::try_from(self.point - 1 - power).ok().and_then(|index| self.digits.get(index)).map_or(b'0', |&d| d)
    }
}
