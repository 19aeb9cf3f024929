use xq4_formats::decode::{self, Encoding};

use crate::{check, show};

#[test]
fn text_follows_the_label_then_the_mark() {
    check::<(&[u8], _)>(
        |(bytes, label)| show(decode::into_text(bytes.to_vec(), label).map(Into::into)),
        &[
            ((b"\xEF\xBB\xBFcaf\xC3\xA9", None), "café"),
            ((b"\xFF\xFEa\0\xE9\0", None), "aé"),
            ((b"\xFF\xFEa\0", Some("utf-16")), "a"),
            ((b"\0a\0b", Some("UTF-16")), "ab"),
            ((b"a\0b\0", None), "ab"),
            ((b"\xFF\xFE\0\0a\0\0\0", None), "a"),
            ((b"\x80\xE9", Some("ISO-8859-1")), "\u{80}é"),
            ((b"\x80\xE9", Some("windows-1252")), "€é"),
            ((b"\x93\xFA", Some("Shift_JIS")), "日"),
            ((b"a\ncaf\xE9", None), "FOUT1200 2:4"),
            ((b"caf\xE9", Some("us-ascii")), "FOUT1190 1:4"),
            ((b"\xFE\xFF\0a\xD8\0\0b", None), "FOUT1200 1:2"),
            ((b"a\x93", Some("Shift_JIS")), "FOUT1190 1:2"),
            ((b"a", Some("klingon")), "FOUT1190"),
        ],
    );
}

#[test]
fn encodings_round_trip_or_name_the_character_they_lack() {
    for label in ["utf-8", "utf-16le", "utf-16", "utf-32", "utf-32le", "euc-jp", "iso-2022-jp"] {
        let (encoding, mut bytes) = (Encoding::named(label).unwrap(), Vec::new());
        encoding.encode("a日本b", &mut bytes).unwrap();
        assert_eq!(encoding.decode(&bytes).unwrap(), "a日本b", "{label}");
    }
    assert_eq!(Encoding::Latin1.encode("é€", &mut Vec::new()), Err('€'));
}
