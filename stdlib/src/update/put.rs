//! `fn:put`.

use std::path::PathBuf;

use xq4_formats::serialize::{Parameters, Serializer};
use xq4_vm::{Call, native};
use xq4_xdm::{Node, NodeKind, Result, Value, bail, err, uri};

use super::{Primitive, described};

pub const FUNCTIONS: crate::Family = &[PUT];
pub const INTERNAL: crate::Family = &[STORABLE];

#[derive(Clone)]
pub(super) struct Put {
    pub node: Node,
    pub uri: String,
    /// The file, or why the caller of `fn:put` may not write it.
    path: Result<PathBuf, String>,
    parameters: Parameters,
}

/// A file that `fn:put` asks for, and that the host has allowed.
pub struct Stored {
    pub path: PathBuf,
    pub bytes: Vec<u8>,
}

/// The compiler passes the first argument of `fn:put` through this.
#[native("local:storable($node as node()) as node()")]
fn storable(node: &Node) -> Result<Node> {
    if node.kind() > NodeKind::Element {
        bail!(FOUP0001, "`fn:put` stores documents and elements, not {}", described(node));
    }
    Ok(node.clone())
}

#[native(
    "fn:put($node as node(), $uri as xs:string, \
     $params as (element(output:serialization-parameters) | map(*))? := {}) as empty-sequence()",
    updating
)]
fn put(cx: &mut Call, node: &Node, written: &str, params: &Value) -> Result<Value> {
    if !uri::is_well_formed(written) || written.contains(['\\', '<', '>']) {
        bail!(FOUP0002, "`{written}` is not a valid URI");
    }
    let uri = uri::resolve(cx.base_uri(), written);
    let path = uri::to_path(&uri).ok_or_else(|| "only local files can be written".to_owned());
    let path = path.and_then(|path| cx.resolver().check_path(&path, true).map(|()| path));
    let parameters = Parameters::from_options(params)?;
    // Two spellings of one file are the same URI.
    let uri = path.as_deref().map_or(uri, uri::from_path);
    Ok(Primitive::Put(Box::new(Put { node: node.clone(), uri, path, parameters })).into())
}

impl Put {
    /// `node` is the updated form of its node.
    pub fn serialize(self, node: Node) -> Result<Stored> {
        let path = self.path.map_err(|reason| err!(FOUP0002, "`{}` cannot be written: {reason}", self.uri))?;
        let (mut parameters, mut bytes) = (self.parameters, Vec::new());
        // Without a declaration, no reader could tell most other encodings.
        if !parameters.encoding.eq_ignore_ascii_case("utf-8") && parameters.omit_xml_declaration != Some(true) {
            parameters.omit_xml_declaration = Some(false);
        }
        let mut serializer = Serializer::new(&parameters, &mut bytes)?;
        serializer.item(&node.into())?;
        serializer.finish().map(|()| Stored { path, bytes })
    }
}
