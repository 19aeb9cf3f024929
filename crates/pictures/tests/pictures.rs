use xq4_pictures::{DateLocale, DatePicture, DecimalFormat, IntegerPicture, Language, NumberPicture, parse_ietf_date};
use xq4_xdm::{AtomicType, DateTime, Decimal, Namespaces, Result, Value};

/// Each line holds the arguments and then the result or error code, with ` | ` between them.
fn check(table: &str, run: impl Fn(&[&str], &mut String) -> Result<()>) {
    for line in table.trim().lines() {
        let cells: Vec<_> = line.trim().split(" | ").collect();
        let (expected, arguments) = cells.split_last().unwrap();
        let mut out = String::new();
        if let Err(error) = run(arguments, &mut out) {
            out = error.code.local().to_owned();
        }
        assert_eq!(&out, expected, "{line}");
    }
}

fn number(text: &str) -> Value {
    match Decimal::parse(text) {
        Some(decimal) if decimal.is_integer() => decimal.to_integer(),
        Some(decimal) => decimal.into(),
        None => Value::Double(text.parse().unwrap()),
    }
}

#[test]
fn integers() {
    let table = "
        -7 | 000 | -007
        1234567 | #,##0 | 1,234,567
        1234567 | 0.00,0 | 1234.56,7
        42 | ००० | ०४२
        48879 | 16^XX_XX | BE_EF
        100000000000000000012 | w;o | 100000000000000000012th
        703 | A | AAA
        25 | α | αα
        1949 | I | MCMXLIX
        0 | i | 0
        20 | ① | ⑳
        0 | ① | ⓪
        21 | ① | ㉑
        50 | ① | ㊿
        10210 | 一 | 一万二百十
        3042 | Ww | Three Thousand and Forty-Two
        1000112 | w;o | one million one hundred and twelfth
        122 | 1;o | 122nd
        1101 | w | de | eintausendeinhunderteins
        31 | w;o(-en) | de | einunddreißigsten
        80271 | w | fr | quatre-vingt mille deux cent soixante et onze
        99 | w;o | fr | quatre-vingt-dix-neuvième
        2183 | w | it | duemilacentottantatré
        21 | w;o(-a) | it | ventunesima
        5 | ? | 5
        5 | 0# | FODF1310
        5 | 0,,0 | FODF1310
        5 | 16^xX | FODF1310
        5 | 1;x | FODF1310";
    check(table, |cells, out| {
        let language = cells.get(2).and_then(|tag| Language::from_tag(tag)).unwrap_or_default();
        IntegerPicture::parse(cells[1])?.format(&number(cells[0]), language, out);
        Ok(())
    });
}

#[test]
fn numbers() {
    let table = "
        1234567.891 | #,##0.00 | 1,234,567.89
        0.125 | 0.00 | 0.12
        0.135 | 0.00 | 0.14
        0.0051 | 0.00 | 0.01
        0.0009 | 0.00 | 0.00
        999.5 | # | 1000
        0.5 | #.# | .5
        -0e0 | 0 | -0
        -3 | 0;(0) | (3)
        0.256 | 0.0% | 25.6%
        1e308 | 0‰ | Infinity‰
        NaN | [0] | NaN
        1.5e-7 | 00.0e00 | 15.0e-08
        0.123456789012345678901234567890125 | .000,000 | .123,457
        12.5 | ٠.٠٠ | zero-digit | ٠ | ١٢.٥٠
        0.5 | 0% | percent | %:pc | 50pc
        1 | 0 | digit | . | FODF1290
        1 | 0 | zero-digit | 1 | FODF1290
        1 | 0 | percent | pc | FODF1290
        1 | 0;0;0 | FODF1310
        1 | 0x0 | FODF1310
        1 | 0,.0 | FODF1310
        1 | 0.#0 | FODF1310
        1 | 0e0% | FODF1310";
    check(table, |cells, out| {
        let mut format = DecimalFormat::default();
        if let [_, _, property, value] = cells {
            format.set(property, value)?;
            format.validate()?;
        }
        NumberPicture::parse(cells[1], &format)?.format(&number(cells[0]), out);
        Ok(())
    });
}

#[test]
fn dates() {
    let table = "
        2024-02-29 | [FNn], [D1o] [MN,*-3] '[Y01] [[[d]]] | Thursday, 29th FEB '24 [60]
        2021-01-03 | [W] [w] [F1] | 53 5 7
        2024-12-30 | [W] | 1
        0033-03-04 | [Y,4] [MI,4]. [EN] | 0033 III . AD
        2024-03-04 | [Fn] [MNn] | de-AT | montag März
        2024-03-04 | [Mn] | tlh | [Language: en]march
        1918-02-13 | [D] [MNn] [Y] | en | OS | 31 January 1918
        2024-03-04 | [D] | en | AH | [Calendar: AD]4
        2024-03-04 | [D] | en | XX | FOFD1340
        00:05:09.0275 | [h]:[m]:[s] [PN] [f] [f01] [f,6] | 12:05:09 AM 0275 02 027500
        12:00:00-03:30 | [Z] [z0] [Z0000] [ZZ] | -03:30 GMT-3:30 -0330 -03:30
        12:00:00Z | [Z0t] [ZZ] [ZN] | Z Z GMT
        2024-07-01T23:00:00Z | [D] [H] [ZN] | en | AD | Europe/Rome | 2 1 CEST
        2024-07-01T23:00:00+01:00 | [H] [ZN] | en | AD | gb | 23 BST
        12:00:00 | [Y] | FOFD1350
        12:00:00 | [H | FOFD1340
        12:00:00 | [Q] | FOFD1340
        12:00:00 | [H,3-2] | FOFD1340";
    check(table, |cells, out| {
        let types = [AtomicType::Date, AtomicType::Time, AtomicType::DateTime];
        let (value, ty) = types.into_iter().find_map(|ty| Some((DateTime::parse(cells[0], ty)?, ty))).unwrap();
        let cell = |index| cells.get(index).copied();
        let locale = DateLocale::new(cell(2), cell(3), cell(4), Namespaces::PREDECLARED)?;
        DatePicture::parse(cells[1])?.format(value?, ty, &locale, out)
    });
}

#[test]
fn ietf_dates() {
    let table = "
        Tue, 5 Mar 2024 7:08:09.5 +0130 | 2024-03-05T07:08:09.5+01:30
        friday 01-JAN-99 23:59 pdt | 1999-01-01T23:59:00-07:00
        Dec 31 24:00 -5 (EST) 2001 | 2002-01-01T00:00:00-05:00
        30 Feb 2024 10:00 | FORG0010
        5 March 2024 10:00 | FORG0010
        5 Mar 2024 10:00 CET | FORG0010";
    check(table, |cells, out| {
        *out = parse_ietf_date(cells[0])?.format(AtomicType::DateTime);
        Ok(())
    });
}
