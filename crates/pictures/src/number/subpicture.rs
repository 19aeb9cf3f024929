//! Checks and analyses the half of a picture that serves one sign.

use crate::DecimalFormat;
use crate::digits::Grouping;

#[derive(Clone, Debug)]
pub struct Subpicture {
    pub prefix: String,
    pub suffix: String,
    /// The power of ten to multiply by, for a percent or per-mille sign.
    pub shift: u8,
    pub min_integer: usize,
    pub scaling_factor: usize,
    pub min_fraction: usize,
    pub max_fraction: usize,
    pub min_exponent: usize,
    pub integer_grouping: Grouping,
    pub fraction_grouping: Grouping,
}

/// The integer or the fractional part of a mantissa.
#[derive(Default)]
struct Part {
    mandatory: usize,
    width: usize,
    separators: Vec<(usize, char)>,
}

impl Subpicture {
    pub fn parse(text: &str, format: &DecimalFormat) -> Result<Subpicture, &'static str> {
        const NO_DIGIT: &str = "it has no digit";
        let (point, comma) = (format.decimal_separator.marker, format.grouping_separator.marker);
        let is_passive = |c| !(c == point || c == comma || c == format.digit || format.is_digit(c));
        let (prefix, rest) = text.split_at(text.find(|c| !is_passive(c)).ok_or(NO_DIGIT)?);
        let (body, suffix) = rest.split_at(rest.trim_end_matches(is_passive).len());
        let (mantissa, exponent) = body.split_once(format.exponent_separator.marker).unwrap_or((body, ""));
        if !exponent.chars().all(|c| format.is_digit(c)) {
            return Err("only mandatory digits may follow the exponent separator");
        }
        let (integer, fraction) = mantissa.split_once(point).unwrap_or((mantissa, ""));
        let (integer, fraction) = (Part::parse(integer.chars().rev(), format)?, Part::parse(fraction.chars(), format)?);
        if integer.width + fraction.width == 0 {
            return Err(NO_DIGIT);
        }
        let mut shift = 0;
        let (prefix, suffix) = (render(prefix, format, &mut shift), render(suffix, format, &mut shift));
        if shift > 3 || (shift > 0 && !exponent.is_empty()) {
            return Err("it may have only one percent sign, per-mille sign or exponent");
        }

        let (mut min_integer, mut min_fraction, mut max_fraction) =
            (integer.mandatory, fraction.mandatory, fraction.width);
        if min_integer == 0 && max_fraction == 0 {
            if exponent.is_empty() {
                min_integer = 1;
            } else {
                (min_fraction, max_fraction) = (1, 1);
            }
        }
        if min_integer == 0 && !exponent.is_empty() && integer.width > 0 {
            min_integer = 1;
        }
        if min_integer == 0 {
            min_fraction = min_fraction.max(1);
        }
        Ok(Subpicture {
            prefix,
            suffix,
            shift: shift as u8,
            min_integer,
            scaling_factor: integer.mandatory,
            min_fraction,
            max_fraction,
            min_exponent: exponent.chars().count(),
            integer_grouping: Grouping::extrapolated(integer.separators, integer.width),
            fraction_grouping: Grouping::fixed(fraction.separators),
        })
    }
}

/// Renders passive characters, and adds the power of ten of each percent or per-mille sign to `shift`.
fn render(text: &str, format: &DecimalFormat, shift: &mut usize) -> String {
    let mut rendered = String::new();
    for c in text.chars() {
        match [(&format.percent, 2), (&format.per_mille, 3)].into_iter().find(|(sign, _)| sign.marker == c) {
            Some((sign, power)) => {
                rendered.push_str(&sign.rendition);
                *shift += power;
            }
            None => rendered.push(c),
        }
    }
    rendered
}

impl Part {
    fn parse(from_point: impl Iterator<Item = char>, format: &DecimalFormat) -> Result<Part, &'static str> {
        let mut part = Part::default();
        for c in from_point {
            if c == format.grouping_separator.marker {
                if part.separators.last().map_or(0, |last| last.0) == part.width {
                    return Err("a grouping separator must not adjoin another, or the decimal point");
                }
                part.separators.push((part.width, c));
            } else if c == format.digit {
                part.width += 1;
            } else if !format.is_digit(c) {
                return Err("only digits, grouping separators and one decimal separator may stand among the digits");
            } else if part.mandatory < part.width {
                return Err("optional digits must stand outside the mandatory ones");
            } else {
                part.mandatory += 1;
                part.width += 1;
            }
        }
        Ok(part)
    }
}
