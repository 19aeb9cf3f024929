//! `fn:path`.

use std::cell::RefCell;
use std::rc::Rc;

use foldhash::HashMap;
use xq4_vm::{Call, native};
use xq4_xdm::atomic::canonical;
use xq4_xdm::tree::Axis;
use xq4_xdm::{Map, Name, Node, NodeKind, Result, Value, bail, chars, gnode, ns};

use super::accessors::parent;
use crate::options::Options;

pub const FUNCTIONS: crate::Family = &[PATH];

/// How steps are written.
struct Style {
    is_lexical: bool,
    has_indexes: bool,
    namespaces: Option<Map>,
    positions: Rc<Positions>,
}

#[native("fn:path($node as gnode()? := ., $options as map(*)? := {}) as xs:string?")]
fn path(cx: &mut Call, node: Value, options: Option<&Map>) -> Result<Option<String>> {
    let options = Options::new(options, &["origin", "lexical", "namespaces", "indexes"])?;
    let origin = options.get(cx, "origin", "gnode()?")?.filter(|origin| !origin.is_empty());
    let style = Style {
        is_lexical: options.boolean(cx, "lexical")?.unwrap_or(false),
        has_indexes: options.boolean(cx, "indexes")?.unwrap_or(true),
        namespaces: options.map(cx, "namespaces", "map((xs:NCName | enum('')), xs:anyURI)?")?,
        positions: cx.prepared(["", ""], |_| Ok(Positions::default()))?,
    };
    if node.is_empty() {
        return Ok(None);
    }
    let (mut steps, mut node) = (Vec::new(), node);
    while let Some(parent) = parent(&node) {
        cx.tick()?;
        steps.push(match &node {
            Value::JNode(node) => key_step(node.key()),
            Value::Node(node) => style.step(node),
            _ => break,
        });
        node = parent;
        if origin.as_ref().is_some_and(|origin| gnode::order(origin, &node).is_eq()) {
            steps.reverse();
            return Ok(Some(steps.join("/")));
        }
    }
    match (&origin, &node) {
        (Some(origin), _) => bail!(FOPA0001, "the origin, {}, is not an ancestor of the node", origin.describe()),
        (_, Value::Node(root)) if root.kind() != NodeKind::Document => steps.push(style.call("root")),
        _ if steps.is_empty() => return Ok(Some("/".into())),
        _ => steps.push(String::new()),
    }
    steps.reverse();
    Ok(Some(steps.join("/")))
}

impl Style {
    /// `takes_default` tells whether the default namespace applies to the name.
    fn name(&self, name: Name, takes_default: bool) -> String {
        if self.is_lexical || name.uri.is_empty() && !takes_default {
            return name.to_string();
        }
        let Some(namespaces) = &self.namespaces else { return name.expanded() };
        let bound = namespaces.iter().filter(|(_, uri)| uri.as_str() == Some(name.uri) && !name.uri.is_empty());
        let default = namespaces.field("").and_then(Value::as_str).unwrap_or_default();
        match bound.filter_map(|(prefix, _)| prefix.as_str()).find(|prefix| !prefix.is_empty()) {
            Some(prefix) => format!("{prefix}:{}", name.local),
            None if takes_default && default == name.uri => name.local.into(),
            None => name.expanded(),
        }
    }

    fn call(&self, function: &str) -> String {
        self.name(Name::new("fn", ns::FN, function), true) + "()"
    }

    fn step(&self, node: &Node) -> String {
        let (kind, name) = (node.kind(), node.name().unwrap_or_default());
        let test = match kind {
            NodeKind::Attribute => return format!("@{}", self.name(name, false)),
            NodeKind::Namespace if name.local.is_empty() => {
                return format!("namespace::*[{}=\"\"]", self.call("local-name"));
            }
            NodeKind::Namespace => return format!("namespace::{}", name.local),
            NodeKind::Element => self.name(name, true),
            _ => format!("{}({})", kind.keyword(), name.local),
        };
        if !self.has_indexes {
            return test;
        }
        format!("{test}[{}]", self.positions.of(node))
    }
}

/// The positions that this run has counted far back for, so that the paths of all siblings take linear time.
#[derive(Default)]
struct Positions(RefCell<HashMap<(u64, u64), usize>>);

impl Positions {
    const FAR: usize = 16;
    const CAPACITY: usize = 1 << 16;

    fn of(&self, node: &Node) -> usize {
        let mut known = self.0.borrow_mut();
        let (mut counted, mut before) = (0, 0);
        let is_alike = |sibling: &Node| sibling.kind() == node.kind() && sibling.name() == node.name();
        for alike in std::iter::once(node.clone()).chain(node.axis(Axis::PrecedingSibling).filter(is_alike)) {
            if let Some(&position) = known.get(&alike.order_key()) {
                before = position;
                break;
            }
            counted += 1;
        }
        if counted >= Positions::FAR {
            if known.len() == Positions::CAPACITY {
                known.clear();
            }
            known.insert(node.order_key(), before + counted);
        }
        before + counted
    }
}

fn key_step(key: &Value) -> String {
    match key {
        Value::String(_, text) if chars::is_ncname(text) => text.to_string(),
        Value::String(_, text) => format!("\"{}\"", text.replace('"', "\"\"")),
        Value::QName(name) => format!("#{}", name.name().expanded()),
        Value::Boolean(b) => format!("{b}()"),
        _ => match key.atomic_type().filter(|_| !key.is_numeric()) {
            Some(ty) => format!("child::{{{ty}(\"{}\")}}", canonical(key)),
            None => canonical(key).to_string(),
        },
    }
}
