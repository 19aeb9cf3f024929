"""Queries over inputs that are not loaded."""

import io
import itertools

import pytest

import xq4


class Endless:
    def __init__(self):
        self.numbers = itertools.count(1)

    def read(self, size):
        return b'{"n": %d, "note": "x"}\n' % next(self.numbers) if size else b""


@pytest.fixture
def log(tmp_path):
    path = tmp_path / "log.xml"
    path.write_text("<log xmlns='urn:log'>" + "".join(f"<e n='{n}'><ms>2</ms></e>\n" for n in range(40_000)) + "</log>")
    return path


@pytest.mark.parametrize("threads", [1, 3])
def test_a_stream_over_a_path_serves_many_runs(log, threads):
    stream, query = (
        xq4.stream(log, threads=threads),
        xq4.compile("sum(/log/e[@n < $n]/ms)", any_ns=True, variables=["n"]),
    )
    assert [query.first(stream, n=n) for n in (10, 30_000)] == [20, 60_000]


def test_records_have_their_content_and_their_lines(log):
    last = list(xq4.records(log, "/log/e", threads=2))[-1]
    assert (last.attributes, last.text, last.line) == ({"n": "39999"}, "2", 40_000)


def test_an_endless_file_object_is_read_only_as_far_as_needed():
    assert xq4.evaluate("subsequence(?n, 3, 2)", xq4.stream(Endless(), format="jsonl")) == [3, 4]


def test_a_text_file_gives_rows_and_notes():
    text = io.StringIO("city,people\n" + "Köln,1\n" * 30_000 + "Oslo\n")
    with pytest.warns(xq4.InputWarning, match="30002: skipped"):
        rows = list(xq4.records(text, format="csv", skip_bad_records=True))
    assert (len(rows), rows[0]["city"]) == (30_000, "Köln")


def test_a_late_fault_is_raised_with_its_line(log):
    log.write_text(log.read_text().replace("</log>", "</gol>"))
    with pytest.raises(xq4.Error) as raised:
        xq4.evaluate("(//*:e)[1]", xq4.stream(log))
    assert (raised.value.code, raised.value.line) == ("FODC0006", 40_001)


def test_an_exception_of_the_file_object_comes_through():
    class Failing(Endless):
        def read(self, size):
            if next(self.numbers) > 20:
                raise TimeoutError
            return super().read(size)

    with pytest.raises(TimeoutError):
        xq4.evaluate("count(.)", xq4.stream(Failing(), format="jsonl"))
