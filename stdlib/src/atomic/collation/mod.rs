//! Collations by URI.

use std::borrow::Cow;

use xq4_vm::Call;
use xq4_xdm::{Collation, Result, err, uri};

/// The collation with an absolute URI.
pub fn named(uri: &str) -> Option<Collation> {
    (uri == Collation::CODEPOINT_URI).then_some(Collation::Codepoint)
}

/// The collation that a `$collation` argument names; with none, the default.
#[inline]
pub fn resolve<'a>(cx: &mut Call<'a>, argument: Option<&str>) -> Result<Cow<'a, Collation>> {
    let statics = cx.statics();
    let Some(written) = argument else { return Ok(Cow::Borrowed(&statics.collation)) };
    let base = super::base_uri(cx);
    let collation = cx.prepared([written, base], |_| {
        let found = named(written).or_else(|| named(&uri::resolve(base, written)));
        found.ok_or_else(|| err!(FOCH0002, "the collation `{written}` is not supported"))
    })?;
    Ok(Cow::Owned((*collation).clone()))
}
