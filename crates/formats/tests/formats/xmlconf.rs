//! The W3C XML conformance suite, if `$XMLCONF` names a folder with its `cases.tsv` and `cases-1.1.tsv`.

use std::path::Path;

use xq4_formats::xml::{self, External, Options};
use xq4_xdm::tree::{Axis, Position};
use xq4_xdm::{Name, Node, NodeKind, err, uri};

/// The suite's own canonical form, which has no comments.
fn canonical(node: &Node, is_version_1_1: bool) -> String {
    let escape = |text: &str| {
        let escapes = [
            ("&", "&amp;"),
            ("<", "&lt;"),
            (">", "&gt;"),
            ("\"", "&quot;"),
            ("\t", "&#9;"),
            ("\n", "&#10;"),
            ("\r", "&#13;"),
        ];
        let text = escapes.iter().fold(text.to_owned(), |text, (from, to)| text.replace(from, to));
        let is_referred_to = |c: char| is_version_1_1 && c.is_control();
        text.chars()
            .map(|c| if is_referred_to(c) { format!("&#{};", u32::from(c)) } else { c.into() })
            .collect::<String>()
    };
    let name = node.name().unwrap_or_default();
    let content: String = node.children().map(|child| canonical(&child, is_version_1_1)).collect();
    match node.kind() {
        NodeKind::Element => {
            let declarations = node.tree().declarations(node.row());
            let mut attributes: Vec<_> = declarations
                .map(|(prefix, uri)| (format!("xmlns:{prefix}").trim_end_matches(':').to_owned(), escape(uri)))
                .collect();
            attributes.extend(node.attributes().map(|a| (a.name().unwrap().to_string(), escape(a.text()))));
            attributes.sort();
            let attributes: String = attributes.iter().map(|(name, value)| format!(" {name}=\"{value}\"")).collect();
            format!("<{name}{attributes}>{content}</{name}>")
        }
        NodeKind::Text => escape(node.text()),
        NodeKind::ProcessingInstruction => format!("<?{name} {}?>", node.text()),
        _ => content,
    }
}

fn is_element(node: &Node) -> bool {
    node.kind() == NodeKind::Element
}

/// Counts the elements.
struct Counter(usize);

impl xml::Events for Counter {
    fn name(&mut self, _: Name) -> u32 {
        0
    }

    fn open(&mut self, _: u32, _: Position) {
        self.0 += 1;
    }
}

fn check(suite: &Path, [file, verdict, needs, output]: [&str; 4]) -> Result<(), String> {
    let load =
        |uri: &str| std::fs::read(uri::to_path(uri).unwrap_or_default()).map_err(|e| err!(FODC0002, "{uri}: {e}"));
    let base = uri::from_path(&suite.join(file));
    let modes = [External::Load(&load), External::Skip];
    // The list calls this one standalone, but its only fault is in its external DTD.
    let needs_external = needs == "external" || file.ends_with("ibm77n14.xml");
    for external in &modes[..if needs_external { 1 } else { 2 }] {
        let options = Options { base_uri: Some(&base), external: *external, ..Options::default() };
        let bytes = load(&base).unwrap();
        let whole = || xml::parse_bytes(&bytes, &options);
        for window in [1, 16, 100, 400] {
            let (parts, whole) = (crate::parse_in_parts(&bytes, window, &options), whole().ok());
            // A document in an encoding with states is never read in parts.
            if (parts.is_some() || !file.contains("2022"))
                && parts.map(|tree| canonical(&tree.into(), false)) != whole.map(|tree| canonical(&tree.into(), false))
            {
                return Err(format!("differs in windows of {window} bytes"));
            }
        }
        let tags = whole().map(|tree| Node::from(tree).axis(Axis::Descendant).filter(is_element).count());
        for window in [1, 100] {
            let mut counter = Counter(0);
            let streamed = xml::stream(&mut &*bytes, window, &options, &mut counter).map(|()| counter.0);
            if streamed.as_ref().ok() != tags.as_ref().ok()
                || streamed.is_err_and(|error| error.input_location.is_none())
            {
                return Err(format!("differs as events in windows of {window} bytes"));
            }
        }
        match (whole(), verdict) {
            (Ok(_), "reject") => return Err("accepted".into()),
            (Err(error), "accept") => return Err(error.to_string()),
            (Err(error), _) if error.input_location.is_none() => return Err(format!("no position: {error}")),
            (Ok(tree), _) if output != "-" => {
                // The data model keeps nothing of the DTD.
                let expected = std::fs::read_to_string(suite.join(output)).unwrap();
                let undeclared = expected.strip_prefix(r#"<?xml version="1.1"?>"#);
                let actual = canonical(&tree.into(), undeclared.is_some());
                let expected = undeclared.unwrap_or(&expected).rsplit("\n]>\n").next().unwrap();
                if actual != expected {
                    return Err(format!("expected {expected}\n   found {actual}"));
                }
            }
            _ => {}
        }
    }
    Ok(())
}

#[test]
#[ignore = "needs $XMLCONF"]
fn verdicts_and_content_match() {
    let folder = std::env::var_os("XMLCONF").expect("$XMLCONF should name the folder of the suite");
    let suite = Path::new(&folder).canonicalize().unwrap();
    let cases = ["cases.tsv", "cases-1.1.tsv"].map(|list| std::fs::read_to_string(suite.join(list)).unwrap()).concat();
    let failure = |case: &str| {
        let fields = case.split('\t').collect::<Vec<_>>().try_into().unwrap();
        check(&suite, fields).err().map(|why| format!("{case}\n{why}"))
    };
    let failures: Vec<_> = cases.lines().filter_map(failure).collect();
    assert!(failures.is_empty(), "{} cases fail:\n{}", failures.len(), failures.join("\n"));
}
