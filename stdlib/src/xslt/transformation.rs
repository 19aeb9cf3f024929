//! Running a compiled stylesheet, for the host and for `fn:transform`.

use std::sync::Arc;

use xq4_bytecode::stylesheet::inputs;
use xq4_vm::{Context, Executable, Unit, mismatched_body};
use xq4_xdm::{Map, NodeKind, Result, Value, bail};

use super::documents::stripped;
use super::results::{ResultDocument, Results, Running, Settings};

#[derive(Default)]
pub struct Inputs {
    /// The global context item.
    pub context: Option<Value>,
    /// The items that templates are first applied to. With none, that is the context item.
    pub selection: Option<Value>,
    /// Each of these maps is from QNames to values.
    pub stylesheet_parameters: Map,
    pub template_parameters: Map,
    pub tunnel_parameters: Map,
    /// An array.
    pub arguments: Value,
    pub base_output_uri: Option<String>,
    /// Whether each result is a document. `None` leaves that to its output definition.
    pub builds_trees: Option<bool>,
    pub is_trusted: bool,
}

/// The principal result, and then the others in the order in which they were finished.
pub fn run(cx: &mut Context, executable: &Arc<Executable>, given: Inputs) -> Result<Vec<ResultDocument>> {
    let stylesheet = executable.program.stylesheet.as_ref().ok_or_else(mismatched_body)?;
    let (mut context, mut selection) = (given.context, given.selection);
    if let Some(rules) = &stylesheet.space_rules {
        // The real unit needs the stripped nodes, so a spare one keeps track of them.
        let spare = Unit::load(executable.clone(), cx, |_| None);
        for nodes in [&mut context, &mut selection].into_iter().flatten() {
            *nodes = nodes.flat_map(|item| stripped(&spare, item, Some(rules)))?;
        }
        selection = selection.or(context.clone());
        context = context.filter(|item| !item.is_empty());
    }
    let unit = Unit::load(executable.clone(), cx, |name| {
        let Some(name) = name else { return context.clone() };
        match name.local() {
            inputs::SELECTION => selection.as_ref().or(context.as_ref()).cloned(),
            inputs::PARAMETERS => Some(given.template_parameters.clone().into()),
            inputs::TUNNEL_PARAMETERS => Some(given.tunnel_parameters.clone().into()),
            inputs::ARGUMENTS => Some(given.arguments.clone()),
            _ => given.stylesheet_parameters.get(&name.clone().into()).cloned(),
        }
    });
    unit.is_trusted.set(given.is_trusted);
    let uri = given.base_output_uri.clone().unwrap_or_default();
    cx.state::<Running>().0.push(Results::new(given.base_output_uri, given.builds_trees));
    let value = unit.evaluate(cx).map_err(|mut error| {
        let in_xslt = [("XQDY0054", "XTDE0640"), ("XQDY0137", "XTDE3365")];
        if let Some((_, code)) = in_xslt.into_iter().find(|(in_xquery, _)| error.is(in_xquery)) {
            error.code = xq4_xdm::QName::new("err", xq4_xdm::ns::ERR, code);
        }
        error
    });
    let (mut documents, value) = (cx.state::<Running>().0.pop().unwrap_or_default().documents, value?);
    let is_nothing = |item: Value| matches!(item, Value::Node(node) if node.kind() == NodeKind::Document && node.children().next().is_none());
    let principal = match documents.iter().position(|document| document.uri == uri) {
        Some(index) if value.iter().all(is_nothing) => documents.remove(index),
        Some(_) => bail!(XTDE1490, "both the stylesheet and an `xsl:result-document` write the principal result"),
        None => Settings::of(cx, &unit, &stylesheet.outputs[0])?.finish(uri, value, given.builds_trees)?,
    };
    documents.insert(0, principal);
    Ok(documents)
}
