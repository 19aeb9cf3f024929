"""Writes the queries of operations.py from the cases in operations.toml."""

import itertools
import tomllib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from workloads import BENCHES

Fields = dict[str, Any]


@dataclass(frozen=True)
class Case:
    """A query that prints `true` if its answer is right."""

    operation: str
    # How the operation is written, such as "loop,typed,kept". Empty for a query that has one form.
    form: str
    text: Callable[[int], str]
    # Which of the times that `xq4 --time` prints is wanted.
    figure: str = "run"

    @property
    def name(self) -> str:
        return f"{self.operation}:{self.form}" if self.form else self.operation


def declared(sequence_type: str, is_typed: bool) -> str:
    return f" as {sequence_type}" if is_typed else ""


def start_of(case: Fields) -> str:
    return str(case.get("value") or case[case.get("start", "full")])


def update(case: Fields, is_loop: bool, is_typed: bool, is_kept: bool) -> str:
    """If the old value is kept, each turn hands it on beside the new one, so the step never has the only copy."""
    value, index = declared(case["type"], is_typed), declared("xs:integer", is_typed)
    pair = declared(f"array({case['type']})", is_typed)
    start, step = start_of(case), case["step"]
    if is_loop and is_kept:
        turn = f"function($pair{pair}, $i{index}){pair} {{ let $s := $pair(1) return [{step}, $s] }}"
        prolog, result = "", f"fold-left(1 to $n, [{start}, {start}], {turn})"
    elif is_loop:
        prolog, result = "", f"fold-left(1 to $n, {start}, function($s{value}, $i{index}){value} {{ {step} }})"
    elif is_kept:
        body = f"if ($i > $n) then [$s, $old] else local:go({step}, $s, $i + 1)"
        prolog = f"declare function local:go($s{value}, $old{value}, $i{index}){pair} {{ {body} }};\n"
        result = f"local:go({start}, {start}, 1)"
    else:
        body = f"if ($i > $n) then $s else local:go({step}, $i + 1)"
        prolog = f"declare function local:go($s{value}, $i{index}){value} {{ {body} }};\n"
        result = f"local:go({start}, 1)"
    check = f"({case['measure']}) eq {case['answer']}"
    if is_kept:
        return f"{prolog}let $pair := {result}\nlet $s := $pair(1) return {check} and not(deep-equal($s, $pair(2)))"
    return f"{prolog}let $s := {result}\nreturn {check}"


def read(case: Fields, is_loop: bool, is_typed: bool) -> str:
    value, integer = declared(case["type"], is_typed), declared("xs:integer", is_typed)
    if is_loop:
        loop = f"sum(for $i{integer} in 1 to $n return {case['step']})"
        return f"let $s{value} := {start_of(case)}\nreturn {loop} eq {case['answer']}"
    body = f"if ($i > $n) then $sum else local:go($s, $i + 1, $sum + ({case['step']}))"
    prolog = f"declare function local:go($s{value}, $i{integer}, $sum{integer}){integer} {{ {body} }};"
    return f"{prolog}\nlocal:go({start_of(case)}, 1, 0) eq {case['answer']}"


def whole_query(case: Fields) -> str:
    return f"{case.get('prolog', '')}\nlet $s := {start_of(case)}\nreturn sum({case['query']}) eq {case['answer']}"


def functions(count: int, is_typed: bool) -> str:
    """A program in which each function calls two earlier ones, so that none is unused."""
    element, integer = declared("element()", is_typed), declared("xs:integer", is_typed)
    lines = [f"declare function local:f0($e{element}, $d{integer}){integer} {{ 0 }};"]
    lines += [
        f"""declare function local:f{k}($e{element}, $d{integer}){integer} {{
  let $rows := for $c in $e/c{k % 50}[@kind = 'k{k}'] order by $c/@name return <r n="{{ $c/@name }}">{{ $c/text() }}</r>
  return if ($d = 0) then count($rows) + 1 else local:f{k - 1}($e, $d - 1) + local:f{k // 2}($e, 0) }};"""
        for k in range(1, count + 1)
    ]
    return "\n".join([*lines, f"local:f{count}(<e/>, 2) eq 3"])


def with_size(query: str) -> Callable[[int], str]:
    """The size is external, so that the compiler cannot work the answer out."""
    return lambda size: f"declare variable $n as xs:integer external := {size};\n{query}"


def all_cases() -> Iterator[Case]:
    cases = tomllib.loads((BENCHES / "operations.toml").read_text(encoding="utf-8"))

    def section(title: str) -> Iterator[tuple[str, Fields]]:
        for kind, operations in cases[title].items():
            for name, fields in operations.items():
                yield f"{title}/{kind}/{name}", cases["kinds"][kind] | fields

    styles, typings = ("loop", "recursive"), ("untyped", "typed")
    for (operation, case), style, typing, old in itertools.product(
        section("updates"), styles, typings, ("dropped", "kept")
    ):
        query = update(case, style == "loop", typing == "typed", old == "kept")
        yield Case(operation, f"{style},{typing},{old}", with_size(query))
    for (operation, case), style, typing in itertools.product(section("reads"), styles, typings):
        yield Case(operation, f"{style},{typing}", with_size(read(case, style == "loop", typing == "typed")))
    for operation, case in section("queries"):
        yield Case(operation, "", with_size(whole_query(case)))
    yield Case("compile/functions", "untyped", lambda count: functions(count, False), "compile")
    yield Case("compile/functions", "typed", lambda count: functions(count, True), "compile")
