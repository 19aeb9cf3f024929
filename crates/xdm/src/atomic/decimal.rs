//! Decimals of any precision. Only division rounds.

use std::cmp::Ordering;
use std::fmt;
use std::rc::Rc;

use ibig::IBig;
use ibig::ops::{Abs, DivRem, UnsignedAbs};

use crate::{Result, bail, limits};

/// The most bits that a number may have. A timeout cannot interrupt one arithmetic operation, so this limit keeps each
/// of them short.
const MAX_BITS: usize = 1 << 23;
/// The most digits that a numeral may have. Any number with this many fits in [`MAX_BITS`].
const MAX_DIGITS: usize = 2_500_000;

/// How many places a quotient has beyond those of its operands.
const DIVISION_PLACES: i64 = 18;

const POWERS_OF_TEN: [i128; 39] = {
    let mut powers = [1; 39];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

#[derive(Clone, Debug)]
pub enum Decimal {
    Small(rust_decimal::Decimal),
    /// Used only for values that `Small` cannot hold. In particular, it is never zero.
    Big(Rc<BigDecimal>),
}

/// `digits / 10^scale`, with no trailing zero after the point.
#[derive(Debug)]
pub struct BigDecimal {
    digits: IBig,
    scale: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    Floor,
    Ceiling,
    TowardZero,
    AwayFromZero,
    HalfToFloor,
    HalfToCeiling,
    HalfTowardZero,
    HalfAwayFromZero,
    HalfToEven,
}

impl Rounding {
    /// Whether a number that loses digits is rounded away from zero. `half` says how the lost digits compare with half
    /// a unit of the last place that is kept.
    #[inline]
    pub fn moves_away(self, is_negative: bool, half: Ordering, is_odd: bool) -> bool {
        match self {
            Rounding::Floor => is_negative,
            Rounding::Ceiling => !is_negative,
            Rounding::TowardZero => false,
            Rounding::AwayFromZero => true,
            _ if half.is_ne() => half.is_gt(),
            Rounding::HalfToFloor => is_negative,
            Rounding::HalfToCeiling => !is_negative,
            Rounding::HalfTowardZero => false,
            Rounding::HalfAwayFromZero => true,
            Rounding::HalfToEven => is_odd,
        }
    }

    /// The fast path of rounding, for a decimal whose digits fit 64 bits. On `None`, use [`Decimal::round`].
    #[inline(always)]
    pub fn on_short(self, decimal: &rust_decimal::Decimal, places: i64) -> Option<rust_decimal::Decimal> {
        let (digits, places) = (i64::try_from(decimal.mantissa()).ok()?, u32::try_from(places).ok()?);
        let divisor = i64::try_from(POWERS_OF_TEN[decimal.scale().checked_sub(places)? as usize]).ok()?;
        rust_decimal::Decimal::try_new(self.divide(digits.into(), divisor.into()) as i64, places).ok()
    }

    #[inline(always)]
    fn divide(self, dividend: i128, divisor: i128) -> i128 {
        let (a, b) = (dividend.unsigned_abs(), divisor.unsigned_abs());
        let (quotient, rest) = match (u64::try_from(a), u64::try_from(b)) {
            (Ok(a), Ok(b)) => (u128::from(a / b), u128::from(a % b)),
            _ => (a / b, a % b),
        };
        let is_negative = (dividend < 0) != (divisor < 0);
        let away = rest != 0 && self.moves_away(is_negative, rest.cmp(&(b - rest)), quotient & 1 == 1);
        let magnitude = (quotient + u128::from(away)) as i128;
        if is_negative { -magnitude } else { magnitude }
    }

    fn divide_big(self, dividend: IBig, divisor: IBig) -> IBig {
        let zero = IBig::from(0u8);
        let is_negative = (dividend < zero) != (divisor < zero);
        let divisor = divisor.abs();
        let (quotient, rest) = dividend.abs().div_rem(&divisor);
        let away = rest != zero && self.moves_away(is_negative, (rest * 2u8).cmp(&divisor), &quotient & 1u8 == 1);
        let magnitude = quotient + u8::from(away);
        if is_negative { -magnitude } else { magnitude }
    }
}

pub(super) fn bit_length(n: &IBig) -> usize {
    n.unsigned_abs().bit_len()
}

/// Fails if a number of this many bits is too large. Otherwise counts the work on it towards the run's limits.
pub(super) fn check_bits(bits: usize) -> Result<()> {
    if bits > MAX_BITS {
        bail!(XPDY0130, "a number cannot have more than {MAX_DIGITS} digits");
    }
    limits::spend(bits / 8)
}

/// Fails if a numeral has too many digits. Otherwise counts the work of reading it towards the run's limits.
pub(super) fn check_numeral(text: &str) -> Result<()> {
    let digits = text.bytes().filter(u8::is_ascii_digit).count();
    check_bits(if digits > MAX_DIGITS { usize::MAX } else { digits * 3 })
}

fn big_power(exponent: u64) -> IBig {
    IBig::from(10u8).pow(exponent as usize)
}

#[inline]
fn multiply(a: i128, b: i128) -> Option<i128> {
    match (i64::try_from(a), i64::try_from(b)) {
        (Ok(a), Ok(b)) => Some(i128::from(a) * i128::from(b)),
        _ => a.checked_mul(b),
    }
}

#[inline]
fn shift(digits: i128, places: u64) -> Option<i128> {
    multiply(digits, *POWERS_OF_TEN.get(places as usize)?)
}

impl Decimal {
    pub const ZERO: Decimal = Decimal::Small(rust_decimal::Decimal::ZERO);

    /// `digits / 10^scale`.
    #[inline]
    pub fn new(digits: i128, scale: u32) -> Decimal {
        rust_decimal::Decimal::try_from_i128_with_scale(digits, scale)
            .map_or_else(|_| Decimal::from_parts(digits.into(), scale), Decimal::Small)
    }

    /// `digits / 10^scale`.
    pub fn from_parts(mut digits: IBig, mut scale: u32) -> Decimal {
        // Trailing zeros are removed many at a time, halving the number tried. Removing them one by one would be
        // quadratic.
        let mut places = scale;
        while places > 64 && &digits % POWERS_OF_TEN[18] as i64 == 0 {
            let (quotient, rest) = (&digits).div_rem(big_power(places.into()));
            if rest == IBig::from(0u8) {
                (digits, scale) = (quotient, scale - places);
            }
            places = scale.min(places.div_ceil(2));
        }
        for places in [18, 1] {
            let power = POWERS_OF_TEN[places as usize] as i64;
            while scale >= places && &digits % power == 0 {
                (digits, scale) = (digits / power, scale - places);
            }
        }
        match i128::try_from(&digits).map(|digits| rust_decimal::Decimal::try_from_i128_with_scale(digits, scale)) {
            Ok(Ok(small)) => Decimal::Small(small),
            _ => Decimal::Big(Rc::new(BigDecimal { digits, scale })),
        }
    }

    /// The digits and the scale, which may include trailing zeros.
    pub fn parts(&self) -> (IBig, u32) {
        match self {
            Decimal::Small(d) => (d.mantissa().into(), d.scale()),
            Decimal::Big(d) => (d.digits.clone(), d.scale),
        }
    }

    /// Roughly the size of the number in bits, counting the zeros that its scale stands for.
    pub(crate) fn bits(&self) -> usize {
        match self {
            Decimal::Small(_) => 96,
            Decimal::Big(d) => bit_length(&d.digits).max(d.scale as usize * 10 / 3),
        }
    }

    #[inline]
    fn small_parts(&self) -> Option<(i128, u32)> {
        if let Decimal::Small(d) = self { Some((d.mantissa(), d.scale())) } else { None }
    }

    #[inline]
    fn scale(&self) -> u32 {
        match self {
            Decimal::Small(d) => d.scale(),
            Decimal::Big(d) => d.scale,
        }
    }

    /// Reads the lexical form of `xs:decimal`, with no surrounding space.
    #[inline]
    pub fn parse(text: &str) -> Option<Decimal> {
        let is_negative = text.starts_with('-');
        let unsigned = &text[usize::from(is_negative || text.starts_with('+'))..];
        let (mut digits, mut point) = (0u64, None);
        for (at, byte) in unsigned.bytes().enumerate() {
            match byte {
                b'0'..=b'9' => digits = digits.wrapping_mul(10).wrapping_add(u64::from(byte - b'0')),
                b'.' if point.is_none() => point = Some(at),
                _ => return None,
            }
        }
        let scale = u32::try_from(point.map_or(0, |at| unsigned.len() - at - 1)).ok()?;
        let magnitude = match unsigned.len() - usize::from(point.is_some()) {
            0 => return None,
            1..=19 => Decimal::new(digits.into(), scale),
            digits if digits > MAX_DIGITS => return None,
            _ => Decimal::from_parts(unsigned.replace('.', "").parse().ok()?, scale),
        };
        Some(if is_negative { magnitude.negate() } else { magnitude })
    }

    /// The exact value of a finite double.
    pub fn from_f64(x: f64) -> Option<Decimal> {
        if !x.is_finite() {
            return None;
        }
        if x.fract() == 0.0 && x.abs() < 1e18 {
            return Some((x as i64).into());
        }
        let (biased, fraction) = ((x.to_bits() >> 52 & 0x7FF) as i32, (x.to_bits() & ((1 << 52) - 1)) as i64);
        let (mantissa, exponent) = if biased == 0 { (fraction, -1074) } else { (fraction | 1 << 52, biased - 1075) };
        let (mantissa, exponent) = (mantissa >> mantissa.trailing_zeros(), exponent + mantissa.trailing_zeros() as i32);
        let (mantissa, places) = (IBig::from(if x < 0.0 { -mantissa } else { mantissa }), exponent.unsigned_abs());
        Some(match exponent {
            0.. => (mantissa << places as usize).into(),
            _ => Decimal::from_parts(mantissa * IBig::from(5u8).pow(places as usize), places),
        })
    }

    /// The nearest double.
    #[inline]
    pub fn to_f64(&self) -> f64 {
        match self.small_parts() {
            // Both operands are exact, so the quotient is correctly rounded.
            Some((digits, scale)) if digits.unsigned_abs() < 1 << 53 && scale <= 18 => {
                digits as i64 as f64 / POWERS_OF_TEN[scale as usize] as i64 as f64
            }
            _ => self.to_string().parse().unwrap_or(f64::NAN),
        }
    }

    pub fn to_f32(&self) -> f32 {
        self.to_string().parse().unwrap_or(f32::NAN)
    }

    /// The part before the point, as an `xs:integer`.
    pub fn to_integer(&self) -> crate::Value {
        match self.small_parts() {
            Some((digits, scale)) => Rounding::TowardZero.divide(digits, POWERS_OF_TEN[scale as usize]).into(),
            None => {
                let (digits, scale) = self.parts();
                (digits / big_power(scale.into())).into()
            }
        }
    }

    /// The value, if it is a whole number that fits.
    pub fn to_i128(&self) -> Option<i128> {
        match self {
            Decimal::Small(d) => d.is_integer().then(|| d.normalize().mantissa()),
            Decimal::Big(d) => i128::try_from(&d.digits).ok().filter(|_| d.scale == 0),
        }
    }

    pub fn is_integer(&self) -> bool {
        match self {
            Decimal::Small(d) => d.is_integer(),
            Decimal::Big(d) => d.scale == 0,
        }
    }

    #[inline]
    pub fn is_zero(&self) -> bool {
        matches!(self, Decimal::Small(d) if d.is_zero())
    }

    pub fn is_negative(&self) -> bool {
        match self {
            Decimal::Small(d) => d.is_sign_negative() && !d.is_zero(),
            Decimal::Big(d) => d.digits < IBig::from(0u8),
        }
    }

    #[inline]
    pub fn negate(&self) -> Decimal {
        match self {
            Decimal::Small(d) => Decimal::Small(-*d),
            Decimal::Big(d) => Decimal::Big(Rc::new(BigDecimal { digits: -&d.digits, scale: d.scale })),
        }
    }

    pub fn abs(&self) -> Decimal {
        if self.is_negative() { self.negate() } else { self.clone() }
    }

    /// The digits of both numbers at the same scale.
    #[inline]
    fn align_small(&self, other: &Decimal) -> Option<(i128, i128, u32)> {
        let ((a, a_scale), (b, b_scale)) = (self.small_parts()?, other.small_parts()?);
        let scale = a_scale.max(b_scale);
        Some((shift(a, (scale - a_scale).into())?, shift(b, (scale - b_scale).into())?, scale))
    }

    fn align(&self, other: &Decimal) -> (IBig, IBig, u32) {
        let ((a, a_scale), (b, b_scale)) = (self.parts(), other.parts());
        let scale = a_scale.max(b_scale);
        (a * big_power((scale - a_scale).into()), b * big_power((scale - b_scale).into()), scale)
    }

    #[inline]
    pub fn add(&self, other: &Decimal) -> Decimal {
        if let Some((a, b, scale)) = self.align_small(other)
            && let Some(sum) = a.checked_add(b)
        {
            return Decimal::new(sum, scale);
        }
        let (a, b, scale) = self.align(other);
        Decimal::from_parts(a + b, scale)
    }

    #[inline]
    pub fn subtract(&self, other: &Decimal) -> Decimal {
        self.add(&other.negate())
    }

    #[inline]
    pub fn multiply(&self, other: &Decimal) -> Decimal {
        if let (Some((a, a_scale)), Some((b, b_scale))) = (self.small_parts(), other.small_parts())
            && let Some(product) = multiply(a, b)
        {
            return Decimal::new(product, a_scale + b_scale);
        }
        let ((a, a_scale), (b, b_scale)) = (self.parts(), other.parts());
        Decimal::from_parts(a * b, a_scale.saturating_add(b_scale))
    }

    /// The quotient to at least 18 places and at least 18 significant digits. `None` for a zero divisor.
    pub fn divide(&self, divisor: &Decimal) -> Option<Decimal> {
        let (dividend, divisor) = (self.normalized(), divisor.normalized());
        let mut places = DIVISION_PLACES + (i64::from(dividend.scale()) - i64::from(divisor.scale())).max(0);
        let mut quotient = dividend.divide_to(&divisor, places, Rounding::HalfToEven)?;
        if quotient.is_zero() && !dividend.is_zero() {
            // This many places are sure to show where the digits start.
            let enough = places + divisor.digits_up_to(dividend.scale().max(divisor.scale()).into());
            places = enough - dividend.divide_to(&divisor, enough, Rounding::HalfToEven)?.digits_up_to(enough)
                + DIVISION_PLACES;
            quotient = dividend.divide_to(&divisor, places, Rounding::HalfToEven)?;
        }
        // A quotient below 0.1 spends places on leading zeros, and gets as many more.
        while !quotient.is_zero()
            && let missing @ 1.. = DIVISION_PLACES - quotient.digits_up_to(places)
        {
            places += missing;
            quotient = dividend.divide_to(&divisor, places, Rounding::HalfToEven)?;
        }
        Some(quotient.normalized())
    }

    /// How many digits it has from the first that is not zero to this many places, which must be no fewer than its own.
    fn digits_up_to(&self, places: i64) -> i64 {
        let stored = match self.small_parts() {
            Some((0, _)) => return 0,
            Some((digits, _)) => i64::from(digits.unsigned_abs().ilog10()) + 1,
            None => self.parts().0.unsigned_abs().to_string().len() as i64,
        };
        stored + places - i64::from(self.scale())
    }

    /// The quotient rounded to `places` after the point, or before it if negative. `None` for a zero divisor.
    pub fn divide_to(&self, divisor: &Decimal, places: i64, rounding: Rounding) -> Option<Decimal> {
        if divisor.is_zero() {
            return None;
        }
        let exponent = places + i64::from(divisor.scale()) - i64::from(self.scale());
        let (up, down) = (exponent.max(0).unsigned_abs(), exponent.min(0).unsigned_abs());
        if let (Some((a, _)), Some((b, _)), Ok(scale)) = (self.small_parts(), divisor.small_parts(), places.try_into())
            && let (Some(a), Some(b)) = (shift(a, up), shift(b, down))
        {
            return Some(Decimal::new(rounding.divide(a, b), scale));
        }
        let digits = rounding.divide_big(self.parts().0 * big_power(up), divisor.parts().0 * big_power(down));
        Some(match u32::try_from(places) {
            Ok(scale) => Decimal::from_parts(digits, scale),
            Err(_) => (digits * big_power(places.unsigned_abs())).into(),
        })
    }

    /// The remainder of truncating division. `None` for a zero divisor.
    pub fn remainder(&self, divisor: &Decimal) -> Option<Decimal> {
        if divisor.is_zero() {
            return None;
        }
        Some(self.align_small(divisor).map_or_else(
            || {
                let (a, b, scale) = self.align(divisor);
                Decimal::from_parts(a % b, scale)
            },
            |(a, b, scale)| Decimal::new(a % b, scale),
        ))
    }

    /// Rounds to `places` after the point, or before it if negative.
    #[inline]
    pub fn round(&self, places: i64, rounding: Rounding) -> Decimal {
        /// Rounding to billions of places before the point would compute a power of ten with that many zeros. This caps
        /// it.
        const MAX_EXTRA_ZEROS: i64 = 10_000;
        if places >= i64::from(self.scale()) {
            return self.clone();
        }
        if let (Some((digits, scale)), Ok(places)) = (self.small_parts(), u32::try_from(places)) {
            return Decimal::new(rounding.divide(digits, POWERS_OF_TEN[(scale - places) as usize]), places);
        }
        let places = places.max(-MAX_EXTRA_ZEROS - self.to_string().len() as i64);
        self.divide_to(&1.into(), places, rounding).unwrap_or(Decimal::ZERO)
    }

    fn normalized(&self) -> Decimal {
        if let Decimal::Small(d) = self { Decimal::Small(d.normalize()) } else { self.clone() }
    }
}

impl From<i64> for Decimal {
    #[inline]
    fn from(n: i64) -> Self {
        Decimal::Small(n.into())
    }
}

impl From<IBig> for Decimal {
    fn from(n: IBig) -> Self {
        Decimal::from_parts(n, 0)
    }
}

impl Ord for Decimal {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        if let (Decimal::Small(a), Decimal::Small(b)) = (self, other) {
            return a.cmp(b);
        }
        let (a, b, _) = self.align(other);
        a.cmp(&b)
    }
}

impl PartialOrd for Decimal {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Decimal {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Decimal {}

/// The canonical form.
impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f)
    }
}

impl Decimal {
    /// Writes the canonical form.
    #[inline]
    pub(super) fn write(&self, f: &mut impl fmt::Write) -> fmt::Result {
        let (mut buffer, long) = (itoa::Buffer::new(), std::cell::OnceCell::new());
        let digits = match self {
            Decimal::Small(d) if let Ok(word) = u64::try_from(d.mantissa().unsigned_abs()) => buffer.format(word),
            Decimal::Small(d) => buffer.format(d.mantissa().unsigned_abs()),
            Decimal::Big(d) => long.get_or_init(|| (&d.digits).abs().to_string()),
        };
        let scale = self.scale() as usize;
        let (whole, fraction) = digits.split_at(digits.len().saturating_sub(scale));
        if self.is_negative() {
            f.write_str("-")?;
        }
        f.write_str(if whole.is_empty() { "0" } else { whole })?;
        let significant = fraction.trim_end_matches('0');
        if !significant.is_empty() {
            f.write_str(".")?;
            (fraction.len()..scale).try_for_each(|_| f.write_str("0"))?;
            f.write_str(significant)?;
        }
        Ok(())
    }
}
