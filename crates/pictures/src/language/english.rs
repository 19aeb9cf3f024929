use super::{Names, split_thousands};

#[rustfmt::skip]
pub static NAMES: Names = Names {
    months: [
        "january", "february", "march", "april", "may", "june", "july", "august", "september", "october", "november",
        "december",
    ],
    days: ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"],
};

#[rustfmt::skip]
const SMALL: [&str; 20] = [
    "zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve",
    "thirteen", "fourteen", "fifteen", "sixteen", "seventeen", "eighteen", "nineteen",
];
const TENS: [&str; 8] = ["twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety"];
const SCALES: [&str; 6] = ["thousand", "million", "billion", "trillion", "quadrillion", "quintillion"];

pub fn cardinal(number: u64) -> String {
    let mut words = String::with_capacity(64);
    write_cardinal(number, &mut words);
    words
}

fn write_cardinal(number: u64, out: &mut String) {
    let (joint, rest) = match number {
        0..20 => return out.push_str(SMALL[number as usize]),
        20..100 => {
            out.push_str(TENS[number as usize / 10 - 2]);
            ("-", number % 10)
        }
        100..1000 => {
            out.extend([SMALL[number as usize / 100], " hundred"]);
            (" and ", number % 100)
        }
        _ => {
            let (count, exponent, rest) = split_thousands(number);
            write_cardinal(count, out);
            out.extend([" ", SCALES[exponent - 1]]);
            (if rest < 100 { " and " } else { " " }, rest)
        }
    };
    if rest > 0 {
        out.push_str(joint);
        write_cardinal(rest, out);
    }
}

pub fn ordinal(number: u64) -> String {
    #[rustfmt::skip]
    const ENDINGS: [(&str, &str); 7] = [
        ("one", "first"), ("two", "second"), ("three", "third"), ("ve", "fth"), ("eight", "eighth"), ("nine", "ninth"),
        ("y", "ieth"),
    ];
    let words = cardinal(number);
    let irregular = ENDINGS.iter().find_map(|(from, to)| Some(words.strip_suffix(from)?.to_owned() + to));
    irregular.unwrap_or(words + "th")
}

pub fn suffix(number: u64) -> &'static str {
    match (number / 10 % 10, number % 10) {
        (1, _) => "th",
        (_, 1) => "st",
        (_, 2) => "nd",
        (_, 3) => "rd",
        _ => "th",
    }
}
