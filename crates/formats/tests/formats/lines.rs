use std::io::Read;

use xq4_formats::decode::{Decoder, Encoding};
use xq4_formats::lines::Lines;
use xq4_xdm::{Result, Str};

fn open<R: Read>(stream: R, label: &str) -> Lines<R> {
    Lines::new(Vec::new(), stream, Decoder::new(&[], Some(label), false).unwrap().0)
}

fn all(bytes: &[u8], label: &str) -> Result<Vec<String>> {
    let (mut lines, mut all) = (open(bytes, label), Vec::new());
    while let Some(block) = lines.next_block::<Str>()? {
        all.extend(block.iter().map(Str::to_string));
    }
    Ok(all)
}

#[test]
fn a_block_may_end_anywhere() {
    for label in ["utf-8", "utf-16le", "utf-32be", "shift_jis", "iso-2022-jp"] {
        for end in ["\n", "\r\n", "\r"] {
            // Each shift puts another part of the line at the end of a block. In UTF-16, 上 has the byte of an LF.
            for shift in 0..6 {
                let mut expected = vec!["上a".to_owned(); 12_000];
                expected[0] = "x".repeat(shift);
                expected.push("y".repeat(70_000));
                let mut bytes = Vec::new();
                Encoding::named(label).unwrap().encode(&expected.join(end), &mut bytes).unwrap();
                assert!(all(&bytes, label).unwrap() == expected, "{label} {end:?} {shift}");
            }
        }
    }
}

#[test]
fn an_endless_stream_gives_lines() {
    let block = open(std::io::repeat(b'\n'), "utf-8").next_block::<Str>().unwrap().unwrap();
    assert!(!block.is_empty() && block.iter().all(|line| line.is_empty()));
}

#[test]
fn an_error_has_its_line_in_the_whole_stream() {
    let error = all(&["a\n".repeat(100_000).as_bytes(), b"bc\xFF"].concat(), "utf-8").unwrap_err();
    assert_eq!(error.input_location.as_ref().unwrap().to_string(), "100001:3");
}
