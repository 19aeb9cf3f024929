//! The declarations that have no body: outputs, character maps, decimal formats, whitespace and namespace aliases.

use xq4_bytecode::DecimalFormat;
use xq4_bytecode::stylesheet::{OutputDefinition, SpaceRules};
use xq4_formats::serialize::Parameters;
use xq4_xdm::types::NameTest;
use xq4_xdm::{Name, Namespaces, QName, Result, chars, deep, uri};

use super::{Namesakes, by_name, deciding, winner};
use crate::source::grammar::SERIALIZATION;
use crate::source::{Declaration, Element, boolean};
use crate::translator::Translator;

const DECIMAL_PROPERTIES: &str = "decimal-separator grouping-separator infinity minus-sign exponent-separator NaN \
    percent per-mille zero-digit digit pattern-separator";

fn named(name: Name) -> Option<QName> {
    (!name.local.is_empty()).then(|| name.into())
}

fn space_rules<'a>(declarations: &'a [Declaration<'a>]) -> Result<Option<SpaceRules>> {
    let mut rules: Vec<(usize, u8, NameTest, bool)> = Vec::new();
    for Declaration { element, precedence, .. } in
        declarations.iter().filter(|own| matches!(own.element.kind, "strip-space" | "preserve-space"))
    {
        for text in chars::tokens(element.get("elements").unwrap_or_default()) {
            let (test, strips) =
                (element.name_test(text, element.setting.element_namespace)?, element.kind == "strip-space");
            if element.setting.version >= 2.0
                && rules.iter().any(|other| (other.0, &other.2, other.3) == (*precedence, &test, !strips))
            {
                refuse!(element, XTSE0270, "`{text}` is both stripped and preserved");
            }
            rules.push((
                *precedence,
                u8::from(test != NameTest::Any) + u8::from(matches!(test, NameTest::Exact(_))),
                test,
                strips,
            ));
        }
    }
    rules.sort_by_key(|rule| (rule.0, rule.1));
    Ok(rules
        .iter()
        .any(|rule| rule.3)
        .then(|| rules.into_iter().rev().map(|(.., test, strips)| (test, strips)).collect()))
}

fn aliases<'a>(declarations: &'a [Declaration<'a>]) -> Result<Vec<(&'a str, (&'a str, &'a str))>> {
    let mut aliases: Vec<(usize, &str, (&str, &str))> = Vec::new();
    for Declaration { element, precedence, .. } in
        declarations.iter().rev().filter(|own| own.element.kind == "namespace-alias")
    {
        let binding = |attribute| match element.token(attribute).unwrap_or_default() {
            "#default" => Ok(("", element.setting.declared("").unwrap_or_default())),
            prefix => element
                .setting
                .declared(prefix)
                .map(|uri| (prefix, uri))
                .ok_or_else(|| element.error("XTSE0812", format_args!("the prefix `{prefix}` is not declared"))),
        };
        let ((_, from), to) = (binding("stylesheet-prefix")?, binding("result-prefix")?);
        match aliases.iter().find(|other| other.1 == from) {
            Some(other) if other.0 == *precedence && other.2.1 != to.1 => {
                refuse!(element, XTSE0810, "`{from}` has two aliases")
            }
            Some(_) => {}
            None => aliases.push((*precedence, from, to)),
        }
    }
    Ok(aliases.into_iter().map(|(_, from, to)| (from, to)).collect())
}

/// The entries of the maps that an element uses, and then its own. `open` has the maps that are being expanded.
fn characters<'a>(
    element: &'a Element<'a>,
    maps: &[(Name<'a>, Namesakes<'a>)],
    open: &mut Vec<Name<'a>>,
) -> Result<Vec<(char, String)>> {
    let mut entries = Vec::new();
    for text in chars::tokens(element.get("use-character-maps").unwrap_or_default()) {
        let name = element.expand(text, "")?;
        let Some((_, namesakes)) = maps.iter().find(|(own, _)| *own == name) else {
            refuse!(element, XTSE1590, "there is no character map `{name}`")
        };
        if open.contains(&name) {
            refuse!(element, XTSE1600, "the character map `{name}` uses itself");
        }
        open.push(name);
        entries.extend(deep(|| characters(namesakes[namesakes.len() - 1].element, maps, open))?);
        open.pop();
    }
    for entry in element.all("output-character") {
        let Ok(character) = entry.get("character").unwrap_or_default().parse() else {
            refuse!(entry, XTSE0020, "`character` must be one character")
        };
        entries.push((character, entry.get("string").unwrap_or_default().to_owned()));
    }
    Ok(entries)
}

/// The value of a serialization parameter, with its names expanded, once it has been checked.
pub fn output_parameter<'a>(element: &'a Element<'a>, name: &str) -> Result<String> {
    let text = element.get(name).unwrap_or_default();
    let value = match name {
        "cdata-section-elements" | "suppress-indentation" => {
            let names = chars::tokens(text)
                .map(|name| element.expand(name, element.setting.declared("").unwrap_or_default()).map(Name::expanded));
            names.collect::<Result<Vec<_>>>()?.join(" ")
        }
        "method" | "json-node-output-method" if text.contains(':') => {
            element.expand(text, "").map_err(|error| error.recode("XTSE1570"))?.expanded()
        }
        "parameter-document" => {
            return Ok(uri::resolve(element.setting.base_uri.unwrap_or_default(), chars::trim(text)));
        }
        "build-tree" if boolean(text).is_none() => refuse!(element, XTSE0020, "`build-tree` must be `yes` or `no`"),
        "build-tree" | "item-separator" => return Ok(text.into()),
        _ => text.into(),
    };
    match Parameters::default().set(name, &value, Namespaces::PREDECLARED) {
        Err(error) if error.is("SEPM0016") => {
            Err(element.locate(error.recode(if name == "method" { "XTSE1570" } else { "XTSE0020" })))
        }
        _ => Ok(value),
    }
}

impl<'a> Translator<'_, 'a> {
    pub(super) fn declare_formats(&mut self, package: usize) -> Result<()> {
        let declarations = self.sheet.packages[package].declarations;
        let formats = by_name(declarations, &["decimal-format"])?
            .into_iter()
            .map(|(name, namesakes)| self.decimal_format(name, &namesakes));
        let (formats, rules) = (formats.collect::<Result<_>>()?, space_rules(declarations)?);
        let local = &mut self.sheet.locals.borrow_mut()[package];
        (local.statics.decimal_formats, local.statics.space_rules, local.aliases) =
            (formats, rules.clone(), aliases(declarations)?);

        let (maps, mut outputs) = (by_name(declarations, &["character-map"])?, by_name(declarations, &["output"])?);
        let stylesheet = self.lowerer.parts.stylesheet.get_or_insert_default();
        stylesheet.space_rules = rules;
        for (name, namesakes) in &maps {
            let entries = characters(winner(*name, namesakes, "XTSE1580")?.element, &maps, &mut vec![*name])?;
            stylesheet.character_maps.push((package, (*name).into(), entries));
        }
        let unnamed = outputs.iter().position(|(name, _)| name.local.is_empty()).map(|index| outputs.remove(index));
        for (name, namesakes) in outputs.into_iter().chain([unnamed.unwrap_or_default()]) {
            let setting = &self.sheet.packages[package].root.setting;
            let (is_version_1, predates_html5) = (setting.is_version_1(), setting.version < 4.0);
            let mut output = OutputDefinition {
                package,
                name: named(name),
                is_version_1,
                predates_html5,
                ..OutputDefinition::default()
            };
            for name in SERIALIZATION.split(' ').chain(["version"]) {
                let giving = match name {
                    "cdata-section-elements" | "suppress-indentation" => {
                        namesakes.iter().map(|own| own.element).filter(|own| own.has(name)).collect()
                    }
                    _ => Vec::from_iter(deciding(&namesakes, name, "XTSE1560")?),
                };
                for element in giving {
                    output.parameters.push((name.into(), output_parameter(element, name)?));
                }
            }
            for declaration in &namesakes {
                output.character_map.extend(characters(declaration.element, &maps, &mut Vec::new())?);
            }
            stylesheet.outputs.insert(0, output);
        }
        Ok(())
    }

    /// The entries of the character maps that an instruction uses.
    pub fn used_characters(&self, element: &'a Element<'a>) -> Result<Vec<(char, String)>> {
        if !element.has("use-character-maps") {
            return Ok(Vec::new());
        }
        characters(
            element,
            &by_name(self.sheet.packages[element.setting.package].declarations, &["character-map"])?,
            &mut Vec::new(),
        )
    }

    fn decimal_format(&self, name: Name, namesakes: &[&'a Declaration<'a>]) -> Result<DecimalFormat> {
        let mut properties = Vec::new();
        for property in DECIMAL_PROPERTIES.split(' ') {
            properties.extend(
                deciding(namesakes, property, "XTSE1290")?
                    .and_then(|element| Some((property.to_owned(), element.get(property)?.to_owned()))),
            );
        }
        let check = |properties: &[(String, String)]| self.lowerer.compiler.library.check_decimal_format(properties);
        if let Err(error) = check(&properties) {
            let is_bad_zero = |own: &[(String, String)]| {
                own[0].0 == "zero-digit" && own[0].1.chars().count() == 1 && check(own).is_err()
            };
            let code = if error.is("XQST0098") {
                "XTSE1300"
            } else if properties.chunks(1).any(is_bad_zero) {
                "XTSE1295"
            } else {
                "XTSE0020"
            };
            return Err(namesakes[namesakes.len() - 1].element.locate(error.recode(code)));
        }
        Ok(DecimalFormat { name: named(name), properties })
    }
}
