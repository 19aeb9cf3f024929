//! Colours serialized XML and JSON for a terminal.

const NAME: &str = "\x1b[34m";
const KEY: &str = "\x1b[36m";
const STRING: &str = "\x1b[32m";
const ASIDE: &str = "\x1b[2m";
const PLAIN: &str = "\x1b[0m";

/// See <https://no-color.org>.
pub fn is_wanted() -> bool {
    std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// Splits the text into the pieces that `next` measures, and paints those that it gives a colour.
fn paint(mut text: &str, mut next: impl FnMut(&str) -> (usize, Option<&'static str>)) -> String {
    let mut painted = String::new();
    while !text.is_empty() {
        let (len, colour) = next(text);
        let (piece, rest) = text.split_at(text.ceil_char_boundary(len.max(1)));
        painted.extend([colour.unwrap_or_default(), piece, if colour.is_some() { PLAIN } else { "" }]);
        text = rest;
    }
    painted
}

/// The length up to and including `end`, looking from `start` on.
fn through(text: &str, start: usize, end: &str) -> usize {
    text[start..].find(end).map_or(text.len(), |at| start + at + end.len())
}

pub fn xml(text: &str) -> String {
    // An attribute that stands alone starts as if it were in a tag.
    let mut is_in_tag = !text.starts_with('<');
    paint(text, |rest| {
        let until = |ends: &[char]| rest.find(ends).unwrap_or(rest.len());
        match rest.as_bytes() {
            [b'"', ..] if is_in_tag => (through(rest, 1, "\""), Some(STRING)),
            [b'>', ..] | [b'/', b'>', ..] if is_in_tag => {
                is_in_tag = false;
                (through(rest, 0, ">"), Some(NAME))
            }
            _ if is_in_tag => (until(&['"', '>', '/']), Some(KEY)),
            [b'<', b'!', b'-', ..] => (through(rest, 0, "-->"), Some(ASIDE)),
            [b'<', b'?', ..] => (through(rest, 0, "?>"), Some(ASIDE)),
            [b'<', ..] => {
                is_in_tag = true;
                (
                    rest.char_indices().skip(2).find(|(_, c)| " \n/>".contains(*c)).map_or(rest.len(), |(at, _)| at),
                    Some(NAME),
                )
            }
            _ => (until(&['<']), None),
        }
    })
}

pub fn json(text: &str) -> String {
    paint(text, |rest| {
        if !rest.starts_with('"') {
            return (rest.find('"').unwrap_or(rest.len()), None);
        }
        let mut is_escaped = false;
        let mut is_end = |byte| {
            !std::mem::replace(&mut is_escaped, false) && {
                is_escaped = byte == b'\\';
                byte == b'"'
            }
        };
        let len = rest.bytes().skip(1).position(&mut is_end).map_or(rest.len(), |at| at + 2);
        (len, Some(if rest[len..].trim_start().starts_with(':') { KEY } else { STRING }))
    })
}

#[cfg(test)]
mod tests {
    fn marked(painted: &str) -> String {
        let marks = [(super::NAME, "N"), (super::KEY, "K"), (super::STRING, "S"), (super::ASIDE, "A")];
        marks
            .iter()
            .fold(painted.replace(super::PLAIN, "»"), |text, (colour, mark)| text.replace(colour, &format!("{mark}«")))
    }

    #[test]
    fn paints_markup_and_leaves_text() {
        assert_eq!(
            marked(&super::xml(r#"<é b="x/y">1 "q"<c/><!--<--></é>"#)),
            r#"N«<é»K« b=»S«"x/y"»N«>»1 "q"N«<c»N«/>»A«<!--<-->»N«</é»N«>»"#
        );
        assert_eq!(marked(&super::json(r#"{"k\\":["a\"é",1]}"#)), r#"{K«"k\\"»:[S«"a\"é"»,1]}"#);
    }
}
