use ruzstd::encoding::{CompressionLevel, compress_to_vec};
use xq4_formats::archive::{Options, unpack};

use crate::show_error;

fn unpacked(bytes: &[u8], max_expansion: Option<usize>) -> String {
    match unpack(bytes, &Options { max_expansion, member: None }) {
        Ok(unpacked) => String::from_utf8(unpacked.unwrap().bytes).unwrap(),
        Err(finding) => show_error(&finding.error),
    }
}

#[test]
fn every_frame_of_zstd_is_read_and_checked() {
    let frame = |text: &str| compress_to_vec(text.as_bytes(), CompressionLevel::Fastest);
    let metadata = b"\x50\x2A\x4D\x18\x02\0\0\0xy".to_vec();
    let file = [metadata, frame("one "), frame("two")].concat();
    assert_eq!(unpacked(&file, Some(7)), "one two");
    assert_eq!(unpacked(&file, Some(6)), "XPDY0130");
    assert_eq!(unpacked(&file[..file.len() - 5], None), "FODC0002");
    let mut changed = file.clone();
    *changed.last_mut().unwrap() ^= 1;
    assert_eq!(unpacked(&changed, None), "FODC0002");
}

#[test]
fn a_bomb_is_refused_by_default() {
    // Each block of four bytes is a run of 128 KiB.
    let bomb = [&b"\x28\xB5\x2F\xFD\0\x38"[..], &b"\x02\0\x10x".repeat(80_000)].concat();
    assert_eq!(unpacked(&bomb, None), "XPDY0130");
}
