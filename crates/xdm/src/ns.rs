//! Well-known namespace URIs.

pub const XML: &str = "http://www.w3.org/XML/1998/namespace";
pub const XMLNS: &str = "http://www.w3.org/2000/xmlns/";
pub const XS: &str = "http://www.w3.org/2001/XMLSchema";
pub const XSI: &str = "http://www.w3.org/2001/XMLSchema-instance";
pub const FN: &str = "http://www.w3.org/2005/xpath-functions";
pub const MATH: &str = "http://www.w3.org/2005/xpath-functions/math";
pub const MAP: &str = "http://www.w3.org/2005/xpath-functions/map";
pub const ARRAY: &str = "http://www.w3.org/2005/xpath-functions/array";
pub const GN: &str = "http://www.w3.org/2005/xpath-functions/generator";
/// Another name for the functions in [`GN`]. The drafts use both.
pub const GN_PLURAL: &str = "http://www.w3.org/2005/xpath-functions/generators";
pub const ERR: &str = "http://www.w3.org/2005/xqt-errors";
pub const LOCAL: &str = "http://www.w3.org/2005/xquery-local-functions";
pub const OUTPUT: &str = "http://www.w3.org/2010/xslt-xquery-serialization";
pub const XQ: &str = "http://www.w3.org/2012/xquery";
pub const BIN: &str = "http://expath.org/ns/binary";
pub const FILE: &str = "http://expath.org/ns/file";
pub const XSL: &str = "http://www.w3.org/1999/XSL/Transform";
pub const XHTML: &str = "http://www.w3.org/1999/xhtml";

/// The prefixes that every query knows without declaring them.
pub const PREDECLARED: &[(&str, &str)] = &[
    ("xs", XS),
    ("fn", FN),
    ("local", LOCAL),
    ("map", MAP),
    ("array", ARRAY),
    ("math", MATH),
    ("xml", XML),
    ("xsi", XSI),
    ("err", ERR),
    ("output", OUTPUT),
    ("xq", XQ),
    ("bin", BIN),
    ("file", FILE),
    ("gn", GN),
];

pub fn predeclared(prefix: &str) -> Option<&'static str> {
    PREDECLARED.iter().find(|(known, _)| *known == prefix).map(|(_, uri)| *uri)
}

/// The predeclared prefix of a namespace.
pub fn usual_prefix(uri: &str) -> Option<&'static str> {
    PREDECLARED.iter().find(|(_, known)| *known == uri).map(|(prefix, _)| *prefix)
}
