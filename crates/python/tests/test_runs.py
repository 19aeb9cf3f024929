import gc
import itertools
import pickle
import sys
import threading
import time
import weakref
from datetime import timedelta, timezone
from pathlib import Path

import pytest

import xq4

FOREVER = "sum((1 to 99999999999999) ! (. mod 7))"


def test_options_of_a_run():
    query = xq4.compile(f"if ($n) then (trace($n, 'n'), implicit-timezone()) else {FOREVER}", variables=["n"])
    seen = []
    changed = query.with_options(timezone=timezone(timedelta(hours=2)), trace=lambda *entry: seen.append(entry))
    assert list(changed.run(n=1)) == [1, timedelta(hours=2)] and seen == [("n", "1")]
    assert list(query.run(n=1)) == [1, timedelta(0)] and len(seen) == 1
    with pytest.raises(xq4.Error, match="time"):
        changed.with_options(timeout=0.01).first(n=0)
    with pytest.raises(xq4.Error, match="with_options"):
        query.first(n=1, timeout=1)
    for options in {"language": "xpath"}, {"timeout": -1}, {"timezone": timedelta(hours=15)}, {"trace": 1}:
        with pytest.raises((TypeError, ValueError)):
            query.with_options(**options)


def test_an_exception_in_the_trace_hook_ends_the_run():
    for text in "trace(1)", f"trace(1), {FOREVER}":
        with pytest.raises(ZeroDivisionError):
            xq4.compile(text, trace=lambda *_: 1 / 0).serialize()


def test_a_cycle_through_changed_options_is_collected():
    class Owner:
        def __init__(self):
            self.query = xq4.compile("f()", functions={"f()": self.call}).with_options(trace=self.call)

        def call(self, *_):
            return 1

    owner = Owner()
    gc.collect()
    assert owner.query.first() == 1
    owner = weakref.ref(owner)
    gc.collect()
    assert owner() is None


@pytest.mark.filterwarnings("error")
def test_an_option_given_as_an_unused_variable_warns():
    with pytest.warns(xq4.QueryWarning, match="timeout"):
        assert xq4.evaluate("1", timeout=1) == [1]
    assert xq4.evaluate("$timeout", timeout=1, other=2) == [1]


def test_stop_iteration_in_a_function_is_not_the_end():
    values = iter([1])
    with pytest.raises(RuntimeError) as caught:
        list(xq4.compile("f(), f()", functions={"f()": lambda: next(values)}).run())
    assert isinstance(caught.value.__cause__, StopIteration)


@pytest.mark.parametrize("limit", [{"timeout": 0.05}, {"max_memory": 1 << 20}])
def test_an_endless_iterator_is_read_under_the_limits(limit):
    query = xq4.compile("count($v), count(f())", variables=["v"], functions={"f()": itertools.count}, **limit)
    for value in itertools.count(), [range(10**15)], (time.sleep(0.01) or "x" * 100_000 for _ in itertools.count()), 1:
        with pytest.raises(xq4.Error, match="XPDY0130.*iterator"):
            list(query.run(v=value))


@pytest.mark.parametrize("text", ["1 to 5_000_000", "0, array { 1 to 5_000_000 }"])
def test_a_long_result_lets_other_threads_run(text):
    # The switch interval is so long that another thread runs only if the package releases the GIL.
    interval, go, ran = sys.getswitchinterval(), threading.Event(), []
    items, thread = (
        xq4.compile(f"({text}) -> reverse(reverse(.))").run(),
        threading.Thread(target=lambda: ran.append(go.wait())),
    )
    next(items)
    sys.setswitchinterval(1000)
    try:
        thread.start()
        go.set()
        assert list(items) and ran
    finally:
        sys.setswitchinterval(interval)
        thread.join()


def test_a_query_pickled_by_the_first_release_loads():
    query = pickle.loads((Path(__file__).parent / "query_4ee798e.pickle").read_bytes())
    assert query.serialize(n=2) == '[3,2,"urn:base"]'


def test_a_pickle_keeps_the_newer_options():
    query = xq4.compile("count(//a), implicit-timezone()", any_ns=True).with_options(timezone=timedelta(hours=1))
    assert list(pickle.loads(pickle.dumps(query)).run(xq4.parse_xml("<a xmlns='u'/>"))) == [1, timedelta(hours=1)]


TREE = "<!DOCTYPE r [<!ATTLIST b k ID #IMPLIED>]><?p d?><r xmlns:p='u' xmlns:q='u'>\n<p:a q:x='1'/><q:a/><b k='i'>t<!--c--></b></r>"


def described(nodes):
    return [(node.kind, node.path, str(node), node.line, node.column) for node in nodes]


def test_pickled_nodes_keep_their_tree():
    nodes = xq4.evaluate("(/), //node(), //@*", xq4.parse_xml(TREE, uri="urn:doc"))
    nodes += xq4.compile("//b/namespace::*", language="xpath").run(nodes[0])
    data = pickle.dumps(nodes)
    copies = pickle.loads(data)
    assert described(copies) == described(nodes) and data.count(b"xq4 tree") == 1
    assert copies[0].children[0] == copies[1] != nodes[1]
    assert xq4.evaluate("name(id('i')), base-uri(), document-uri()", copies[0]) == ["b", "urn:doc", "urn:doc"]


def test_nodes_that_xml_cannot_hold_are_pickled_too():
    nodes = xq4.evaluate("attribute a { 1 }, text { '' }, namespace p { 'u' }, document { 1, <a/>, <b/> }")
    nodes.append(xq4.parse_html("<p>\x1b"))
    assert described(pickle.loads(pickle.dumps(nodes))) == described(nodes)


def test_a_node_pickled_in_the_first_format_loads():
    node = pickle.loads((Path(__file__).parent / "node_1.pickle").read_bytes())
    assert (node.path, node.text, node.line) == ("/r[1]/b[1]", "t", 2)
    assert xq4.evaluate("id('i') is ., base-uri(), ../*/name()", node) == [True, "urn:doc", "p:a", "q:a", "b"]


def test_a_damaged_pickle_of_a_node_is_an_error():
    restore, (data,) = xq4.parse_xml(TREE).__reduce__()[1][0].__reduce__()
    for bad in b"xq4 tree 2\n", data[:-1], data + data[13:]:
        with pytest.raises(xq4.Error, match="damaged"):
            restore(bad)
