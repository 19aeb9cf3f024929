//! Reads a grammar in XML form.

use xq4_xdm::{Node, NodeKind};

use crate::builder::{self, Builder, Fault, Naming, Sequence};
use crate::charset::CharSet;
use crate::grammar::{Grammar, Mark};

type Result<T> = std::result::Result<T, Fault>;

pub fn read(root: &Node) -> xq4_xdm::Result<Grammar> {
    let mut builder = Builder::default();
    expect(root, "ixml")?;
    for child in parts(root) {
        if tag(&child) == "prolog" {
            for version in parts(&child) {
                builder.version(required(expect(&version, "version")?, "string")?);
            }
        } else {
            let rule = builder.declare(&naming(expect(&child, "rule")?)?)?;
            let alternatives = alternatives(&mut builder, &child, 0)?;
            builder.define(rule, alternatives);
        }
    }
    Ok(builder.finish()?)
}

/// The name of an element in no namespace; empty for any other node.
fn tag(node: &Node) -> &str {
    node.name().filter(|name| node.kind() == NodeKind::Element && name.uri.is_empty()).map_or("", |name| name.local)
}

/// The children that mean something.
fn parts(element: &Node) -> impl Iterator<Item = Node> + use<> {
    element.children().filter(|child| !matches!(tag(child), "" | "comment"))
}

fn expect<'n>(element: &'n Node, wanted: &str) -> Result<&'n Node> {
    if tag(element) == wanted {
        return Ok(element);
    }
    Err(Fault::syntax(format!("expected <{wanted}>, not <{}>", tag(element))))
}

fn required<'n>(element: &'n Node, name: &str) -> Result<&'n str> {
    element.attribute("", name).ok_or_else(|| Fault::syntax(format!("<{}> needs the attribute {name}", tag(element))))
}

fn mark(element: &Node, attribute: &str) -> Result<Option<Mark>> {
    let read = |sign: &str| {
        sign.parse().ok().and_then(builder::mark).ok_or(Fault::syntax(format!("\"{sign}\" is not a mark")))
    };
    element.attribute("", attribute).map(read).transpose()
}

fn naming(element: &Node) -> Result<Naming<'_>> {
    Ok(Naming { mark: mark(element, "mark")?, name: required(element, "name")?, alias: element.attribute("", "alias") })
}

fn characters(element: &Node) -> Result<String> {
    match element.attribute("", "hex") {
        Some(hex) => builder::encoded(hex),
        None => builder::quoted(required(element, "string")?.to_owned()),
    }
}

fn alternatives(builder: &mut Builder, parent: &Node, depth: usize) -> Result<Vec<Sequence>> {
    let mut alternatives = Vec::new();
    for alternative in parts(parent) {
        let terms = parts(expect(&alternative, "alt")?).map(|part| term(builder, &part, depth));
        alternatives.push(terms.collect::<Result<Vec<_>>>()?.concat());
    }
    if alternatives.is_empty() {
        alternatives.push(Vec::new());
    }
    Ok(alternatives)
}

fn term(builder: &mut Builder, element: &Node, depth: usize) -> Result<Sequence> {
    match tag(element) {
        "option" => only_factor(builder, element, depth).map(|factor| builder.option(factor)),
        kind @ ("repeat0" | "repeat1") => {
            let (repeated, separator) = match &parts(element).collect::<Vec<_>>()[..] {
                [repeated, separator] => {
                    (factor(builder, repeated, depth)?, only_factor(builder, expect(separator, "sep")?, depth)?)
                }
                _ => (only_factor(builder, element, depth)?, Vec::new()),
            };
            Ok(builder.repeat(repeated, separator, kind == "repeat0"))
        }
        _ => factor(builder, element, depth),
    }
}

fn only_factor(builder: &mut Builder, parent: &Node, depth: usize) -> Result<Sequence> {
    match &parts(parent).collect::<Vec<_>>()[..] {
        [only] => factor(builder, only, depth),
        _ => Err(Fault::syntax(format!("<{}> must hold one factor", tag(parent)))),
    }
}

fn factor(builder: &mut Builder, element: &Node, depth: usize) -> Result<Sequence> {
    match tag(element) {
        "alts" => {
            alternatives(builder, element, builder::deeper(depth)?).map(|alternatives| builder.group(alternatives))
        }
        "nonterminal" => builder.nonterminal(&naming(element)?),
        "literal" => builder.literal(&characters(element)?, mark(element, "tmark")?),
        "insertion" => Ok(builder.insertion(&characters(element)?)),
        "inclusion" | "exclusion" => Ok(vec![builder.terminal(set(element)?, mark(element, "tmark")?)?]),
        other => Err(Fault::syntax(format!("<{other}> is not a factor"))),
    }
}

fn set(element: &Node) -> Result<CharSet> {
    let bound = |text: &str| match text.strip_prefix('#') {
        Some(hex) if !hex.is_empty() => builder::encoded(hex),
        _ => builder::quoted(text.to_owned()),
    };
    let mut set = CharSet::new(tag(element) == "exclusion");
    for member in parts(element) {
        if let Some(code) = expect(&member, "member")?.attribute("", "code") {
            set.add_category(code)?;
        } else if let Some(from) = member.attribute("", "from") {
            set.add_range(&bound(from)?, &bound(required(&member, "to")?)?)?;
        } else {
            set.add_chars(&characters(&member)?);
        }
    }
    Ok(set)
}
