//! Functions that measure, compare, join and change strings.

use xq4_vm::{Call, native};
use xq4_xdm::atomic::Comparer;
use xq4_xdm::{Map, Result, Str, Value, bail, chars};

use super::collation;
use crate::options::Options;
use crate::sizes::{build_text, check_growth, check_size, spend_on};

pub const FUNCTIONS: crate::Family = &[
    STRING_LENGTH,
    COMPARE,
    CODEPOINT_EQUAL,
    CONCAT,
    STRING_JOIN,
    NORMALIZE_SPACE,
    UPPER_CASE,
    LOWER_CASE,
    TRANSLATE,
    PAD_STRING,
];

#[native("fn:string-length($value as xs:anyAtomicType? := fn:string(.)) as xs:integer", intrinsic(StringLength))]
fn string_length(value: &Value) -> Result<i64> {
    Ok(match value {
        Value::String(_, text) => text.char_count(),
        _ => value.string_value()?.char_count(),
    } as i64)
}

#[native(
    "fn:compare($value1 as xs:anyAtomicType?, $value2 as xs:anyAtomicType?, \
     $collation as xs:string? := fn:default-collation()) as xs:integer?"
)]
fn compare(cx: &mut Call, value1: &Value, value2: &Value, collation: Option<&str>) -> Result<Option<i64>> {
    let collation = collation::resolve(cx, collation)?;
    if value1.is_empty() || value2.is_empty() {
        return Ok(None);
    }
    Ok(Some(Comparer::new(&collation, cx.timezone()).order(value1, value2)? as i64))
}

#[native("fn:codepoint-equal($value1 as xs:string?, $value2 as xs:string?) as xs:boolean?")]
fn codepoint_equal(value1: Option<&str>, value2: Option<&str>) -> Option<bool> {
    Some(value1? == value2?)
}

#[native("fn:concat($values as xs:anyAtomicType* := ()) as xs:string", intrinsic(Concat))]
fn concat(cx: &mut Call, values: &Value) -> Result<Str> {
    string_join(cx, values, "")
}

#[native(r#"fn:string-join($values as xs:anyAtomicType*, $separator as xs:string? := "") as xs:string"#)]
fn string_join(cx: &mut Call, values: &Value, separator: &str) -> Result<Str> {
    if values.len() <= 1 {
        return values.string_value();
    }
    // A long string that gains a few short ones, as an accumulator does, is extended rather than copied.
    let is_long = |item: &Value| item.as_str().is_some_and(|text| text.len() >= 1024);
    if values.len() <= 4 && values.items()?.iter().any(is_long) {
        return values.iter().skip(1).try_fold(values.item(0).string_value()?, |mut all, item| {
            all.append(separator)?;
            all.join(item.string_value()?).map(|()| all)
        });
    }
    check_size(values.len().saturating_mul(separator.len().max(1)))?;
    build_text(cx, |out| {
        let mut append = |value: &Value| {
            let before = out.len();
            match value {
                Value::String(_, text) => out.push_str(text),
                _ => out.push_str(&value.string_value()?),
            }
            match separator.as_bytes() {
                [] => {}
                &[byte @ ..0x80] => out.push(byte.into()),
                _ => out.push_str(separator),
            }
            check_growth(out.len(), out.len() - before)
        };
        match values {
            Value::Sequence(items) => items.iter().try_for_each(append)?,
            _ => values.iter().try_for_each(|item| append(&item))?,
        }
        out.truncate(out.len() - separator.len());
        Ok(())
    })
}

#[native("fn:normalize-space($value as xs:anyAtomicType? := string(.)) as xs:string", intrinsic(NormalizeSpace))]
fn normalize_space(cx: &mut Call, value: &Value) -> Result<Str> {
    let text = value.string_value()?;
    let trimmed = chars::trim(&text);
    let is_irregular = |(&byte, &next): (&u8, &u8)| (byte < b' ') | ((byte == b' ') & (next == b' '));
    let pairs = trimmed.as_bytes().iter().zip(trimmed.as_bytes().get(1..).unwrap_or_default());
    // Without an early exit, the loop is vectorized.
    if !pairs.fold(false, |found, pair| found | is_irregular(pair)) {
        return Ok(text.share(trimmed));
    }
    // Words are short, so a branch at the end of each would cost more than writing every byte.
    rewrite_bytes(cx, trimmed, |bytes| {
        let (mut len, mut follows_space) = (0, false);
        for at in 0..bytes.len() {
            let byte = SPACES_AS_ONE[usize::from(bytes[at])];
            bytes[len] = byte;
            len += usize::from(!(follows_space & (byte == b' ')));
            follows_space = byte == b' ';
        }
        len
    })
}

/// Each byte, with a space for each kind of whitespace.
const SPACES_AS_ONE: [u8; 256] = {
    let (mut bytes, mut byte) = ([b' '; 256], 0);
    while byte < 256 {
        if !matches!(byte as u8, b'\t' | b'\n' | b'\r') {
            bytes[byte] = byte as u8;
        }
        byte += 1;
    }
    bytes
};

/// A copy of `text` that `rewrite` has changed in place. It touches only ASCII, and gives the new length.
#[inline]
fn rewrite_bytes(cx: &mut Call, text: &str, rewrite: impl FnOnce(&mut [u8]) -> usize) -> Result<Str> {
    build_text(cx, |out| {
        let mut bytes = std::mem::take(out).into_bytes();
        bytes.extend_from_slice(text.as_bytes());
        let len = rewrite(&mut bytes);
        bytes.truncate(len);
        *out = String::from_utf8(bytes).map_err(|_| xq4_vm::mismatched_body())?;
        Ok(())
    })
}

/// The words between whitespace. It holds the text that is left.
pub struct Words<'a>(pub &'a str);

impl<'a> Iterator for Words<'a> {
    type Item = &'a str;

    #[inline]
    fn next(&mut self) -> Option<&'a str> {
        let is_space = |byte: u8| byte <= b' ' && chars::is_space(byte.into());
        let start = self.0.bytes().position(|byte| !is_space(byte))?;
        let (rest, word) = (&self.0[start..], &self.0.as_bytes()[start..]);
        let (word, rest) = rest.split_at(word.iter().position(|&byte| is_space(byte)).unwrap_or(word.len()));
        self.0 = rest;
        Some(word)
    }
}

#[native("fn:upper-case($value as xs:string?) as xs:string")]
fn upper_case(cx: &mut Call, value: Str) -> Result<Str> {
    if let Some(short) = value.short_in_case(true) {
        return Ok(short);
    }
    change_case(cx, value, u8::is_ascii_lowercase, str::make_ascii_uppercase, str::to_uppercase)
}

#[native("fn:lower-case($value as xs:string?) as xs:string")]
fn lower_case(cx: &mut Call, value: Str) -> Result<Str> {
    if let Some(short) = value.short_in_case(false) {
        return Ok(short);
    }
    change_case(cx, value, u8::is_ascii_uppercase, str::make_ascii_lowercase, str::to_lowercase)
}

#[inline]
fn change_case(
    cx: &mut Call,
    value: Str,
    changes: impl Fn(&u8) -> bool,
    change_ascii: impl Fn(&mut str),
    change_any: impl Fn(&str) -> String,
) -> Result<Str> {
    let (bits, has_changes) =
        value.bytes().fold((0, false), |(bits, found), byte| (bits | byte, found | changes(&byte)));
    match (bits < 0x80, has_changes) {
        (true, false) => Ok(value),
        (true, true) => build_text(cx, |out| {
            out.push_str(&value);
            change_ascii(out);
            Ok(())
        }),
        (false, _) => spend_on(cx, value.len()).map(|()| change_any(&value).into()),
    }
}

/// What `fn:translate` makes of each character; `None` drops it.
struct Translation {
    ascii: [Option<char>; 128],
    others: foldhash::HashMap<char, Option<char>>,
    /// The same for bytes, if only ASCII is replaced, and only by ASCII.
    bytes: Option<[u8; 256]>,
}

/// A byte that UTF-8 does not have.
const DROPPED: u8 = 0xFF;

impl Translation {
    fn new(replace: &str, with: &str) -> Translation {
        let ascii = std::array::from_fn(|code| Some(char::from(code as u8)));
        let mut translation = Translation { ascii, others: foldhash::HashMap::default(), bytes: None };
        let pairs: Vec<_> = replace.chars().zip(with.chars().map(Some).chain(std::iter::repeat(None))).collect();
        // Backwards, so that the first mention of a character wins.
        for (from, to) in pairs.into_iter().rev() {
            match translation.ascii.get_mut(from as usize) {
                Some(slot) => *slot = to,
                None => _ = translation.others.insert(from, to),
            }
        }
        let byte_for =
            |code: usize| translation.ascii.get(code).map_or(code as u8, |to| to.map_or(DROPPED, |c| c as u8));
        let bytes = (replace.is_ascii() && with.is_ascii()).then(|| std::array::from_fn(byte_for));
        Translation { bytes, ..translation }
    }

    #[inline]
    fn of(&self, c: char) -> Option<char> {
        self.ascii.get(c as usize).or_else(|| self.others.get(&c)).copied().unwrap_or(Some(c))
    }
}

#[native("fn:translate($value as xs:string?, $replace as xs:string, $with as xs:string) as xs:string")]
fn translate(cx: &mut Call, value: Str, replace: &str, with: &str) -> Result<Str> {
    let translation = cx.prepared([replace, with], |_| Ok(Translation::new(replace, with)))?;
    if let Some(table) = &translation.bytes {
        let Some(first) = value.bytes().position(|byte| table[usize::from(byte)] != byte) else { return Ok(value) };
        return rewrite_bytes(cx, &value, |bytes| {
            (first..bytes.len()).fold(first, |len, at| {
                let byte = table[usize::from(bytes[at])];
                bytes[len] = byte;
                len + usize::from(byte != DROPPED)
            })
        });
    }
    let Some(first) = value.find(|c| translation.of(c) != Some(c)) else { return Ok(value) };
    build_text(cx, |out| {
        out.reserve(value.len());
        out.push_str(&value[..first]);
        value[first..].chars().filter_map(|c| translation.of(c)).for_each(|c| out.push(c));
        Ok(())
    })
}

#[native("fn:pad-string($value as xs:anyAtomicType?, $length as xs:integer, $options as map(*)? := {}) as xs:string")]
fn pad_string(cx: &mut Call, value: &Value, length: i64, options: Option<&Map>) -> Result<Str> {
    let options = Options::new(options, &["padding", "side"])?;
    let padding = match options.raw("padding") {
        Some(Value::String(_, padding)) => padding.clone(),
        _ => options.string(cx, "padding")?.unwrap_or_else(|| ' '.into()),
    };
    let side = options.get(cx, "side", "enum('start', 'end', 'both')")?;
    if padding.is_empty() {
        bail!(FORG0001, "the option `padding` cannot be empty");
    }
    let text = value.string_value()?;
    let missing = usize::try_from(length).unwrap_or(0).saturating_sub(text.char_count());
    if missing == 0 {
        return Ok(text);
    }
    check_size((missing / padding.char_count()).saturating_mul(padding.len()))?;
    let before = match side.as_ref().and_then(Value::as_str) {
        Some("start") => missing,
        Some("both") => missing / 2,
        _ => 0,
    };
    build_text(cx, |out| {
        out.extend(padding.chars().cycle().take(before));
        out.push_str(&text);
        out.extend(padding.chars().cycle().take(missing - before));
        Ok(())
    })
}
