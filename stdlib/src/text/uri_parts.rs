//! `fn:parse-uri` and `fn:build-uri`.

use std::borrow::Cow;

use xq4_vm::{Call, native};
use xq4_xdm::uri::percent_encode;
use xq4_xdm::{Decimal, Map, Result, Value, bail};

use super::uri::decode;
use crate::options::Options;
use crate::records::record;

pub const FUNCTIONS: crate::Family = &[PARSE_URI, BUILD_URI];

pub const URI_RECORD: &str = "declare record fn:uri-structure-record(
    uri as xs:string? := (),
    scheme as xs:string? := (),
    absolute as xs:boolean? := (),
    hierarchical as xs:boolean? := (),
    authority as xs:string? := (),
    userinfo as xs:string? := (),
    host as xs:string? := (),
    port as xs:integer? := (),
    path as xs:string? := (),
    query as xs:string? := (),
    fragment as xs:string? := (),
    path-segments as xs:string* := (),
    query-parameters as map(xs:string, xs:string*)? := (),
    filepath as xs:string? := ()
)";

const DEFAULT_PORTS: [(&str, i64); 4] = [("http", 80), ("https", 443), ("ftp", 21), ("ssh", 22)];
const NON_HIERARCHICAL: [&str; 6] = ["mailto", "news", "urn", "tel", "tag", "jar"];

struct Settings {
    allows_passwords: bool,
    omits_default_ports: bool,
    is_unc: bool,
}

impl Settings {
    fn read(cx: &mut Call, options: Option<&Map>) -> Result<Settings> {
        const NAMES: [&str; 3] = ["allow-deprecated-features", "omit-default-ports", "unc-path"];
        let options = Options::new(options, &NAMES)?;
        let [passwords, ports, unc] = NAMES.map(|name| options.boolean(cx, name).map(Option::unwrap_or_default));
        Ok(Settings { allows_passwords: passwords?, omits_default_ports: ports?, is_unc: unc? })
    }

    fn keeps_userinfo(&self, userinfo: &str) -> bool {
        self.allows_passwords || cut(userinfo, ':').1.is_none()
    }

    fn keeps_port(&self, scheme: Option<&str>, port: &Value) -> bool {
        let is_default = |&(name, default): &(&str, i64)| is(scheme, name) && port.as_integer() == Some(default);
        !(port.is_empty() || self.omits_default_ports && DEFAULT_PORTS.iter().any(is_default))
    }
}

fn is(scheme: Option<&str>, name: &str) -> bool {
    scheme.is_some_and(|scheme| scheme.eq_ignore_ascii_case(name))
}

fn is_non_hierarchical(scheme: Option<&str>) -> bool {
    NON_HIERARCHICAL.iter().any(|name| is(scheme, name))
}

fn non_empty(text: &str) -> Option<&str> {
    Some(text).filter(|text| !text.is_empty())
}

/// What comes before the first separator, and what comes after it unless that is nothing.
fn cut(text: &str, separator: char) -> (&str, Option<&str>) {
    text.split_once(separator).map_or((text, None), |(before, after)| (before, non_empty(after)))
}

/// A single letter is a drive, not a scheme.
fn split_scheme(text: &str) -> (Option<&str>, &str) {
    let is_scheme = |name: &str| {
        name.len() > 1
            && name.starts_with(|c: char| c.is_ascii_alphabetic())
            && name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '+' | '-' | '.'))
    };
    text.split_once(':').filter(|(name, _)| is_scheme(name)).map_or((None, text), |(name, rest)| (Some(name), rest))
}

/// `/C:rest`, if the path starts with a drive.
fn drive_path(path: &str) -> Option<String> {
    let path = path.trim_start_matches('/');
    let is_drive = matches!(path.as_bytes(), [letter, b':' | b'|', ..] if letter.is_ascii_alphabetic());
    is_drive.then(|| format!("/{}:{}", &path[..1], &path[2..]))
}

/// The path and the file path of a `file:` URI.
fn file_paths(text: &str, is_unc: bool) -> (&str, &str) {
    let bare = text.trim_start_matches('/');
    let slashes = text.len() - bare.len();
    let path = &text[slashes.saturating_sub(if is_unc && !bare.is_empty() { 2 } else { 1 })..];
    (path, if drive_path(bare).is_some() && bare[2..].starts_with('/') { bare } else { path })
}

#[derive(Default)]
struct Authority<'a> {
    userinfo: Option<&'a str>,
    host: Option<&'a str>,
    port: Value,
}

impl Authority<'_> {
    fn parse(text: &str) -> Result<Authority<'_>> {
        let (userinfo, rest) = text.split_once('@').map_or((None, text), |(userinfo, rest)| (Some(userinfo), rest));
        let is_bracketed = rest.starts_with('[');
        let host_end = if is_bracketed { rest.find(']').map_or(0, |at| at + 1) } else { cut(rest, ':').0.len() };
        let (host, port) = rest.split_at(host_end);
        let port = port.strip_prefix(':').or(port.is_empty().then_some("")).filter(|port| !port.contains(':'));
        match port.filter(|_| !host.is_empty()) {
            Some(port) => {
                let number = Decimal::parse(port).filter(|_| port.bytes().all(|byte| byte.is_ascii_digit()));
                Ok(Authority { userinfo, host: Some(host), port: number.map(|port| port.to_integer()).into() })
            }
            None if is_bracketed => bail!(FOUR0001, "the authority `{text}` has a malformed address in brackets"),
            None => Ok(Authority { userinfo, ..Authority::default() }),
        }
    }
}

fn query_parameters(query: &str) -> Result<Map> {
    let mut parameters = Map::new();
    for parameter in query.replace('+', " ").split('&') {
        let (key, value) = parameter.split_once('=').unwrap_or(("", parameter));
        parameters.entry(decode(key).into()).0.append(decode(value).into())?;
    }
    Ok(parameters)
}

#[native("fn:parse-uri($value as xs:string?, $options as map(*)? := {}) as uri-structure-record?")]
fn parse_uri(cx: &mut Call, value: Option<&str>, options: Option<&Map>) -> Result<Value> {
    let settings = Settings::read(cx, options)?;
    let Some(uri) = value else { return Ok(Value::Empty) };
    let text = uri.replace('\\', "/");
    let (rest, fragment) = cut(&text, '#');
    let (rest, query) = cut(rest, '?');
    let (written_scheme, rest) = split_scheme(rest);

    let may_be_file = written_scheme.is_none() || is(written_scheme, "file");
    let on_drive = drive_path(rest).filter(|_| may_be_file);
    let scheme = written_scheme.or((on_drive.is_some() || settings.is_unc).then_some("file"));
    let rest = on_drive.as_deref().unwrap_or(rest);
    let hierarchical =
        if is_non_hierarchical(scheme) { Some(false) } else { non_empty(rest).map(|rest| rest.starts_with('/')) };
    let is_absolute = written_scheme.is_some() && fragment.is_none() && hierarchical == Some(true);

    let (authority, path, filepath) = if is(scheme, "file") {
        let (path, filepath) = file_paths(rest, settings.is_unc);
        (None, path, filepath)
    } else {
        let below = rest.strip_prefix("//").filter(|below| hierarchical == Some(true) && !below.is_empty());
        let (authority, path) = below.map_or(("", rest), |below| below.split_at(cut(below, '/').0.len()));
        (non_empty(authority), path, if scheme.is_none() { path } else { "" })
    };
    let Authority { userinfo, host, port } = authority.map(Authority::parse).transpose()?.unwrap_or_default();
    Ok(record([
        ("uri", uri.into()),
        ("scheme", scheme.into()),
        ("absolute", is_absolute.then_some(true).into()),
        ("hierarchical", hierarchical.into()),
        ("authority", authority.into()),
        ("userinfo", userinfo.filter(|userinfo| settings.keeps_userinfo(userinfo)).into()),
        ("host", host.into()),
        ("port", Some(port).filter(|port| settings.keeps_port(scheme, port)).into()),
        ("path", non_empty(path).into()),
        ("query", query.into()),
        ("fragment", fragment.map(decode).into()),
        ("path-segments", non_empty(path).into_iter().flat_map(|path| path.split('/')).map(decode).collect()),
        ("query-parameters", query.map(query_parameters).transpose()?.into()),
        ("filepath", non_empty(filepath).map(decode).into()),
    ]))
}

/// Escapes what no component may hold, and `delimiters`.
fn encode(value: &Value, delimiters: &str) -> String {
    percent_encode(value.as_str().unwrap_or_default(), |c| c > ' ' && !"%#[]".contains(c) && !delimiters.contains(c))
}

fn build_query(parameters: &Map) -> String {
    let pairs = parameters.iter().flat_map(|(key, values)| {
        values.iter().map(|value| match (encode(key, "=&+"), encode(&value, "=&+")) {
            (key, value) if key.is_empty() => value,
            (key, value) => format!("{key}={value}"),
        })
    });
    pairs.collect::<Vec<_>>().join("&")
}

#[native("fn:build-uri($parts as uri-structure-record, $options as map(*)? := {}) as xs:string")]
fn build_uri(cx: &mut Call, parts: &Map, options: Option<&Map>) -> Result<String> {
    let settings = Settings::read(cx, options)?;
    let field = |name| parts.field(name).filter(|value| !value.is_empty());
    let text = |name| field(name).and_then(Value::as_str);
    let scheme = text("scheme");
    let is_hierarchical = !is_non_hierarchical(scheme) && !matches!(field("hierarchical"), Some(Value::Boolean(false)));

    let userinfo = text("userinfo").filter(|userinfo| settings.keeps_userinfo(userinfo));
    let port = field("port").filter(|port| settings.keeps_port(scheme, port)).map(Value::string_value).transpose()?;
    let mut authority: String = userinfo.into_iter().flat_map(|userinfo| [userinfo, "@"]).chain(text("host")).collect();
    authority.extend(port.iter().flat_map(|port| [":", port]));
    let authority = non_empty(&authority).or(text("authority"));

    let mut uri = scheme.map_or_else(String::new, |scheme| format!("{scheme}:"));
    if is_hierarchical && (scheme.is_some() || authority.is_some()) {
        uri.push_str(if settings.is_unc && is(scheme, "file") { "////" } else { "//" });
    }
    uri.extend(authority);
    match field("path-segments") {
        Some(segments) if is_hierarchical => {
            uri.push_str(&segments.iter().map(|segment| encode(&segment, "/?")).collect::<Vec<_>>().join("/"));
        }
        Some(segments) => uri.push_str(&segments.join("/")?),
        None => uri.extend(text("path")),
    }
    let query = match field("query-parameters") {
        Some(Value::Map(parameters)) => Cow::from(build_query(parameters)),
        _ => text("query").unwrap_or_default().into(),
    };
    uri.extend(non_empty(&query).into_iter().flat_map(|query| ["?", query]));
    uri.extend(field("fragment").map(|fragment| format!("#{}", encode(fragment, ""))));
    Ok(uri)
}
