//! The small part of XPath that selectors and fields are written in.

use xq4_xdm::{Result, chars};

use super::Builder;
use crate::components::{NameTest, Path};
use crate::documents::Source;

/// What follows `first` and any whitespace, if `text` starts so.
fn after<'t>(text: &'t str, first: &str) -> Option<&'t str> {
    text.strip_prefix(first).map(chars::trim)
}

impl Builder<'_> {
    /// Reads the `xpath` of an `xs:selector` or an `xs:field`.
    pub fn paths(&mut self, source: Source) -> Result<Vec<Path>> {
        let text = source.token("xpath").unwrap_or_default();
        let invalid = || {
            let example = if source.tag.name == "field" { "`@id` or `a/b/@c`" } else { "`a/b` or `.//a | b`" };
            source.error(format!("`{text}` is not a path that xs:{} allows, such as {example}", source.tag.name))
        };
        text.split('|').map(|path| self.path(source, chars::trim(path)).ok_or_else(invalid)).collect()
    }

    fn path(&mut self, source: Source, text: &str) -> Option<Path> {
        let below = after(text, ".").and_then(|rest| after(rest, "//"));
        let mut path = Path { is_at_any_depth: below.is_some(), ..Path::default() };
        for step in below.unwrap_or(text).split('/').map(chars::trim) {
            let on_axis = |axis| after(step, axis).and_then(|rest| after(rest, "::"));
            match after(step, "@").or_else(|| on_axis("attribute")) {
                _ if path.attribute.is_some() => return None,
                Some(test) if source.tag.name == "field" => path.attribute = Some(self.name_test(source, test, "")?),
                None if step == "." => {}
                _ => path.steps.push(self.name_test(
                    source,
                    on_axis("child").unwrap_or(step),
                    source.xpath_namespace(),
                )?),
            }
        }
        Some(path)
    }

    fn name_test(&mut self, source: Source, text: &str, default_namespace: &str) -> Option<NameTest> {
        let (uri, local) = match text.split_once(':') {
            Some(("", _)) => return None,
            Some((prefix, local)) => (source.tag.prefixes.resolve(prefix)?, local),
            None if text == "*" => return Some(NameTest::Any),
            None => (default_namespace, text),
        };
        match local {
            "*" => Some(NameTest::Namespace(uri.into())),
            _ => chars::is_ncname(local).then(|| NameTest::Name(self.schema.names.intern(uri, local))),
        }
    }
}
