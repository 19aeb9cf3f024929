//! Functions on code points, graphemes and normalization forms.

use icu_normalizer::properties::{CanonicalCombiningClassMap, CanonicalComposition};
use icu_normalizer::{ComposingNormalizer, DecomposingNormalizer};
use unicode_segmentation::UnicodeSegmentation;
use xq4_vm::{Call, native};
use xq4_xdm::{Result, Str, Value, bail, chars, err};

use crate::sizes::{build_text, spend_on};

pub const FUNCTIONS: crate::Family =
    &[CODEPOINTS_TO_STRING, STRING_TO_CODEPOINTS, CHARACTERS, GRAPHEMES, CHAR, NORMALIZE_UNICODE];

fn permitted(codepoint: i64, is_xml_1_1: bool) -> Option<char> {
    char::from_u32(codepoint.try_into().ok()?).filter(|&c| chars::is_char_of(c, is_xml_1_1))
}

/// Checks that `text` can become a sequence of its characters.
fn check_splittable(cx: &mut Call, text: &str) -> Result<()> {
    xq4_xdm::check_length(text.len())?;
    cx.spend(text.len())
}

/// A sequence with an item for each character.
#[inline]
fn per_character(cx: &mut Call, text: &str, item: impl Fn(char) -> Value) -> Result<Value> {
    if let Ok(only) = text.parse() {
        return Ok(item(only));
    }
    check_splittable(cx, text)?;
    if text.is_ascii() {
        return Ok(Vec::from_iter(text.bytes().map(|byte| item((byte & 0x7F).into()))).into());
    }
    let mut items = Vec::with_capacity(text.chars().count());
    items.extend(text.chars().map(item));
    Ok(items.into())
}

#[native("fn:codepoints-to-string($values as xs:integer*) as xs:string")]
fn codepoints_to_string(cx: &mut Call, values: &Value) -> Result<Str> {
    // A stylesheet may write XML 1.1, which has the control characters.
    let is_xml_1_1 = cx.statics().is_xml_1_1 || cx.unit.program().stylesheet.is_some();
    let character = |value: &Value| {
        let found = value.as_integer().and_then(|code| permitted(code, is_xml_1_1));
        found.ok_or_else(|| err!(FOCH0001, "{} is not the code point of a permitted character", value.describe()))
    };
    match values {
        Value::Integer(_) => Ok(character(values)?.into()),
        Value::Sequence(items) => build_text(cx, |out| {
            out.reserve(items.len());
            for item in items.iter() {
                match *item {
                    Value::Integer(code @ 0x20..0x80) => out.push((code as u8).into()),
                    _ => out.push(character(item)?),
                }
            }
            Ok(())
        }),
        _ => build_text(cx, |out| values.iter().try_for_each(|value| character(&value).map(|c| out.push(c)))),
    }
}

#[native("fn:string-to-codepoints($value as xs:string?) as xs:integer*")]
fn string_to_codepoints(cx: &mut Call, value: &str) -> Result<Value> {
    per_character(cx, value, |c| u32::from(c).into())
}

#[native("fn:characters($value as xs:string?) as xs:string*")]
fn characters(cx: &mut Call, value: &str) -> Result<Value> {
    per_character(cx, value, Value::from)
}

#[native("fn:graphemes($value as xs:string?) as xs:string*")]
fn graphemes(cx: &mut Call, value: &str) -> Result<Value> {
    check_splittable(cx, value)?;
    Ok(value.graphemes(true).collect())
}

#[native("fn:char($value as (xs:string | xs:positiveInteger)) as xs:string")]
fn char_(cx: &mut Call, value: &Value) -> Result<Str> {
    let is_xml_1_1 = cx.statics().is_xml_1_1;
    let text = match value.as_str() {
        None => value.as_integer().and_then(|code| permitted(code, is_xml_1_1)).map(Str::from),
        Some(r"\n") => Some('\n'.into()),
        Some(r"\r") => Some('\r'.into()),
        Some(r"\t") => Some('\t'.into()),
        Some(r"\b") => Some('\u{8}'.into()),
        Some(r"\f") => Some('\u{C}'.into()),
        // An entity of one character has zero for its second.
        Some(name) => web_atoms::NAMED_ENTITIES.get(&format!("{name};")).map(|&(first, second)| {
            [first, second].into_iter().filter_map(|code| permitted(code.into(), false)).collect::<String>().into()
        }),
    };
    text.ok_or_else(|| err!(FOCH0005, "{} does not stand for a permitted character", value.describe()))
}

#[native(r#"fn:normalize-unicode($value as xs:string?, $form as xs:string? := "NFC") as xs:string"#)]
fn normalize_unicode(cx: &mut Call, value: Str, form: Option<&str>) -> Result<Str> {
    let form = chars::trim(form.unwrap_or("NFC"));
    let is = |name: &str| form.eq_ignore_ascii_case(name);
    spend_on(cx, value.len())?;
    let normalized = match form {
        "" => return Ok(value),
        _ if is("FULLY-NORMALIZED") && starts_with_composing(cx, &value)? => {
            return Ok(ComposingNormalizer::new_nfc().normalize(&format!(" {value}")).into());
        }
        _ if is("NFC") || is("FULLY-NORMALIZED") => ComposingNormalizer::new_nfc().normalize(&value),
        _ if is("NFKC") => ComposingNormalizer::new_nfkc().normalize(&value),
        _ if is("NFD") => DecomposingNormalizer::new_nfd().normalize(&value),
        _ if is("NFKD") => DecomposingNormalizer::new_nfkd().normalize(&value),
        _ => bail!(FOCH0003, "\"{form}\" is not NFC, NFD, NFKC, NFKD or FULLY-NORMALIZED"),
    };
    Ok(value.share(&normalized))
}

/// Whether the first character could combine with one before it.
fn starts_with_composing(cx: &mut Call, text: &str) -> Result<bool> {
    struct IsComposing(bool);

    let Some(c) = text.chars().next().filter(|&c| c >= '\u{300}') else { return Ok(false) };
    let known = cx.prepared([&text[..c.len_utf8()], ""], |_| {
        // A character of class zero composes only with one that lies near it, or with a Hangul syllable.
        let mut near = (u32::from(c) - 0x300..u32::from(c) + 0x300).filter_map(char::from_u32).chain(['가']);
        let composes = near.any(|before| CanonicalComposition::new().compose(before, c).is_some());
        Ok(IsComposing(composes || CanonicalCombiningClassMap::new().get_u8(c) != 0))
    })?;
    Ok(known.0)
}
