import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import xq4

FOREVER = "sum((1 to 99999999999999) ! (. mod 7))"


@pytest.fixture
def no_switching():
    """Python then never takes the GIL from a thread, so another runs only if the engine releases it."""
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    yield
    sys.setswitchinterval(interval)


def lets_another_thread_run(work):
    go, ran = threading.Event(), []
    thread = threading.Thread(target=lambda: ran.append(go.wait()))
    thread.start()
    go.set()
    # The other thread may be slow to wake.
    outcome = any((work(), ran)[1] for _ in range(50))
    thread.join()
    return outcome


def test_long_work_releases_the_gil(no_switching, tmp_path):
    xml = "<a>" + "<b c='d'/>" * 20_000 + "</a>"
    for n in range(1, 51):
        (tmp_path / f"{n}.xml").write_text(xml)
    slow = xq4.compile("sum((1 to 1000000) ! (. mod 7))")
    assert lets_another_thread_run(lambda: xq4.parse_xml(xml))
    assert lets_another_thread_run(slow.first)
    assert lets_another_thread_run(slow.serialize)
    for step in "sum((1 to 1000000 + .) ! (. mod 7))", "exists(doc(. || '.xml'))":
        items = xq4.compile(f"0, (1 to 50) ! ({step})", allow_directory=tmp_path).run()
        next(items)
        assert lets_another_thread_run(items.__next__), step


def test_quick_work_does_not(no_switching):
    items = xq4.compile("(1 to 1000) ! string()").run()
    next(items)
    assert not lets_another_thread_run(items.__next__)


def test_a_function_is_called_after_a_slow_step():
    query = xq4.compile("(1 to 20) ! f(count((1 to 100000 + .)[. mod 2 = 5]) + .)", functions={"f($n)": lambda n: [n]})
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: list(query.run()), range(4))) == [[[n] for n in range(1, 21)]] * 4


def test_threads_share_queries_and_documents():
    query = xq4.compile("sum(//n) + sum($json?*) + $n", variables=["json", "n"])
    xml, json = xq4.parse_xml("<a><n>1</n><n>2</n></a>"), xq4.parse_json("[3, 4]")
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda n: query.first(xml, json=json, n=n), range(200))) == list(range(10, 210))


def test_deep_values_on_a_small_stack():
    cycle = {}
    cycle["self"] = cycle
    size = threading.stack_size(256 * 1024)
    try:
        with ThreadPoolExecutor(1) as pool:
            going_in = pool.submit(xq4.evaluate, "1", cycle)
            coming_out = pool.submit(xq4.evaluate, "fold-left(1 to 5000, {}, fn($inner, $n) { {1: ($inner, 2)} })")
    finally:
        threading.stack_size(size)
    assert going_in.exception().code == coming_out.exception().code == "XPDY0130"


def test_an_iterator_stays_on_its_thread_but_may_be_dropped_on_any():
    query = xq4.compile("1 to 3")
    held = [query.run()]
    with ThreadPoolExecutor(1) as pool:
        with pytest.raises(RuntimeError, match="thread"):
            pool.submit(next, held[0]).result()
        assert next(held[0]) == 1
        pool.submit(held.clear).result()
        held.append(pool.submit(query.run).result())
    held.clear()
    assert list(query.run()) == [1, 2, 3]


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a timer signal")
@pytest.mark.parametrize(
    "call",
    [
        f"compile('go(), try {{ {FOREVER} }} catch * {{ 0 }}').first()",
        f"compile('go(), {FOREVER}').serialize()",
        f"list(compile('1, go(), {FOREVER}').run())",
        "collections.deque(compile('go(), 1 to 99999999999999').run(), 0)",
    ],
)
def test_ctrl_c(call):
    # The signal comes from a timer, so that it finds the engine running and not the function.
    script = f"""
import collections, functools, signal, xq4
signal.signal(signal.SIGALRM, signal.default_int_handler)
def go(): signal.setitimer(signal.ITIMER_REAL, 0.05)
compile = functools.partial(xq4.compile, functions={{"go()": go}})
{call}
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60, check=False)
    assert (run.returncode, run.stderr.splitlines()[-1]) == (-signal.SIGINT, "KeyboardInterrupt")
