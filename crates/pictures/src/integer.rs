//! The pictures of `fn:format-integer`.

use xq4_xdm::{IBig, Result, Value, err};

use crate::Language;
use crate::digits::DigitPattern;
use crate::numbering::{Form, Numbering};

#[derive(Clone, Debug)]
pub struct IntegerPicture {
    numbering: Numbering,
    form: Form,
    radix: u32,
    has_upper_case_digits: bool,
}

impl IntegerPicture {
    /// Fails with FODF1310.
    pub fn parse(picture: &str) -> Result<IntegerPicture> {
        Self::read(picture).map_err(|problem| err!(FODF1310, "invalid picture \"{picture}\": {problem}"))
    }

    fn read(picture: &str) -> Result<IntegerPicture, &'static str> {
        let (token, modifier) = picture.rsplit_once(';').unwrap_or((picture, ""));
        let form = parse_modifier(modifier).ok_or("the modifier must match ([co](\\(.+\\))?)?[at]?")?;
        if token.is_empty() {
            return Err("the format token is empty");
        }
        let Some((radix, token)) = split_radix(token) else {
            let numbering = Numbering::parse(token)?.unwrap_or(Numbering::Digits(DigitPattern::ascii(1)));
            return Ok(IntegerPicture { numbering, form, radix: 10, has_upper_case_digits: false });
        };
        let sign = if token.contains('X') { 'X' } else { 'x' };
        let pattern = DigitPattern::parse(token.chars().rev(), |c| (c == sign).then_some('0'))?;
        Ok(IntegerPicture { numbering: Numbering::Digits(pattern), form, radix, has_upper_case_digits: sign == 'X' })
    }

    /// Appends an `xs:integer`, and nothing for any other value.
    pub fn format(&self, value: &Value, language: Language, out: &mut String) {
        if let (&(Value::Integer(number) | Value::DerivedInteger(_, number)), 10) = (value, self.radix) {
            out.extend((number < 0).then_some('-'));
            return self.numbering.write(number.unsigned_abs(), &self.form, language, out);
        }
        let Some(mut number) = value.as_big_integer() else { return };
        if number < IBig::from(0) {
            out.push('-');
            number = -number;
        }
        let mut digits = number.in_radix(self.radix).to_string();
        if self.has_upper_case_digits {
            digits.make_ascii_uppercase();
        }
        self.numbering.digits().write(&digits, out);
        // Beyond `u64`, only the last two digits decide the suffix.
        let small = u64::try_from(&number).unwrap_or_else(|_| 100 + (&number % 100i32) as u64);
        out.push_str(language.suffix(small, &self.form));
    }
}

fn split_radix(token: &str) -> Option<(u32, &str)> {
    let (radix, rest) = token.split_once('^')?;
    let is_radix = radix.starts_with(|c| matches!(c, '1'..='9')) && rest.contains(['x', 'X']);
    Some((radix.parse().ok().filter(|radix| is_radix && (2..=36).contains(radix))?, rest))
}

fn parse_modifier(modifier: &str) -> Option<Form> {
    let modifier = modifier.strip_suffix(['a', 't']).unwrap_or(modifier);
    if modifier.is_empty() {
        return Some(Form::default());
    }
    let variant = match modifier.strip_prefix(['c', 'o'])? {
        "" => "",
        rest => rest.strip_prefix('(')?.strip_suffix(')').filter(|variant| !variant.is_empty())?,
    };
    let is_ordinal = modifier.starts_with('o') || variant.starts_with("%spellout-ordinal");
    Some(Form { is_ordinal, variant: variant.to_owned() })
}
