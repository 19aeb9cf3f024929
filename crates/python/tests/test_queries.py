import doctest
import gc
import itertools
import pickle
import weakref

import pytest

import xq4

FOREVER = "sum((1 to 99999999999999) ! (. mod 7))"


def failure(action, *arguments, **keywords):
    with pytest.raises(xq4.Error) as caught:
        action(*arguments, **keywords)
    return caught.value


def test_the_manual(run_examples):
    run_examples(spark=False)
    assert doctest.testmod(xq4) == (0, 2)


def test_an_item_is_computed_only_when_it_is_asked_for():
    seen = []
    query = xq4.compile("(1 to 1000) ! note(.)", functions={"note($n)": lambda n: seen.append(n) or n})
    items = query.run()
    assert seen == []
    for n in range(1, 100):
        assert next(items) == n == len(seen)


def test_an_endless_tail_is_not_reached():
    query = xq4.compile(f"1, 2, {FOREVER}", timeout=20)
    assert list(itertools.islice(query.run(), 2)) == [1, 2]
    assert query.first() == 1


def test_items_come_before_an_error_and_none_after():
    items = xq4.compile("(2, 1, 0, 4) ! (2 idiv .)").run()
    assert (next(items), next(items)) == (1, 2)
    assert failure(next, items).code == "FOAR0001"
    assert list(items) == []


def test_variables_may_have_any_name():
    query = xq4.compile("$context, $self, $a:b-c", variables=["context", "self", "a:b-c"], namespaces={"a": "urn:a"})
    assert list(query.run(context=1, self=2, **{"a:b-c": 3})) == [1, 2, 3]
    assert xq4.evaluate("$text || $context", text="a", context="b") == ["ab"]
    assert xq4.compile("declare variable $n external := 4; $n").first() == 4


def test_missing_and_unknown_inputs():
    query = xq4.compile("$n", variables=["n"])
    assert failure(query.first).code == "XPDY0002"
    assert failure(query.first, n=1, m=2).code == "XPST0008"
    assert failure(xq4.evaluate, ".").code == "XPDY0002"
    assert xq4.evaluate("count(.)", ()) == [0]


def test_options():
    document = xq4.parse_xml("<a xmlns='urn:a'>x</a>")
    assert xq4.compile("string(a)", namespaces={"": "urn:a"}).first(document) == "x"
    assert xq4.compile("'&amp;'").first() == "&"
    assert xq4.compile("'&amp;'", language="xpath").first() == "&amp;"
    assert xq4.compile("resolve-uri('b')", base_uri="file:///a/").first() == "file:///a/b"
    assert xq4.compile("{'a': [1]}", output={"method": "json", "indent": False}).serialize() == '{"a":[1]}'
    assert xq4.compile("()").first() is None


@pytest.mark.parametrize(
    ("options", "exception"),
    [
        ({"variables": "name"}, TypeError),
        ({"variables": [1]}, TypeError),
        ({"language": "xslt"}, ValueError),
        ({"timeout": -1}, ValueError),
        ({"timeout": float("nan")}, ValueError),
        ({"functions": {"f()": 1}}, TypeError),
        ({"functions": {"f(": len}}, xq4.Error),
        ({"output": {"method": "none"}}, xq4.Error),
    ],
)
def test_bad_options(options, exception):
    with pytest.raises(exception):
        xq4.compile("1", **options)


def test_an_error_has_its_parts_and_keeps_them_in_a_pickle():
    error = failure(xq4.evaluate, "\n  error(#Q{urn:app}late, 'too late', {'days': 3})")
    for each in error, pickle.loads(pickle.dumps(error)):
        assert (each.code, each.message, each.value) == ("Q{urn:app}late", "too late", {"days": 3})
        assert str(each) == "Q{urn:app}late: too late at 2:3"
    assert failure(xq4.compile, "1 +").code == "XPST0003"


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        (FOREVER, {"timeout": 0.01}),
        ("string-length(string-join(1 to 50_000_000))", {"max_memory": 1 << 20}),
        ("declare function f($n) { if ($n = 0) then 0 else 1 + f($n - 1) }; f(500)", {"max_call_depth": 50}),
        ("<a>{ (1 to 500) ! <b/> }</a>", {"max_tree_nodes": 50}),
        ("matches('aaaaaaaaaaaaaaaaaa', '^(a*)*\\1b')", {"max_backtracking": 10}),
        ("(" * 40 + "1" + ")" * 40, {"max_nesting": 10}),
    ],
)
def test_limits(text, limit):
    assert failure(lambda: xq4.compile(text, **limit).first()).code == "XPDY0130"


def test_files_are_reached_only_in_the_allowed_directory(tmp_path):
    (tmp_path / "in").mkdir()
    for name in "in/a.txt", "b.txt":
        (tmp_path / name).write_text("text")
    assert failure(xq4.evaluate, "unparsed-text($uri)", uri=(tmp_path / "b.txt").as_uri()).code == "FOUT1170"
    assert xq4.evaluate("available-environment-variables()") == []
    query = xq4.compile("unparsed-text(.)", allow_directory=tmp_path / "in")
    assert query.first("a.txt") == "text"
    assert failure(query.first, "../b.txt").code == "FOUT1170"


def test_a_pickle_keeps_the_options(tmp_path, monkeypatch):
    (tmp_path / "a.txt").write_text("abc")
    monkeypatch.chdir(tmp_path)
    variables = ["n"]
    query = xq4.compile(
        f"if ($n) then [p:size(unparsed-text('a.txt'))] else {FOREVER}",
        variables=variables,
        namespaces={"p": "urn:p"},
        functions={"p:size($text)": len},
        output={"method": "json"},
        allow_directory=".",
        timeout=0.5,
    )
    variables.clear()
    monkeypatch.chdir(tmp_path.parent)
    copy = pickle.loads(pickle.dumps(query))
    assert (copy.text, copy.serialize(n=1)) == (query.text, "[3]")
    assert failure(copy.first, n=0).code == "XPDY0130"


@pytest.mark.parametrize(
    ("parameters", "arguments", "expected"),
    [
        ("$a, $b, $c", "(), 1, (1, 2)", (None, 1, (1, 2))),
        ("$a as item()*, $b as xs:string+, $c as xs:double?", "(), <a>x</a>, 1", ((), ("x",), 1.0)),
        ("$a as map(xs:string, item()*), $b as array(*)*", "{}, [1]", ({}, ([1],))),
        ("$a as enum('),', '*'), $b as item()* := (1)", "'*'", ("*", (1,))),
        ("$a as item() (: it's: (: a, :) * :), $b as Q{http://www.w3.org/2001/XMLSchema}int+", "1, 2", (1, (2,))),
    ],
)
def test_the_arguments_of_a_function(parameters, arguments, expected):
    calls = []
    xq4.compile(f"f({arguments})", functions={f"f({parameters})": lambda *given: calls.append(given)}).first()
    assert calls == [expected]


def test_the_result_of_a_function_is_coerced():
    assert list(xq4.compile("f()", functions={"f() as xs:double*": lambda: iter([1, 2])}).run()) == [1.0, 2.0]
    assert failure(xq4.compile("f()", functions={"f() as xs:integer": lambda: "a"}).first).code == "XPTY0004"


def test_a_query_catches_only_the_packages_errors():
    def attempt(exception):
        def fail():
            raise exception

        return xq4.compile("try { f() } catch * { $err:code, $err:description }", functions={"f()": fail})

    assert list(attempt(xq4.Error("no", "Q{urn:a}b")).run()) == ["Q{urn:a}b", "no"]
    exception = KeyError("missing")
    for finish in xq4.Query.first, xq4.Query.serialize, lambda query: list(query.run()):
        with pytest.raises(KeyError) as caught:
            finish(attempt(exception))
        assert caught.value is exception


def test_a_function_may_run_queries():
    query = xq4.compile("if (. = 0) then 0 else . + f(. - 1)", functions={"f($n)": lambda n: query.first(n)})
    assert query.first(20) == 210
    with pytest.raises(RecursionError):
        query.first(-1)
    items = xq4.compile("f()", functions={"f()": lambda: next(items)}).run()
    with pytest.raises(RuntimeError, match="already running"):
        next(items)


def test_a_cycle_through_a_function_is_collected():
    class Owner:
        def one(self):
            return 1

    owner = Owner()
    owner.items = xq4.compile("f(), f()", functions={"f()": owner.one}).run()
    assert next(owner.items) == 1
    reference = weakref.ref(owner)
    del owner
    gc.collect()
    assert reference() is None


def test_the_memory_of_earlier_runs_does_not_raise_the_limit():
    text = "array:size(array { (1 to 8000) ! (. || $text) } => array:reverse())"
    query = xq4.compile(text, variables=["text"], max_memory=20 << 20)
    for _ in range(8):
        assert failure(query.first, text="x" * 8000).code == "XPDY0130"
