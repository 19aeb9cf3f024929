//! `insert`, `delete`, `replace` and `rename`. Each checks its operands, and gives primitives.

use xq4_bytecode::Operation;
use xq4_formats::edit::{Action, Attribute, namespace_of};
use xq4_vm::{Call, native};
use xq4_xdm::NodeKind::{self, Comment, Document, Element, Namespace, ProcessingInstruction, Text};
use xq4_xdm::tree::ContentBuilder;
use xq4_xdm::{Error, Node, QName, Result, Str, Value, bail, chars, deep, ns};

use super::{Primitive, described};

pub const FUNCTIONS: crate::Family = &[INSERT, DELETE, REPLACE_NODE, REPLACE_VALUE, RENAME];

/// The target of an expression: one node, of one of these kinds.
fn one_node<'a>(target: &'a Value, kinds: &[NodeKind], expression: &str, code: &str) -> Result<&'a Node> {
    let problem = match target {
        Value::Node(node) if kinds.contains(&node.kind()) => return Ok(node),
        Value::Empty => bail!(XUDY0027, "the target of `{expression}` is empty: no node was found"),
        _ if target.len() > 1 => format!("must be one node, not {} items; use `for` to change each", target.len()),
        _ => format!("cannot be {}", target.describe()),
    };
    Err(Error::standard(code, format!("the target of `{expression}` {problem}")))
}

/// What is to be put into a tree: copies of attributes, and of other nodes under one document node.
#[derive(Default)]
struct Content {
    attributes: Vec<Attribute>,
    others: Option<Node>,
    has_late_attribute: bool,
}

impl Content {
    fn of(cx: &mut Call, items: &Value) -> Result<Content> {
        // A builder is kept from one call to the next, so that small trees can share its table of names.
        let mut builder = cx.state::<Option<Box<ContentBuilder>>>().take().unwrap_or_default();
        builder.mode = cx.statics().copy_mode;
        builder.open_document();
        let mut content = Content::default();
        content.add(items, &mut builder, &mut false)?;
        content.others = Some(builder.finish(None)?).filter(|document| document.tree().end(0) > 1);
        *cx.state() = Some(builder);
        Ok(content)
    }

    fn add(&mut self, items: &Value, builder: &mut ContentBuilder, has_others: &mut bool) -> Result<()> {
        for item in items {
            match &item {
                Value::Array(array) => deep(|| array.iter().try_for_each(|it| self.add(it, builder, has_others)))?,
                Value::JNode(node) => deep(|| self.add(node.value(), builder, has_others))?,
                Value::Node(node) if node.kind() == NodeKind::Attribute => {
                    let name = node.name().unwrap_or_default().into();
                    let typed = (builder.mode.preserve_types && node.tree().is_typed()).then(|| node.clone());
                    self.attributes.push(Attribute { name, value: node.string_value(), typed });
                    self.has_late_attribute |= *has_others;
                }
                Value::Node(node) if node.kind() == Namespace => bail!(XUTY0004, "a namespace node cannot be inserted"),
                _ => {
                    *has_others |= item.as_str() != Some("");
                    builder.content(&item)?;
                }
            }
        }
        Ok(())
    }
}

/// A primitive, unless it gives a prefix another meaning than its element has for it.
fn edit(target: &Node, action: Action) -> Result<Value> {
    if let Some((element, names)) = action.prefixed_names(target.tree(), target.row()) {
        for name in names {
            match (name.prefix(), namespace_of(target.tree(), element, name.prefix())) {
                (_, uri) if uri.is_empty() || uri == name.uri() => {}
                ("", uri) => bail!(XUDY0023, "`{name}` must be in the element's default namespace, `{uri}`"),
                (prefix, uri) => bail!(XUDY0023, "the element already has the prefix `{prefix}`, for `{uri}`"),
            }
        }
    }
    Ok(Primitive::Edit(target.clone(), action).into())
}

#[native("local:insert($source as item()*, $place as xs:string, $target as item()*) as item()*")]
fn insert(cx: &mut Call, source: &Value, place: &str, target: &Value) -> Result<Value> {
    let Content { attributes, others, has_late_attribute } = Content::of(cx, source)?;
    if has_late_attribute {
        bail!(XUTY0004, "attributes must come before the other nodes that are inserted");
    }
    let is_beside = matches!(place, "before" | "after");
    let target = match is_beside {
        true => one_node(target, &[Element, Text, Comment, ProcessingInstruction], "insert", "XUTY0006")?,
        false => one_node(target, &[Element, Document], "insert into", "XUTY0005")?,
    };
    let Some(parent) = (if is_beside { target.parent() } else { Some(target.clone()) }) else {
        bail!(XUDY0029, "nothing can be inserted {place} {}, which has no parent", described(target))
    };
    let mut primitives = Value::Empty;
    if !attributes.is_empty() {
        if parent.kind() == Document {
            let code = if is_beside { "XUDY0030" } else { "XUTY0022" };
            return Err(Error::standard(code, "an attribute cannot be inserted into a document node"));
        }
        primitives = edit(&parent, Action::InsertAttributes(attributes))?;
    }
    if let Some(content) = others {
        let action = match place {
            "before" => Action::InsertBefore,
            "after" => Action::InsertAfter,
            "first" => Action::InsertFirst,
            "last" => Action::InsertLast,
            _ => Action::InsertInto,
        };
        primitives.append(edit(target, action(content))?)?;
    }
    Ok(primitives)
}

#[native("local:delete($targets as item()*) as item()*")]
fn delete(targets: Value) -> Result<Value> {
    match targets.iter().find(|item| !matches!(item, Value::Node(node) if node.kind() != Namespace)) {
        Some(other) => bail!(XUTY0007, "the target of `delete` cannot be {}", other.describe()),
        None if targets.is_empty() => Ok(Value::Empty),
        None => Ok(Primitive::Delete(targets).into()),
    }
}

const REPLACEABLE: &[NodeKind] = &[Element, NodeKind::Attribute, Text, Comment, ProcessingInstruction];

#[native("local:replace-node($target as item()*, $replacement as item()*) as item()*")]
fn replace_node(cx: &mut Call, target: &Value, replacement: &Value) -> Result<Value> {
    let Content { attributes, others, .. } = Content::of(cx, replacement)?;
    let target = one_node(target, REPLACEABLE, "replace", "XUTY0008")?;
    if target.parent().is_none() {
        bail!(XUDY0009, "{} has no parent, so it cannot be replaced", described(target));
    }
    let action = match (target.kind(), others) {
        (NodeKind::Attribute, None) => Action::ReplaceAttribute(attributes),
        (NodeKind::Attribute, Some(_)) => {
            bail!(XUTY0011, "only attributes can replace an attribute; to set its value, use `replace value of node`")
        }
        _ if !attributes.is_empty() => bail!(XUTY0010, "an attribute cannot replace {}", described(target)),
        (_, Some(content)) => Action::Replace(content),
        (_, None) => Action::Replace(ContentBuilder::leaf(Document, Default::default(), "")?),
    };
    edit(target, action)
}

#[native("local:replace-value($target as item()*, $value as item()*) as item()*")]
fn replace_value(target: &Value, value: &Value) -> Result<Value> {
    let atoms = value.atomize()?;
    let text = atoms.join(" ")?;
    let target = one_node(target, REPLACEABLE, "replace value of", "XUTY0008")?;
    let text: Str = match target.kind() {
        Comment if text.contains("--") || text.ends_with('-') => {
            bail!(XQDY0072, "a comment cannot contain `--` or end with `-`")
        }
        ProcessingInstruction if text.contains("?>") => bail!(XQDY0026, "a processing instruction cannot contain `?>`"),
        ProcessingInstruction => text.trim_start_matches(chars::is_space).into(),
        _ if target.name().is_some_and(|name| name.is(ns::XML, "id")) => (*chars::collapse(&text)).into(),
        _ => (*text).into(),
    };
    edit(target, Action::SetValue(text))
}

#[native("local:rename($target as item()*, $name as item()*) as item()*")]
fn rename(cx: &mut Call, target: &Value, name: Value) -> Result<Value> {
    let target = one_node(target, &[Element, NodeKind::Attribute, ProcessingInstruction], "rename", "XUTY0012")?;
    let name = match &cx.operation(Operation::NodeName(target.kind()))(cx, &mut [name])? {
        Value::QName(name) => QName::clone(name),
        local => QName::new("", "", local.as_str().unwrap_or_default()),
    };
    edit(target, Action::Rename(name))
}
