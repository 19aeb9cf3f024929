//! What the public API does not show. The rules and their messages are tested through the `xq4` crate.

mod assessments;
mod content_models;

use xq4_formats::xml;
use xq4_schema::{Expression, Host, Root, Schema, Test, Unloaded};
use xq4_xdm::{Error, Result, Tree, bail};

struct TextOnly;

impl Host for TextOnly {
    fn load(&self, uri: &str) -> Result<Tree, Unloaded> {
        Err(Unloaded::Absent(uri.into()))
    }

    fn parse(&self, text: &str) -> Result<Tree> {
        xml::parse(text, &xml::Options::default())
    }

    fn compile(&self, _: &Expression) -> Result<Box<dyn Test>> {
        bail!(XPST0003, "there is no XPath here")
    }
}

fn compile(body: &str) -> Result<Schema, Vec<Error>> {
    let text = format!(r#"<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema">{body}</xs:schema>"#);
    xq4_schema::compile(&[Root::Node(TextOnly.parse(&text).unwrap().into())], &TextOnly)
}
