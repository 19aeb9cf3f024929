"""Random tables, written as Python's csv, pandas and spreadsheets do, read back whole or are refused with a cause."""

import csv
import io
import random
import warnings

import pandas
import pytest

import xq4

NAMES = ["id", "name", "unit price", "Last, First", "a;b", "x|y", "année", "名前", 'size "in"', "note", "2024", "qty"]
WORDS = ["Ann", "Bo Li", "a,b", "Smith, Ann", "x;y", "Action|Comedy", "a\tb", '5" disk', '"q"', "two\nlines", "r\r\nn"]
WORDS += [" padded ", "é€", "", "#1", "\x1b[1m", "sep=;"]
NUMBERS = ["1", "-20", "3.25", "1,5", "1,234.50", "2024-01-02", "007", ""]
ROWS = xq4.compile(". ! array { map:for-each(., fn($key, $value) { [string($key), string($value)] }) }")


def random_table(rng):
    width, height = rng.choice([1, 1, 2, 2, 3, 5]), rng.randint(1, 8)
    header = rng.sample(NAMES, width)
    if width > 1 and rng.random() < 0.4:
        header[rng.randrange(width)] = ""
    pools = [rng.sample(rng.choice([WORDS, NUMBERS]), rng.randint(1, 4)) for _ in header]
    rows = [[rng.choice(pool) for pool in pools] for _ in range(height)]
    # A row with no values is skipped and a column with no name or value is trimmed, which other tests cover.
    for row in rows:
        row[0] = row[0] or "x"
    rows[0] = [cell or "y" for cell in rows[0]]
    return header, rows


def by_csv(rng, header, rows, separator):
    out, quoting = io.StringIO(newline=""), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(out, delimiter=separator, quoting=quoting).writerows([header, *rows])
    return header, rows, out.getvalue().encode()


def by_pandas(rng, header, rows, separator):
    has_index = rng.random() < 0.5
    text = pandas.DataFrame(rows, columns=header).to_csv(sep=separator, index=has_index, lineterminator="\n")
    if has_index:
        header, rows = ["", *header], [[str(n), *row] for n, row in enumerate(rows)]
    return header, rows, text.encode()


def by_spreadsheet(rng, header, rows, separator):
    def cell(text):
        return '"' + text.replace('"', '""') + '"' if set(text) & {separator, '"', "\n"} else text

    text = rng.choice(["\r\n", "\n", "\r"]).join(separator.join(map(cell, row)) for row in [header, *rows])
    return header, rows, text.encode(rng.choice(["utf-8-sig", "utf-16"]))


def read(data, name, **options):
    file = io.BytesIO(data)
    file.name = name
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        return list(ROWS.run(xq4.load(file, **options))), [str(note.message) for note in notes]


def is_also_a_wider_table(data, header):
    """A column such as `a;b` over `x;y` has the very bytes of two columns with another separator."""
    text = data.decode("utf-16" if data[:2] == b"\xff\xfe" else "utf-8-sig")
    widths = [{len(row) for row in csv.reader(io.StringIO(text, newline=""), delimiter=other)} for other in ",;|"]
    return len(header) == 1 and any(len(found) == 1 and found != {1} for found in widths)


@pytest.mark.parametrize("write", [by_csv, by_pandas, by_spreadsheet])
def test_a_table_reads_back_whole_or_is_refused(write):
    rng, count, refused, wrong = random.Random(write.__name__), 2000, 0, []
    for _ in range(count):
        separator = rng.choice(",,,;\t|")
        name = "t.tsv" if separator == "\t" and rng.random() < 0.5 else "t.csv"
        header, rows, data = write(rng, *random_table(rng), separator)
        keys = [key or str(position) for position, key in enumerate(header, 1)]
        expected = [[list(entry) for entry in zip(keys, row, strict=True)] for row in rows]
        assert read(data, name, separator=separator, header=1)[0] == expected, data
        try:
            found, notes = read(data, name)
        except xq4.Error as error:
            assert "pass separator=" in error.message or "pass header=" in error.message, data
            refused += 1
            continue
        if found != expected and not is_also_a_wider_table(data, header):
            wrong.append((data, name, notes))
    assert not wrong
    assert refused < count / 10
