//! Running a compiled stylesheet, for the host and for `fn:transform`.

use std::io::Write;
use std::rc::Rc;
use std::sync::Arc;

use xq4_bytecode::stylesheet::inputs;
use xq4_formats::serialize::{Parameters, Serializer};
use xq4_vm::{Context, Executable, Unit, lazy, mismatched_body};
use xq4_xdm::{Map, Name, NodeKind, Result, Value, bail};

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

/// Where a large principal result goes while it is made, so that it is never whole in memory.
pub struct Streaming<'a> {
    pub writer: &'a mut dyn Write,
    /// Applies the host's serialization parameters to the stylesheet's.
    pub overridden: &'a dyn Fn(Parameters) -> Result<Parameters>,
}

/// The value of the main function, or `None` if that was so large that it has been written in pieces.
fn streamed(cx: &mut Context, unit: &Rc<Unit>, settings: Settings, to: Streaming) -> Result<Option<Value>> {
    if !Serializer::takes_pieces(&(to.overridden)(settings.parameters.clone())?) {
        return unit.evaluate(cx).map(Some);
    }
    let may_cut: fn(Name) -> bool =
        if settings.has_method { |_| true } else { |first| !first.local.eq_ignore_ascii_case("html") };
    let mut rest = unit.start_in_pieces(may_cut, cx)?;
    let first = lazy::next_piece(&mut rest, cx)?.unwrap_or_default();
    if !matches!(first.iter().next(), Some(Value::Node(node)) if node.tree().piece.is_some()) {
        return Value::concat([first, lazy::force(rest, cx)?]).map(Some);
    }
    let parameters = (to.overridden)(settings.finish(String::new(), first.clone(), Some(false))?.parameters)?;
    let mut serializer = Serializer::new(&parameters, to.writer)?;
    serializer.item(&first)?;
    while let Some(piece) = lazy::next_piece(&mut rest, cx)? {
        serializer.item(&piece)?;
    }
    serializer.finish().map(|()| None)
}

/// The principal result, and then the others in the order in which they were finished.
pub fn run(
    cx: &mut Context,
    executable: &Arc<Executable>,
    given: Inputs,
    streaming: Option<Streaming>,
) -> Result<Vec<ResultDocument>> {
    let stylesheet = executable.program.stylesheet.as_ref().ok_or_else(mismatched_body)?;
    let (mut context, mut selection) = (given.context, given.selection);
    if stylesheet.space_rules.is_some() || stylesheet.strips_types {
        // The real unit needs the stripped nodes, so a spare one keeps track of them.
        let spare = Unit::load(executable.clone(), cx, |_| None);
        for nodes in [&mut context, &mut selection].into_iter().flatten() {
            *nodes = nodes.flat_map(|item| stripped(&spare, item, stylesheet.space_rules.as_ref()))?;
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
    let settings = |cx: &mut Context| Settings::of(cx, &unit, &stylesheet.outputs[0]);
    let value = match streaming.filter(|_| stylesheet.gives_one_document) {
        Some(streaming) => settings(cx).and_then(|settings| streamed(cx, &unit, settings, streaming)),
        None => unit.evaluate(cx).map(Some),
    };
    let value = value.map_err(|mut error| {
        let in_xslt = [("XQDY0054", "XTDE0640"), ("XQDY0137", "XTDE3365")];
        if let Some((_, code)) = in_xslt.into_iter().find(|(in_xquery, _)| error.is(in_xquery)) {
            error.code = xq4_xdm::QName::new("err", xq4_xdm::ns::ERR, code);
        }
        error
    });
    let (mut documents, value) = (cx.state::<Running>().0.pop().unwrap_or_default().documents, value?);
    let is_nothing = |item: Value| matches!(item, Value::Node(node) if node.kind() == NodeKind::Document && node.children().next().is_none());
    let principal = match documents.iter().position(|document| document.uri == uri) {
        Some(index) if value.as_ref().is_some_and(|value| value.iter().all(is_nothing)) => documents.remove(index),
        Some(_) => bail!(XTDE1490, "both the stylesheet and an `xsl:result-document` write the principal result"),
        None => match value {
            Some(value) => settings(cx)?.finish(uri, value, given.builds_trees)?,
            None => ResultDocument { is_streamed: true, ..settings(cx)?.finish(uri, Value::Empty, Some(false))? },
        },
    };
    documents.insert(0, principal);
    Ok(documents)
}
