//! The runs of a stylesheet.

use std::sync::Arc;

use xq4_stdlib::xslt::{self, Inputs};
use xq4_vm::Context;
use xq4_xdm::{self as xdm, Map, bail};

use super::{Run, blame};
use crate::{Message, Result, ResultDocument, Value};

/// The inputs that only a stylesheet has.
#[derive(Default)]
pub(super) struct Transformation<'a> {
    selection: Option<xdm::Value>,
    parameters: Vec<(&'a str, xdm::Value)>,
    tunnel_parameters: Vec<(&'a str, xdm::Value)>,
    arguments: Vec<xdm::Value>,
    output_uri: Option<String>,
}

impl<'a> Run<'a> {
    /// For a stylesheet: the items that templates are first applied to. By default that is the context item.
    pub fn selection(mut self, items: impl Into<Value>) -> Self {
        self.transformation.selection = Some(items.into().0);
        self
    }

    /// For a stylesheet: gives the first template a parameter. [`Run::bind`] gives the stylesheet one.
    pub fn template_parameter(mut self, name: &'a str, value: impl Into<Value>) -> Self {
        self.transformation.parameters.push((name, value.into().0));
        self
    }

    /// For a stylesheet: gives the first template a tunnel parameter.
    pub fn tunnel_parameter(mut self, name: &'a str, value: impl Into<Value>) -> Self {
        self.transformation.tunnel_parameters.push((name, value.into().0));
        self
    }

    /// For a stylesheet that starts at a [function](crate::Stylesheet::function): gives that its next argument.
    pub fn argument(mut self, value: impl Into<Value>) -> Self {
        self.transformation.arguments.push(value.into().0);
        self
    }

    /// For a stylesheet: the URI of the principal result, against which those of the others are resolved.
    pub fn output_uri(mut self, uri: impl Into<String>) -> Self {
        self.transformation.output_uri = Some(uri.into());
        self
    }

    /// Takes each `xsl:message` and each warning. By default they go to [`Run::on_trace`] as text.
    pub fn on_message(mut self, hook: impl Fn(Message) + Send + Sync + 'static) -> Self {
        self.environment.message = Some(Arc::new(move |content, code| hook(Message::new(content, code))));
        self
    }

    /// The principal result, and then one for each `xsl:result-document`. No file is written.
    ///
    /// The other ways to run a stylesheet give only the principal result, and fail if there are others.
    pub fn transform(mut self) -> Result<Vec<ResultDocument>> {
        let watch = self.watch();
        let _entered = watch.enter();
        let mut cx = Context::new(std::mem::take(&mut self.environment), watch);
        let results = self.results(&mut cx).and_then(|results| cx.watch.verdict().map(|()| results));
        results.map_err(|error| blame(error, &mut cx))
    }

    pub(super) fn principal_result(&mut self, cx: &mut Context) -> xdm::Result<ResultDocument> {
        let mut results = self.results(cx)?;
        if let Some(other) = results.get(1) {
            bail!(
                FOXT0004,
                "the stylesheet also writes `{}`, and nothing takes that result; run it with `transform`",
                other.uri
            );
        }
        results.pop().ok_or_else(xq4_vm::mismatched_body)
    }

    fn results(&mut self, cx: &mut Context) -> xdm::Result<Vec<ResultDocument>> {
        let (compiled, given) = (&self.query.0, std::mem::take(&mut self.transformation));
        let program = &compiled.executable.program;
        let Some(stylesheet) = &program.stylesheet else {
            bail!(FOXT0002, "only a stylesheet can run a transformation")
        };
        super::check_timezone(cx)?;
        self.read_input(cx)?;
        let by_name = |values: &[(&str, xdm::Value)]| {
            let entry = |(name, value): &(&str, xdm::Value)| {
                Ok((xdm::Value::from(program.contexts[0].namespaces.expand(name, "")?), value.clone()))
            };
            values.iter().map(entry).collect::<xdm::Result<Vec<_>>>().map(|entries| {
                entries.into_iter().fold(Map::new(), |mut map, (name, value)| {
                    map.insert(name, value);
                    map
                })
            })
        };
        let mut stylesheet_parameters = by_name(&self.bindings)?;
        for function in &compiled.functions {
            stylesheet_parameters.insert(function.variable.clone().into(), function.item());
        }
        let inputs = Inputs {
            selection: given.selection.or(self.context.clone()),
            context: self.context.take().filter(|context| context.len() == 1),
            stylesheet_parameters,
            template_parameters: by_name(&given.parameters)?,
            tunnel_parameters: by_name(&given.tunnel_parameters)?,
            arguments: xdm::Array::from(given.arguments).into(),
            base_output_uri: given.output_uri,
            builds_trees: stylesheet.builds_trees,
            is_trusted: true,
        };
        let mut results = xslt::run(cx, &compiled.executable, inputs)?;
        for principal in results.iter_mut().take(1) {
            principal.parameters =
                self.output.over(std::mem::take(&mut principal.parameters), &program.contexts[0].namespaces)?;
        }
        Ok(results
            .into_iter()
            .map(|own| ResultDocument { uri: own.uri, value: Value(own.value), parameters: own.parameters })
            .collect())
    }
}
