//! Serialization parameters from a map of options and from a parameter document.

use std::collections::BTreeMap;

use foldhash::HashSet;
use xq4_xdm::atomic::cast_text;
use xq4_xdm::{AtomicType, Error, Map, Namespaces, Node, NodeKind, QName, Result, Value, bail, chars, err, ns};

use super::parameters::{Kind, Parameters, kind_of};

impl Parameters {
    /// The parameters that the second argument of `fn:serialize` gives: empty, a map or an element.
    pub fn from_options(options: &Value) -> Result<Parameters> {
        let mut parameters =
            Parameters { omit_xml_declaration: Some(true), byte_order_mark: Some(false), ..Parameters::default() };
        match options {
            Value::Empty => {}
            Value::Map(map) => {
                parameters.html_version = Some(5.0);
                parameters.set_from_map(map)?;
            }
            Value::Node(node) if is_named(node, "serialization-parameters") => parameters.set_from_element(node)?,
            _ => bail!(XPTY0004, "expected a map or <output:serialization-parameters>, found {}", options.describe()),
        }
        Ok(parameters)
    }

    /// Sets the parameters in a map. An unknown key or a value of the wrong type is `XPTY0004`.
    pub fn set_from_map(&mut self, map: &Map) -> Result<()> {
        for (key, value) in map.iter() {
            if matches!(key, Value::QName(name) if !name.uri().is_empty()) {
                continue;
            }
            let known = key.as_str().and_then(|name| Some((name, kind_of(name)?)));
            let (name, kind) =
                known.ok_or_else(|| err!(XPTY0004, "{} is not a serialization parameter", key.describe()))?;
            match kind {
                Kind::CharacterMap => self.use_character_maps = character_map_from_value(name, value)?,
                Kind::Names if name == "suppress-indentation" => self.suppress_indentation = names(name, value)?,
                Kind::Names => self.cdata_section_elements = names(name, value)?,
                _ => match value.atomize()? {
                    Value::Empty => {}
                    atom => self.set(name, &option_text(name, kind, &atom)?, Namespaces::PREDECLARED)?,
                },
            }
        }
        Ok(())
    }

    /// Sets the parameters in an `output:serialization-parameters` element, or in a document that has one as its root.
    ///
    /// The error is `SEPM0017`, or `SEPM0018` or `SEPM0019` for a repeated character or parameter.
    pub fn set_from_element(&mut self, node: &Node) -> Result<()> {
        let root = if node.kind() == NodeKind::Document { elements(node).next() } else { Some(node.clone()) };
        let Some(root) = root.filter(|root| is_named(root, "serialization-parameters")) else {
            bail!(SEPM0017, "the root of a parameter document must be <output:serialization-parameters>");
        };
        let [] = attributes(&root, [])?;
        let mut seen = HashSet::default();
        for element in elements(&root) {
            let name = element.name().unwrap_or_default();
            if !seen.insert(QName::from(name)) {
                bail!(SEPM0019, "the parameter <{name}> is given twice");
            }
            match (name.uri, name.local) {
                ("", _) => bail!(SEPM0017, "the parameter <{name}> is in no namespace"),
                (ns::OUTPUT, "use-character-maps") => self.use_character_maps = character_map_from_element(&element)?,
                (ns::OUTPUT, local) => {
                    let ([value], mut namespaces) = (attributes(&element, ["value"])?, Namespaces::default());
                    for (prefix, uri) in element.tree().in_scope_namespaces(element.row()) {
                        namespaces.bind(prefix, uri);
                    }
                    let recode = |error: Error| if error.is("SESU0011") { error } else { error.recode("SEPM0017") };
                    self.set(local, value, &namespaces).map_err(recode)?;
                }
                _ => {}
            }
        }
        Ok(())
    }
}

fn wrong_type(name: &str, expected: &str, value: &Value) -> Error {
    err!(XPTY0004, "the parameter `{name}` must be {expected}, not {}", value.describe())
}

/// An option as an output declaration would spell it.
fn option_text(name: &str, kind: Kind, atom: &Value) -> Result<String> {
    let cast = |text, target| cast_text(text, target, Namespaces::PREDECLARED);
    let text = match (kind, atom) {
        (Kind::Boolean, Value::String(AtomicType::UntypedAtomic, text)) => cast(text, AtomicType::Boolean)?,
        (Kind::Decimal, Value::String(AtomicType::UntypedAtomic, text)) => cast(text, AtomicType::Decimal)?,
        (Kind::Boolean, Value::Boolean(_)) | (Kind::String | Kind::Method, Value::String(..)) => atom.clone(),
        (Kind::Decimal, _) if atom.is_numeric() => atom.clone(),
        (Kind::Method, Value::QName(method)) => bail!(SEPM0016, "the method {} is not known", method.name().expanded()),
        (Kind::Boolean, _) => return Err(wrong_type(name, "a boolean", atom)),
        (Kind::Decimal, _) => return Err(wrong_type(name, "a decimal", atom)),
        _ => return Err(wrong_type(name, "a string", atom)),
    };
    Ok(text.string_value()?.to_string())
}

fn names(name: &str, value: &Value) -> Result<Vec<QName>> {
    let as_name = |atom| match atom {
        Value::QName(name) => Ok(QName::clone(&name)),
        atom => Err(wrong_type(name, "a sequence of QNames", &atom)),
    };
    value.atomize()?.into_iter().map(as_name).collect()
}

fn character_map_from_value(name: &str, value: &Value) -> Result<BTreeMap<char, String>> {
    let mapping = |(key, replacement): (&Value, &Value)| {
        let (key, replacement) = (option_text(name, Kind::String, key)?, replacement.atomize()?);
        let c = key.parse().map_err(|_| err!(SEPM0016, "a character map has the key {key:?}, not one character"))?;
        Ok((c, option_text(name, Kind::String, &replacement)?))
    };
    match value {
        Value::Empty => Ok(BTreeMap::new()),
        Value::Map(map) => map.iter().map(mapping).collect(),
        _ => Err(wrong_type(name, "a map", value)),
    }
}

fn character_map_from_element(parent: &Node) -> Result<BTreeMap<char, String>> {
    let ([], mut map) = (attributes(parent, [])?, BTreeMap::new());
    for element in elements(parent).filter(|child| child.name().is_some_and(|name| is_ours(name.uri))) {
        if !is_named(&element, "character-map") {
            bail!(SEPM0017, "expected <output:character-map>, found {}", Value::from(element).describe());
        }
        let [character, replacement] = attributes(&element, ["character", "map-string"])?;
        let c = character.parse().map_err(|_| err!(SEPM0017, "{character:?} is not one character to map"))?;
        if map.insert(c, replacement.to_owned()).is_some() {
            bail!(SEPM0018, "the character {c:?} is mapped twice");
        }
    }
    Ok(map)
}

/// Names in other namespaces are extensions, and are ignored.
fn is_ours(uri: &str) -> bool {
    uri.is_empty() || uri == ns::OUTPUT
}

fn is_named(node: &Node, local: &str) -> bool {
    node.kind() == NodeKind::Element && node.name().is_some_and(|name| name.is(ns::OUTPUT, local))
}

fn elements(parent: &Node) -> impl Iterator<Item = Node> + use<> {
    parent.children().filter(|child| child.kind() == NodeKind::Element)
}

/// The values of the attributes that an element must have. It may have no others, and no text.
fn attributes<'n, const N: usize>(element: &'n Node, names: [&str; N]) -> Result<[&'n str; N]> {
    let is_stray = |node: &Node| match (node.kind(), node.name().unwrap_or_default()) {
        (NodeKind::Attribute, name) => is_ours(name.uri) && !names.iter().any(|wanted| name.is("", wanted)),
        (kind, _) => kind == NodeKind::Text && !chars::trim(node.text()).is_empty(),
    };
    let owner = element.name().unwrap_or_default();
    if let Some(stray) = element.attributes().chain(element.children()).find(is_stray) {
        bail!(SEPM0017, "<{owner}> cannot have {}", Value::from(stray).describe());
    }
    let mut values = [""; N];
    for (value, name) in values.iter_mut().zip(names) {
        *value = element.attribute("", name).ok_or_else(|| err!(SEPM0017, "<{owner}> lacks the attribute `{name}`"))?;
    }
    Ok(values)
}
