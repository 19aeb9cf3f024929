//! From places in a decoded text back to places in its bytes.

use super::Encoding::{self, *};

impl Encoding {
    /// Turns ascending offsets in `text`, which `bytes` decode to, into offsets in `bytes`.
    pub(crate) fn to_byte_offsets<'a>(self, text: &str, bytes: &[u8], offsets: impl Iterator<Item = &'a mut usize>) {
        let (mut decoded, mut read) = (0, 0);
        let Legacy(legacy) = self else {
            for offset in offsets {
                let part = &text[decoded..*offset];
                read += match self {
                    Utf8 => part.len(),
                    Utf16Be | Utf16Le => part.encode_utf16().count() * 2,
                    _ => part.chars().count() * self.width(),
                };
                (decoded, *offset) = (*offset, read);
            }
            return;
        };
        // Several codes may stand for one character, so only decoding them again tells their lengths.
        let (mut decoder, mut scratch) = (legacy.web.new_decoder_without_bom_handling(), vec![0; 1 << 16]);
        for offset in offsets {
            // Escape sequences may come before an ASCII character, so it is found as the last byte that gives it.
            let ascii = usize::from(text.as_bytes().get(*offset).is_some_and(u8::is_ascii));
            while decoded < *offset + ascii && read < bytes.len() {
                // A byte gives at most four, so a step of this size cannot go too far.
                let step = ((*offset + ascii - decoded) / 8).clamp(1, scratch.len() / 8).min(bytes.len() - read);
                let (_, taken, given) =
                    decoder.decode_to_utf8_without_replacement(&bytes[read..read + step], &mut scratch, false);
                (decoded, read) = (decoded + given, read + taken);
            }
            *offset = read - ascii;
        }
    }
}
