//! Reading XML as events, for validation in flat memory.

use std::borrow::Cow;
use std::io::Read;

use xq4_formats::decode::{self, Encoding};
use xq4_formats::{Finding, xml};

use super::Reader;
use crate::Result;

/// How much is read at a time. It fits the processor's second cache.
const CHUNK_SIZE: usize = 128 * 1024;

/// A document to be read.
pub enum Input<'a> {
    Stream(&'a mut dyn Read),
    Text(&'a str),
}

impl Reader {
    pub(crate) fn base_uri(&self) -> Option<&str> {
        self.uri.as_deref()
    }

    /// Reads XML, whatever format is set.
    pub(crate) fn events(&self, input: Input, events: &mut dyn xml::Events) -> Result<()> {
        let read = self.with_xml_options(&mut Vec::new(), |options| -> Result<(), Finding> {
            let source = match input {
                Input::Text(text) => return Ok(xml::stream_text(text, options, events)?),
                Input::Stream(source) => source,
            };
            let (mut bytes, unreadable) = (Vec::new(), |error| xq4_xdm::err!(FODC0002, "{error}"));
            source.take(1).read_to_end(&mut bytes).map_err(unreadable)?;
            // Anything else may be compressed.
            let starts_as_xml = matches!(bytes[..], [b'<' | 0xEF | ..=b'\r' | b' ']);
            if starts_as_xml && self.encoding.is_none() {
                return Ok(xml::stream(&mut bytes.chain(source), CHUNK_SIZE, options, events)?);
            }
            source.read_to_end(&mut bytes).map_err(unreadable)?;
            let bytes = self.unpacked(&bytes)?;
            Ok(match self.encoding.as_deref().filter(|_| Encoding::marked(&bytes).is_none()) {
                Some(label) => xml::stream_text(&decode::text(&bytes, Some(label))?, options, events),
                None => xml::stream(&mut &*bytes, CHUNK_SIZE, options, events),
            }?)
        });
        read.map_err(|finding| self.failure(finding))
    }

    fn unpacked<'b>(&self, bytes: &'b [u8]) -> Result<Cow<'b, [u8]>, Finding> {
        #[cfg(feature = "compression")]
        {
            use xq4_formats::archive::{Options, unpack};
            let options =
                Options { member: self.member.as_deref(), max_expansion: self.max_expansion.or(self.max_memory) };
            if let Some(unpacked) = unpack(bytes, &options)? {
                return Ok(unpacked.bytes.into());
            }
        }
        Ok(bytes.into())
    }
}
