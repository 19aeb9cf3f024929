//! Random edits to random documents. `XQ4_SEEDS=0..100000` gives a long run.

use std::fs;
use std::ops::Range;

use fastrand::Rng;
use xq4::{Compiler, Document, Editable, Reader};

use crate::updates;

fn seeds() -> Range<u64> {
    let asked = std::env::var("XQ4_SEEDS").unwrap_or("0..1500".into());
    let (first, end) = asked.split_once("..").unwrap();
    first.parse().unwrap()..end.parse().unwrap()
}

/// Writes a document, and chooses edits for its nodes as it goes.
struct Author {
    random: Rng,
    text: String,
    /// The stretches of the text that no edit concerns. Anything may come between two.
    kept: Vec<String>,
    /// How many removed or replaced things are being written.
    changed: usize,
    nodes: usize,
    edits: Vec<String>,
}

const SPACES: &[&str] = &["", "", " ", "\n", "\r\n\t", "  "];
const TEXTS: &[&str] = &["x", "é", " ", "\n", "\r\n", "\r", "&#65;", "&lt;", "&t;", "<![CDATA[<]]>", "z>", "'\""];
const TEXT_ENDS: &[&str] = &["", "", "z]", "z]]", "\r"];
const VALUES: &[&str] = &["''", "'v'", "'<&amp;>'", "\"'\"", "'\"'", "'é日😀'", "'&#10;&#13;&#9;'", "']]'", "']]>'"];
const CONTENTS: &[&str] = &[
    "<n/>",
    "<n k='&quot;'>t<!--é--><?i?></n>",
    "<p:n xmlns:p='p'><o/></p:n>",
    "<n xmlns='d'/>",
    "<p:n xmlns:p='other' p:k='1'/>",
    "('日', <n/>, '&#10;')",
    "']'",
    "'&#10;'",
];

impl Author {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.random.usize(..choices.len())]
    }

    fn write(&mut self, text: &str) {
        self.text += text;
        if self.changed == 0 {
            *self.kept.last_mut().unwrap() += text;
        }
    }

    fn write_one_of(&mut self, choices: &[&'static str]) {
        let choice = self.pick(choices);
        self.write(choice);
    }

    /// Now and then makes an edit, in which `%` is one of `operands`.
    fn maybe(&mut self, edit: String, operands: &[&'static str]) -> bool {
        let is_made = self.random.usize(..9) == 0;
        if is_made {
            let operand = self.pick(operands);
            self.edits.push(edit.replace('%', operand));
        }
        is_made
    }

    /// Writes a part, which need not be kept if it `is_changed`.
    fn part(&mut self, is_changed: bool, write: impl FnOnce(&mut Self)) {
        self.kept.extend(is_changed.then(String::new));
        self.changed += usize::from(is_changed);
        write(self);
        self.changed -= usize::from(is_changed);
    }

    fn insert(&mut self, place: &str, node: &str, contents: &[&'static str]) {
        let is_made = self.maybe(format!("insert node % {place} {node}"), contents);
        self.part(is_made, |_| ());
    }

    fn node(&mut self, contents: &[&'static str], is_removable: bool, write: impl FnOnce(&mut Self, &str)) {
        self.nodes += 1;
        let node = format!("(//node())[{}]", self.nodes);
        self.insert("before", &node, contents);
        let is_removed = is_removable
            && self.maybe(format!("delete node {node}"), &[""])
                | self.maybe(format!("replace node {node} with %"), contents);
        self.part(is_removed, |this| write(this, &node));
        self.insert("after", &node, contents);
    }

    fn note(&mut self, contents: &[&'static str]) {
        self.node(contents, true, |this, node| {
            let is_comment = this.random.bool();
            this.write(if is_comment { "<!--" } else { "<?" });
            if !is_comment {
                let is_renamed = this.maybe(format!("rename node {node} as 'q'"), &[""]);
                this.part(is_renamed, |this| this.write("pi"));
            }
            let is_set = this.maybe(format!("replace value of node {node} with %"), &["''", "'a&#10;<é'"]);
            this.part(is_set, |this| this.write_one_of(&["", " <a> ' ", "\r\n&x"]));
            this.write(if is_comment { "-->" } else { "?>" });
        });
    }

    fn attribute(&mut self, element: &str, name: &str) {
        let (node, quote) = (format!("{element}/@{name}"), self.pick(&["'", "\""]));
        let is_removed = self.maybe(format!("delete node {node}"), &[""])
            | self.maybe(format!("replace node {node} with attribute r{name} {{ % }}"), VALUES);
        self.part(is_removed, |this| {
            this.write_one_of(&SPACES[2..]);
            let is_renamed = this.maybe(format!("rename node {node} as QName('q', 'q:{name}')"), &[""]);
            this.part(is_renamed, |this| this.write(name));
            this.write_one_of(&["=", " = ", "=\n"]);
            this.write(quote);
            let is_set = this.maybe(format!("replace value of node {node} with %"), VALUES);
            this.part(is_set, |this| this.write_one_of(&["", "1", "/>", "&t;&#9;é", "a\r\nb"]));
            this.write(quote);
        });
    }

    fn element(&mut self, node: &str, depth: usize) {
        let (name, first_edit) = (self.pick(&["a", "b", "p:c", "é"]), self.edits.len());
        let same_default = "QName(namespace-uri-for-prefix('', @) otherwise 'new', 'm')".replace('@', node);
        let is_renamed = self.maybe(format!("rename node {node} as QName('p', %)"), &["'p:m'", "'s:m'"])
            || self.maybe(format!("rename node {node} as {same_default}"), &[""]);
        self.write("<");
        self.part(is_renamed, |this| this.write(name));
        self.write(if depth == 0 { " xmlns:p='p'" } else { "" });
        let default = self.pick(&["", "", "", " xmlns='d'", " xmlns=''"]);
        self.part(is_renamed && default.ends_with("''"), |this| this.write(default));
        ["x", "y"].iter().take(self.random.usize(..3)).for_each(|name| self.attribute(node, name));
        self.maybe(format!("insert node attribute z {{ % }} into {node}"), VALUES);
        // A child of an element that gets a default namespace must undeclare it.
        let may_grow = self.edits.len() > first_edit || self.edits.iter().any(|edit| edit.contains("otherwise"));
        self.part(may_grow, |_| ());
        self.write_one_of(SPACES);
        let is_set = self.maybe(format!("replace value of node {node} with %"), VALUES);
        if self.random.usize(..4) == 0 {
            let is_filled = self.maybe(format!("insert node % into {node}"), CONTENTS);
            return self.part(is_set || is_filled, |this| this.write("/>"));
        }
        self.write(">");
        self.part(is_set, |this| this.children(node, depth));
        self.write("</");
        self.part(is_renamed, |this| this.write(name));
        self.write_one_of(SPACES);
        self.write(">");
    }

    fn children(&mut self, parent: &str, depth: usize) {
        self.insert("as first into", parent, CONTENTS);
        for _ in 0..self.random.usize(..5 - depth) {
            if self.random.bool() {
                self.node(CONTENTS, true, |this, node| {
                    let is_set = this.maybe(format!("replace value of node {node} with %"), VALUES);
                    this.part(is_set, |this| {
                        this.write_one_of(&[">", "\n", "]", "x"]);
                        this.write_one_of(TEXTS);
                        this.write_one_of(TEXT_ENDS);
                    });
                });
            }
            match self.random.usize(..6) {
                0 => self.note(CONTENTS),
                1 => self.node(CONTENTS, false, |this, _| this.write("&m;")),
                _ => self.node(CONTENTS, true, |this, node| this.element(node, depth + 1)),
            }
        }
        self.insert("as last into", parent, CONTENTS);
    }

    fn document(&mut self, encoding: &str) {
        const NOTES: &[&str] = &["<!--new-->", "<?new one?>"];
        self.write(&format!("<?xml version='1.0' encoding=\"{encoding}\" ?>"));
        for place in 0..3 {
            self.write_one_of(SPACES);
            if self.random.bool() {
                self.note(NOTES);
            }
            self.write_one_of(SPACES);
            match place {
                0 => self.write("<!DOCTYPE a [\r\n<!ENTITY t 't>'><?x ]>?><!ENTITY m '<!--&t;-->'>]>"),
                1 => self.node(NOTES, false, |this, node| this.element(node, 0)),
                _ => {}
            }
        }
    }
}

fn encoded(text: &str, encoding: &str) -> Vec<u8> {
    match encoding {
        "UTF-8" => text.into(),
        "UTF-16" => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        "UTF-32" => text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
        _ => text.chars().map(|c| u8::try_from(c).unwrap()).collect(),
    }
}

/// Whether the bytes are these stretches in order, with anything between two.
fn has_in_order(bytes: &[u8], kept: &[Vec<u8>]) -> bool {
    let [first, middle @ .., last] = kept else { return bytes == kept[0] };
    let rest = bytes.strip_prefix(&**first).and_then(|rest| rest.strip_suffix(&**last));
    let after = |rest: &'_ [u8], kept: &Vec<u8>| {
        (0..=rest.len()).find(|&at| rest[at..].starts_with(kept)).map(|at| at + kept.len())
    };
    rest.and_then(|rest| middle.iter().try_fold(rest, |rest, kept| Some(&rest[after(rest, kept)?..]))).is_some()
}

fn are_equal(a: impl Into<xq4::Value>, b: impl Into<xq4::Value>) -> bool {
    let options = "map:build(('comments', 'processing-instructions', 'namespace-prefixes', 'in-scope-namespaces', 'map-order'), \
                   value := fn { true() })";
    let query = Compiler::new().variable("a").variable("b").xpath(&format!("deep-equal($a, $b, {options})")).unwrap();
    query.run().bind("a", a).bind("b", b).get().unwrap()
}

#[test]
fn saved_xml_parses_to_the_updated_tree_and_keeps_all_other_bytes() {
    let (folder, mut changed) = (tempfile::tempdir().unwrap(), 0);
    let path = folder.path().join("random.xml");
    for seed in seeds() {
        let (random, kept) = (Rng::with_seed(seed), vec![String::new()]);
        let mut author = Author { random, text: String::new(), kept, changed: 0, nodes: 0, edits: Vec::new() };
        let encoding = author.pick(&["UTF-8", "UTF-8", "UTF-16", "UTF-32", "ISO-8859-1", "windows-1252"]);
        if encoding.starts_with("UTF") && author.random.bool() {
            author.write("\u{FEFF}");
        }
        author.document(encoding);
        author.random.shuffle(&mut author.edits);
        let query = format!("delete node (), ({})", author.edits.join(",\n"));
        let case = format!("seed {seed}: {:?}\n{query}", author.text);
        fs::write(&path, encoded(&author.text, encoding)).unwrap();

        let file = Editable::open(&path).unwrap_or_else(|error| panic!("{error}\n{case}"));
        let updates = updates(&file, &query);
        changed += usize::from(file.save(&updates).unwrap_or_else(|error| panic!("{error}\n{case}")));

        let bytes = fs::read(&path).unwrap();
        let case = format!("{case}\ngave {:?}", String::from_utf8_lossy(&bytes).replace('\0', ""));
        let (saved, expected) = (Document::from_path(&path), updates.document(file.document()).unwrap());
        assert!(
            are_equal(saved.unwrap_or_else(|error| panic!("{error}\n{case}")), &expected),
            "{case}\nnot {:?}",
            expected.root()
        );
        let kept: Vec<_> = author.kept.iter().map(|kept| encoded(kept, encoding)).collect();
        assert!(has_in_order(&bytes, &kept), "{case}\nlacks some of {:?}", author.kept);
    }
    assert!(changed > seeds().count() / 2);
}

/// Writes a JSON value, and gives an expression for a changed form of it, and the scalars that keep their spelling.
fn json(random: &mut Rng, path: &str, depth: usize, text: &mut String, kept: &mut Vec<String>) -> String {
    let space = |random: &mut Rng| SPACES[random.usize(..SPACES.len())];
    if depth == 3 || depth > 0 && random.usize(..3) == 0 {
        let id = text.len();
        let written =
            [format!("{id}.50"), format!("{id}E+0"), format!("\"\\u0041\\/{id}\""), "null".into(), "true".into()];
        let written = &written[random.usize(..written.len())];
        *text += written;
        if random.usize(..4) == 0 {
            return ["7", "'\"é&#10;'", "[]", "{ 'k': [1, ()] }"][random.usize(..4)].into();
        }
        kept.push(written.clone());
        return path.into();
    }
    let (is_object, mut parts) = (random.bool(), Vec::new());
    *text += if is_object { "{" } else { "[" };
    for position in 1..random.usize(1..6) {
        *text += &format!("{}{}", if position > 1 { "," } else { "" }, space(random));
        let (key, step) = match is_object {
            true => (format!("'k{position}': "), format!("{path}?k{position}")),
            false => (String::new(), format!("{path}?{position}")),
        };
        *text += &if is_object { format!("\"k{position}\"{}:{}", space(random), space(random)) } else { String::new() };
        let earlier = kept.len();
        parts.push(key + &json(random, &step, depth + 1, text, kept));
        // Only objects lose members. In an array, nothing would then tell which old member a changed one stands for.
        if is_object && random.usize(..6) == 0 {
            parts.pop();
            kept.truncate(earlier);
        }
        *text += space(random);
    }
    *text += if is_object { "}" } else { "]" };
    if is_object {
        format!("{{ {}, 'new': 1 }}", parts.join(", ")).replace("{ , ", "{ ")
    } else {
        format!("[{}]", parts.join(", "))
    }
}

#[test]
fn saved_json_parses_to_the_result_and_keeps_the_spelling_of_other_values() {
    for seed in seeds() {
        let (mut text, mut kept, mut bytes) = (String::new(), Vec::new(), Vec::new());
        let query = json(&mut Rng::with_seed(seed), ".", 0, &mut text, &mut kept);
        let file = Reader::new().format(xq4::Format::Json).editable_bytes(&*text).unwrap();
        let updates = updates(&file, &query);
        file.write(&updates, &mut bytes).unwrap();
        let new = String::from_utf8(bytes).unwrap();
        let case = format!("seed {seed}: {text:?}\n{query}\ngave {new:?}");
        assert!(
            are_equal(Document::from_json(&new).unwrap_or_else(|error| panic!("{error}\n{case}")), updates.value()),
            "{case}"
        );
        assert_eq!(kept.iter().find(|kept| !new.contains(*kept)), None, "{case}");
    }
}
