//! EXSLT, the extensions that stylesheets of version 1.0 depend on. Each name here starts with the usual prefix of its
//! module.

pub mod common;
pub mod dates;
pub mod math;
pub mod strings;

use xq4_xdm::tree::ContentBuilder;
use xq4_xdm::{QName, Result, Value};

/// Sibling elements with one name and these texts.
fn elements<'t>(name: &str, texts: impl Iterator<Item = &'t str>) -> Result<Value> {
    let (mut builder, name) = (ContentBuilder::default(), QName::new("", "", name));
    builder.open_document();
    for text in texts {
        builder.open_element(&name, &[]);
        builder.text(text);
        builder.close();
        builder.heed_limits()?;
    }
    Ok(builder.finish(None)?.children().collect())
}
