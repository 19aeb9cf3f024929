//! The named characters of XHTML, such as `&nbsp;`. Browsers know them without reading a DTD, and so do we.

use foldhash::HashMap;

use super::entities::Entity;

/// Whether a public or system identifier is that of a DTD or an entity set of XHTML or MathML.
pub fn declares_characters(identifier: &str) -> bool {
    let is_from_w3c = identifier.starts_with("-//W3C//") || identifier.contains("//www.w3.org/");
    let identifier = identifier.to_ascii_lowercase();
    identifier.contains("xhtml") || is_from_w3c && ["html", "mathml"].iter().any(|name| identifier.contains(name))
}

/// Whether the text starts with the tag `<html`.
pub fn starts_page(text: &str) -> bool {
    text.trim_start().strip_prefix("<html").is_some_and(|rest| rest.starts_with([' ', '\t', '\n', '>']))
}

/// The characters by name, as entities.
#[cfg(feature = "html")]
pub fn characters() -> HashMap<String, Entity> {
    let entity = |(name, &(first, second)): (&&str, &(u32, u32))| {
        // The table also has the names that HTML accepts without a `;`, and each prefix of a name.
        let name = name.strip_suffix(';')?.to_owned();
        let characters = [first, second].into_iter().filter(|&code| code != 0).filter_map(char::from_u32);
        let escaped = |c: char| if c.is_ascii() { format!("&#{};", u32::from(c)) } else { c.to_string() };
        let text: String = characters.map(escaped).collect();
        Some((name.clone(), Entity { name, text: (text.into(), 0).into(), ..Entity::default() }))
    };
    html5ever::data::NAMED_ENTITIES.entries().filter_map(entity).collect()
}

#[cfg(not(feature = "html"))]
pub fn characters() -> HashMap<String, Entity> {
    HashMap::default()
}
