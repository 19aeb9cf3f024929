//! Conditional inclusion: the `vc:` attributes by which a document has parts for other versions of XML Schema.

use xq4_xdm::{Node, Result, chars, err, ns};

use super::located;
use crate::components::Schema;
use crate::simple::{Facet, Numeral};
use crate::wording::quoted;

const VERSIONING: &str = "http://www.w3.org/2007/XMLSchema-versioning";

pub fn is_included(element: &Node) -> Result<bool> {
    let mut is_included = true;
    for attribute in element.attributes() {
        if let Some(name) = attribute.name().filter(|name| name.uri == VERSIONING) {
            let value = chars::trim(attribute.text());
            let invalid = || located(element, err!(XQST0012, "{} is not a valid value for `{name}`", quoted(value)));
            is_included &= holds(element, name.local, value).ok_or_else(invalid)?;
        }
    }
    Ok(is_included)
}

/// `None` if the value is malformed.
fn holds(element: &Node, condition: &str, value: &str) -> Option<bool> {
    let version = || Some(Numeral::parse("1.1", false)?.compare(&Numeral::parse(value, false)?));
    let are_all = |is_known: &dyn Fn(&str) -> bool| {
        chars::tokens(value).try_fold(true, |so_far, name| {
            let (prefix, local) = chars::split_qname(name)?;
            let uri = element.resolve_prefix(prefix).or(prefix.is_empty().then_some(""))?;
            Some(so_far && uri == ns::XS && is_known(local))
        })
    };
    let is_facet = |local: &str| Facet::named(local).is_some();
    Some(match condition {
        "minVersion" => version()?.is_ge(),
        "maxVersion" => version()?.is_lt(),
        "typeAvailable" => are_all(&Schema::is_builtin_type)?,
        "typeUnavailable" => !are_all(&Schema::is_builtin_type)?,
        "facetAvailable" => are_all(&is_facet)?,
        "facetUnavailable" => !are_all(&is_facet)?,
        _ => true,
    })
}
