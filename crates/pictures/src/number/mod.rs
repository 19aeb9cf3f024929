//! The pictures of `fn:format-number`.

mod figures;
mod subpicture;

use xq4_xdm::{Result, Value, err};

use crate::DecimalFormat;
use crate::digits::{DigitPattern, in_family};
use figures::{Figures, Magnitude};
use subpicture::Subpicture;

/// A picture together with its decimal format.
#[derive(Clone, Debug)]
pub struct NumberPicture {
    format: DecimalFormat,
    positive: Subpicture,
    negative: Option<Subpicture>,
}

impl NumberPicture {
    /// Fails with FODF1310.
    pub fn parse(picture: &str, format: &DecimalFormat) -> Result<NumberPicture> {
        let invalid = |problem| err!(FODF1310, "invalid picture \"{picture}\": {problem}");
        let mut parts = picture.split(format.pattern_separator).map(|part| Subpicture::parse(part, format));
        match (parts.next(), parts.next(), parts.next()) {
            (Some(positive), negative, None) => Ok(NumberPicture {
                format: format.clone(),
                positive: positive.map_err(invalid)?,
                negative: negative.transpose().map_err(invalid)?,
            }),
            _ => Err(invalid("it has more than one pattern separator")),
        }
    }

    /// Appends a number. Anything else, such as the empty sequence, counts as NaN.
    pub fn format(&self, value: &Value, out: &mut String) {
        if !value.is_numeric() || value.is_nan() {
            return out.push_str(&self.format.nan);
        }
        let is_negative = figures::is_negative(value);
        if is_negative && self.negative.is_none() {
            out.push_str(&self.format.minus_sign);
        }
        let picture = self.negative.as_ref().filter(|_| is_negative).unwrap_or(&self.positive);
        out.push_str(&picture.prefix);
        match Magnitude::of(value, picture.shift) {
            Magnitude::Finite(figures) => self.write(figures, picture, out),
            Magnitude::Infinite => out.push_str(&self.format.infinity),
        }
        out.push_str(&picture.suffix);
    }

    fn write(&self, mut figures: Figures, picture: &Subpicture, out: &mut String) {
        let format = &self.format;
        let exponent = if picture.min_exponent > 0 { figures.scale_to(picture.scaling_factor) } else { 0 };
        figures.round(picture.max_fraction);
        for position in (0..figures.integer_length().max(picture.min_integer)).rev() {
            out.push(in_family(figures.digit(position as i64), format.zero_digit));
            if picture.integer_grouping.at(position).is_some() {
                out.push_str(&format.grouping_separator.rendition);
            }
        }
        for position in 0..figures.fraction_length().max(picture.min_fraction) {
            if position == 0 {
                out.push_str(&format.decimal_separator.rendition);
            } else if picture.fraction_grouping.at(position).is_some() {
                out.push_str(&format.grouping_separator.rendition);
            }
            out.push(in_family(figures.digit(-1 - position as i64), format.zero_digit));
        }
        if picture.min_exponent > 0 {
            out.push_str(&format.exponent_separator.rendition);
            if exponent < 0 {
                out.push_str(&format.minus_sign);
            }
            let pattern = DigitPattern { zero: format.zero_digit, ..DigitPattern::ascii(picture.min_exponent) };
            pattern.write_number(exponent.unsigned_abs(), out);
        }
    }
}
