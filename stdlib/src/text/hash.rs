//! `fn:hash`.

use sha2::Digest;
use xq4_vm::{Call, native};
use xq4_xdm::{Map, Result, Value, bail, chars};

use crate::options::Options;

pub const FUNCTIONS: crate::Family = &[HASH];

#[native(
    "fn:hash($value as (xs:string | xs:hexBinary | xs:base64Binary)?, $algorithm as xs:string? := \"MD5\", \
     $options as map(*)? := {}) as xs:hexBinary?"
)]
fn hash(cx: &mut Call, value: &Value, algorithm: Option<&str>, options: Option<&Map>) -> Result<Value> {
    Options::new(options, &[])?;
    let bytes = match value {
        Value::String(_, text) => text.as_bytes(),
        Value::Binary(_, bytes) => bytes,
        _ => return Ok(Value::Empty),
    };
    crate::sizes::spend_on(cx, bytes.len())?;
    let algorithm = chars::trim(algorithm.unwrap_or("MD5"));
    let is = |name: &str| algorithm.eq_ignore_ascii_case(name);
    Ok(Value::hex(match algorithm {
        _ if is("MD5") => md5::Md5::digest(bytes).to_vec(),
        _ if is("SHA-1") => sha1::Sha1::digest(bytes).to_vec(),
        _ if is("SHA-256") => sha2::Sha256::digest(bytes).to_vec(),
        _ if is("SHA-384") => sha2::Sha384::digest(bytes).to_vec(),
        _ if is("SHA-512") => sha2::Sha512::digest(bytes).to_vec(),
        _ if is("BLAKE3") => blake3::hash(bytes).as_bytes().to_vec(),
        _ if is("CRC-32") => crc32fast::hash(bytes).to_be_bytes().to_vec(),
        _ => bail!(FOHA0001, "\"{algorithm}\" is not MD5, SHA-1, SHA-256, SHA-384, SHA-512, BLAKE3 or CRC-32"),
    }))
}
