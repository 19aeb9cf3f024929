//! Tells what a file is when it is not text, so that a message can say so.

use crate::decode;

/// The bytes that a kind of file has at an offset, and what to call it.
const SIGNATURES: &[(usize, &[u8], &str)] = &[
    (0, b"\x1F\x8B", "compressed with gzip"),
    (0, b"\x28\xB5\x2F\xFD", "compressed with zstd"),
    (0, b"PK\x03\x04", "a zip file"),
    (0, b"\xFD7zXZ\0", "compressed with xz; pipe it through `xz -dc`"),
    (4, b"1AY&SY", "compressed with bzip2; pipe it through `bzip2 -dc`"),
    (0, b"\x04\x22\x4D\x18", "compressed with LZ4; pipe it through `lz4 -dc`"),
    (0, b"7z\xBC\xAF\x27\x1C", "a 7-Zip archive; unpack it first"),
    (0, b"Rar!\x1A\x07", "a RAR archive; unpack it first"),
    (257, b"ustar", "a tar archive; pipe a member through `tar -xOf ARCHIVE MEMBER`"),
    (0, b"\xD0\xCF\x11\xE0", "an old or encrypted Office file, such as .xls or .doc; save it as CSV or XML"),
    (0, b"bplist0", "a binary property list; convert it with `plutil -convert xml1`"),
    (0, b"%PDF-", "a PDF document"),
    (0, b"\x89PNG", "a PNG image"),
    (0, b"\xFF\xD8\xFF", "a JPEG image"),
    (0, b"GIF8", "a GIF image"),
    (8, b"WEBP", "a WebP image"),
    (0, b"II*\0", "a TIFF image"),
    (0, b"MM\0*", "a TIFF image"),
    (4, b"ftyp", "an MP4 or HEIF media file"),
    (0, b"SQLite format 3\0", "an SQLite database"),
    (0, b"PAR1", "a Parquet table"),
    (0, b"ARROW1", "an Arrow table"),
    (0, b"Obj\x01", "an Avro file"),
    (0, b"\x7FELF", "an ELF executable"),
    (0, b"\0asm", "a WebAssembly module"),
];

const SEARCHED: usize = 1024;

/// What the file is by its signature, in words that follow "it is".
pub fn kind(bytes: &[u8]) -> Option<&'static str> {
    let has = |offset: usize, signature| bytes.get(offset..).is_some_and(|rest| rest.starts_with(signature));
    SIGNATURES.iter().find(|(offset, signature, _)| has(*offset, signature)).map(|(.., kind)| *kind)
}

/// Whether the start has so many control bytes that it is not text, in an 8-bit encoding or a wide one.
pub fn is_unlike_text(bytes: &[u8]) -> bool {
    let head = &bytes[..bytes.len().min(SEARCHED)];
    // Without branches, and in bytes that cannot overflow, this compiles to vector code. Every small file pays for it.
    let is_control = |byte: u8| (byte <= 8) | (byte.wrapping_sub(0x0E) <= 0x1A - 0x0E) | (byte & !1 == 0x1C);
    let count = |block: &[u8]| block.iter().fold(0u8, |count, &byte| count.wrapping_add(is_control(byte).into()));
    let controls: usize = head.chunks(128).map(|block| usize::from(count(block))).sum();
    controls > (head.len() / 20).max(8) && decode::infer(head, None).is_ok_and(|(encoding, _)| encoding.width() == 1)
}
