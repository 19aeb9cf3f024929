//! The runs of a stylesheet.

use std::io::Write;
use std::sync::Arc;

use xq4_formats::serialize::Serializer;
use xq4_stdlib::xslt::{self, Inputs, Streaming};
use xq4_vm::Context;
use xq4_xdm::{self as xdm, Map, bail};

use super::Run;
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
    pub fn transform(self) -> Result<Vec<ResultDocument>> {
        self.within_limits(|run, cx| run.results(cx, None))
    }

    /// Like [`Run::transform`], but a principal result that is large, and is text or unindented XML, goes to `writer` as
    /// it is made. That is faster and takes less memory. Any other is left for [`ResultDocument::write`].
    pub fn transform_streaming(self, mut writer: impl Write) -> Result<Vec<ResultDocument>> {
        self.within_limits(|run, cx| run.results(cx, Some(&mut writer)))
    }

    pub(super) fn write_principal_result(self, writer: &mut dyn Write) -> Result<()> {
        self.within_limits(|run, cx| {
            let principal = run.principal_result(cx, Some(&mut *writer))?;
            if principal.is_streamed {
                return Ok(());
            }
            let mut serializer = Serializer::new(&principal.parameters, writer)?;
            serializer.item(&principal.value.0).and_then(|()| serializer.finish())
        })
    }

    pub(super) fn principal_result(
        &mut self,
        cx: &mut Context,
        writer: Option<&mut dyn Write>,
    ) -> xdm::Result<ResultDocument> {
        let mut results = self.results(cx, writer)?;
        if let Some(other) = results.get(1) {
            bail!(
                FOXT0004,
                "the stylesheet also writes `{}`, and nothing takes that result; run it with `transform`",
                other.uri
            );
        }
        results.pop().ok_or_else(xq4_vm::mismatched_body)
    }

    fn results(&mut self, cx: &mut Context, writer: Option<&mut dyn Write>) -> xdm::Result<Vec<ResultDocument>> {
        self.read_input(cx)?;
        let (compiled, given) = (&self.query.0, std::mem::take(&mut self.transformation));
        let named = self.bindings.iter().chain(&given.parameters).chain(&given.tunnel_parameters);
        let values = named.map(|(_, value)| value).chain(&given.selection).chain(&given.arguments);
        let executable = compiled.executable_for(self.context.as_ref(), values)?;
        let program = &executable.program;
        let Some(stylesheet) = &program.stylesheet else {
            bail!(FOXT0002, "only a stylesheet can run a transformation")
        };
        super::check_timezone(cx)?;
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
        let overridden = &|declared| self.output.over(declared, &program.contexts[0].namespaces);
        let mut results = xslt::run(cx, executable, inputs, writer.map(|writer| Streaming { writer, overridden }))?;
        for principal in results.iter_mut().take(1) {
            principal.parameters = overridden(std::mem::take(&mut principal.parameters))?;
        }
        Ok(results
            .into_iter()
            .map(|own| ResultDocument {
                uri: own.uri,
                value: Value(own.value),
                parameters: own.parameters,
                is_streamed: own.is_streamed,
            })
            .collect())
    }
}
