//! The results and the messages of a transformation.

use std::io::Write;

use xq4_formats::serialize::{self, Parameters, Serializer};
use xq4_xdm as xdm;

use crate::{Error, Node, QName, Result, Value};

/// One result of [`Run::transform`](crate::Run::transform), with the serialization that the stylesheet asks for.
#[derive(Clone, Debug)]
pub struct ResultDocument {
    pub(crate) uri: String,
    pub(crate) value: Value,
    pub(crate) parameters: Parameters,
    pub(crate) is_streamed: bool,
}

impl ResultDocument {
    /// Its `href`, resolved against the [output URI](crate::Run::output_uri) if there is one.
    pub fn uri(&self) -> &str {
        &self.uri
    }

    /// A document node, unless its output or [`Stylesheet::build_tree`](crate::Stylesheet::build_tree) asks for none.
    pub fn value(&self) -> &Value {
        &self.value
    }

    /// Whether [`Run::transform_streaming`](crate::Run::transform_streaming) has written it already. Its value is then empty.
    pub fn is_streamed(&self) -> bool {
        self.is_streamed
    }

    /// The name of the encoding in which it is [written](ResultDocument::write).
    pub fn encoding(&self) -> &str {
        &self.parameters.encoding
    }

    /// Serializes it to a string.
    pub fn serialize(&self) -> Result<String> {
        serialize::to_string(&self.value.0, &self.parameters).map_err(Error::dynamic)
    }

    /// Serializes it to bytes in its encoding, unless it [has been](ResultDocument::is_streamed).
    pub fn write(&self, mut writer: impl Write) -> Result<()> {
        if self.is_streamed {
            return Ok(());
        }
        let mut serializer = Serializer::new(&self.parameters, &mut writer).map_err(Error::dynamic)?;
        serializer.item(&self.value.0).and_then(|()| serializer.finish()).map_err(Error::dynamic)
    }
}

/// What an `xsl:message` or an `xsl:assert` says, or a warning about a transformation.
#[derive(Clone, Debug)]
pub struct Message {
    content: Node,
    code: Option<QName>,
}

impl Message {
    pub(crate) fn new(content: &xdm::Node, code: Option<&xdm::QName>) -> Message {
        Message { content: Node::of(content), code: code.cloned().map(QName) }
    }

    /// A document node.
    pub fn content(&self) -> &Node {
        &self.content
    }

    /// Its error code. A warning has none.
    pub fn code(&self) -> Option<&QName> {
        self.code.as_ref()
    }
}
