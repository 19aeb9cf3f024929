//! The text of HTML's `script` and `style`. It is not escaped, yet data in it must not move the element's end.

use std::borrow::Cow;

/// Whether the text starts with the name of a tag. What follows the text may end the name.
fn starts_with_name(text: &str, name: &str) -> bool {
    let Some((start, rest)) = text.split_at_checked(name.len()) else { return false };
    start.eq_ignore_ascii_case(name) && rest.bytes().next().is_none_or(|byte| b"\t\n\x0C\r />".contains(&byte))
}

/// Whether the text holds an end tag of the element `name`.
pub fn may_end(text: &str, name: &str) -> bool {
    text.split("</").skip(1).any(|after| starts_with_name(after, name))
}

/// The text with such tags spelled in a way that means the same in a string of JavaScript, JSON or CSS.
///
/// Besides the end tag, that goes for `<script` after an open `<!--`, which makes a browser pass over the real end tag.
pub fn defused<'t>(text: &'t str, name: &str) -> Cow<'t, str> {
    let (mut safe, mut copied) = (String::new(), 0);
    let (mut is_in_comment, mut previous) = (false, 0);
    for (at, _) in text.match_indices('<') {
        let after = &text[at + 1..];
        is_in_comment = is_in_comment && !text[previous..at].contains("-->") || after.starts_with("!--");
        previous = at;
        let spelling = match after.strip_prefix('/') {
            Some(rest) if starts_with_name(rest, name) => "<\\",
            None if is_in_comment && name == "script" && starts_with_name(after, name) => "\\u003C",
            _ => continue,
        };
        safe.extend([&text[copied..at], spelling]);
        copied = at + 1;
    }
    if copied == 0 { text.into() } else { (safe + &text[copied..]).into() }
}
