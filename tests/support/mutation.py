"""Mutation testing of the settlement rules: make one small slip at a time, and see whether a test fails.

The tests run once, traced, to learn which days each one settles and which lines those reach. Each mutant then gets a
fork of this process. Settling a day is far quicker than a test, and is a pure function, so the fork first settles a
test's days again, and runs the test only if a result differs.

Only the bodies of functions are mutated: not constants of a module, defaults of a class, or the rulebooks' figures.
"""

import argparse
import ast
import gc
import os
import signal
import sys
from collections import defaultdict
from copy import deepcopy
from dataclasses import astuple, dataclass, field
from pathlib import Path
from types import CodeType, FunctionType

import pytest
from _pytest.runner import runtestprotocol

from settlement.book import contents
from settlement.interval_credits import interval_credits
from settlement.settle import settle_day

ROOT = Path(__file__).parents[2]
SOURCES = ["rules/*", "credits/*", "allocation", "carry", "curves", "day", "rounding", "settle"]
# The rule and case tests. The random ones are left out, so that no rule rests on a lucky seed.
TESTS = [
    "tests/settlement",
    *(f"--ignore=tests/settlement/test_{name}.py" for name in ("against_reference", "properties")),
]
SECONDS_FOR_A_MUTANT = 60

OPERATORS = {
    ast.Lt: ast.LtE,
    ast.LtE: ast.Lt,
    ast.Gt: ast.GtE,
    ast.GtE: ast.Gt,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.And: ast.Or,
    ast.Or: ast.And,
}
PAIRS = [
    ("min", "max"),
    ("any", "all"),
    ("bisect_left", "bisect_right"),
    ("PJM_LOGS", "ENERGY_LOGS"),
    ("committed", "final"),
    ("committed_offer", "final_offer"),
    ("eco_min", "eco_max"),
    ("soaking_at_trld", "soaking_at_meter"),
]
NAMES = dict(PAIRS) | {second: first for first, second in PAIRS}


def changed(node, **fields):
    return type(node)(**{**dict(ast.iter_fields(node)), **fields})


def slips(node):
    """What might have been written in this node's place."""
    match node:
        case ast.Compare(ops=ops):
            for place, op in enumerate(ops):
                if type(op) in OPERATORS:
                    yield changed(node, ops=[*ops[:place], OPERATORS[type(op)](), *ops[place + 1 :]])
        case ast.BinOp(op=op) | ast.AugAssign(op=op) if type(op) in OPERATORS:
            yield changed(node, op=OPERATORS[type(op)]())
        case ast.BoolOp(op=op, values=values):
            yield changed(node, op=OPERATORS[type(op)]())
            for place in range(len(values)):
                rest = values[:place] + values[place + 1 :]
                yield changed(node, values=rest) if len(rest) > 1 else rest[0]
        case ast.UnaryOp(op=ast.Not() | ast.USub(), operand=kept) | ast.Call(func=ast.Name(id="abs"), args=[kept]):
            yield kept
        case ast.Call(func=ast.Name(id="min" | "max"), args=[first, second]):
            yield from (first, second)
        case ast.IfExp(body=first, orelse=second):
            yield from (first, second)
        case ast.If(body=[ast.Return() | ast.Continue() | ast.Raise()], orelse=[]):
            yield changed(node, test=ast.Constant(False))
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value)):
            yield from (ast.Constant(value + 1), ast.Constant(value - 1))
        case ast.Name(id=name, ctx=ast.Load()) if name in NAMES:
            yield changed(node, id=NAMES[name])
        case ast.Attribute(attr=name, ctx=ast.Load()) if name in NAMES:
            yield changed(node, attr=NAMES[name])


@dataclass
class Mutant:
    path: Path
    module: ast.Module
    node: ast.AST
    slip: ast.AST
    # From the start of its statement to its own end. A test that reaches none of these cannot notice it.
    lines: range

    def __str__(self):
        before, after = (ast.unparse(each).splitlines()[0] for each in (self.node, self.slip))
        return f"{self.path.relative_to(ROOT)}:{self.node.lineno}:{self.node.col_offset}: {before}  ->  {after}"

    def apply(self, functions):
        """Give the module's functions their mutated code, wherever they have been imported to."""
        slip = ast.copy_location(deepcopy(self.slip), self.node)
        module = ast.fix_missing_locations(deepcopy(self.module, {id(self.node): slip}))
        codes = {(code.co_qualname, code.co_firstlineno): code for code in codes_in(compile(module, self.path, "exec"))}
        for function in functions:
            function.__code__ = codes[function.__code__.co_qualname, function.__code__.co_firstlineno]


def codes_in(code):
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield inner
            yield from codes_in(inner)


def mutants_of(path):
    module = ast.parse(path.read_text())

    def within(node, first_line):
        if isinstance(node, ast.stmt):
            first_line = node.lineno
        for slip in slips(node):
            yield Mutant(path, module, node, slip, range(first_line, node.end_lineno + 1))
        for child in ast.iter_child_nodes(node):
            yield from within(child, first_line)

    for function in ast.walk(module):
        if isinstance(function, ast.FunctionDef):
            for statement in function.body:
                yield from within(statement, statement.lineno)


def result_of(arguments):
    settled = settle_day(*arguments)
    return settled.statement, astuple(settled.carry), interval_credits(settled.day, settled.statement)


@dataclass
class SeenDay:
    arguments: tuple
    lines: set = field(default_factory=set)
    result: tuple = ()

    def differs(self):
        try:
            return result_of(self.arguments) != self.result
        except Exception:
            return True


class TracedTest:
    def __init__(self, item, files):
        self.item, self.days, self.lines_outside_days = item, [], set()
        lines = self.lines_outside_days

        def on_call(frame, event, argument):
            nonlocal lines
            if frame.f_code is settle_day.__code__:
                self.days.append(SeenDay(tuple(frame.f_locals[name] for name in ("facts", "carried", "rulebook"))))
                lines = self.days[-1].lines
            return on_line if frame.f_code.co_filename in files else None

        def on_line(frame, event, argument):
            nonlocal lines
            lines.add((frame.f_code.co_filename, frame.f_lineno))
            if event == "return" and frame.f_code is settle_day.__code__:
                lines = self.lines_outside_days
            return on_line

        sys.settrace(on_call)
        failed = self.fails()
        sys.settrace(None)
        if failed:
            pytest.exit(f"{item.nodeid} fails with no mutant", returncode=1)
        for day in self.days:
            day.result = result_of(day.arguments)

    def fails(self):
        # An offer's curve is cached with its event, and a mutant must build its own.
        for cached in vars(contents).values():
            if hasattr(cached, "cache_clear"):
                cached.cache_clear()
        contents._documents.clear()
        contents._documents_before_close.clear()
        return any(report.failed for report in runtestprotocol(self.item, log=False))

    def may_notice(self, lines):
        return lines & self.lines_outside_days or any(lines & day.lines and day.differs() for day in self.days)


def survives(mutant, tests, functions):
    lines = {(str(mutant.path), line) for line in mutant.lines}
    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if status not in (0, 1, -signal.SIGALRM):
            pytest.exit(f"could not try {mutant}", returncode=1)
        return status == 0
    status = 2
    try:
        signal.alarm(SECONDS_FOR_A_MUTANT)
        mutant.apply(functions)
        status = int(any(test.may_notice(lines) and test.fails() for test in tests))
    finally:
        os._exit(status)


@dataclass(eq=False)
class Plugin:
    mutants: list

    def pytest_runtestloop(self, session):
        if session.testsfailed or not session.items:
            pytest.exit("could not collect the tests", returncode=1)
        files = {str(mutant.path) for mutant in self.mutants} | {settle_day.__code__.co_filename}
        # Outside data is not in every checkout, and the count must not depend on it.
        tests = [TracedTest(item, files) for item in session.items if "shared" not in item.fixturenames]
        tests.sort(key=lambda test: len(test.days))
        functions = defaultdict(list)
        for each in gc.get_objects():
            if type(each) is FunctionType:
                functions[each.__code__.co_filename].append(each)
        gc.freeze()
        survivors = 0
        for mutant in self.mutants:
            if survives(mutant, tests, functions[str(mutant.path)]):
                survivors += 1
                print(mutant, flush=True)
        print(f"{len(self.mutants)} mutants, {len(self.mutants) - survivors} killed by {len(tests)} tests")
        return True


def main():
    parser = argparse.ArgumentParser(prog="scripts/mutate", description="Print the mutants that no test notices.")
    parser.add_argument("tests", nargs="*", default=TESTS, help="by default, the rule and case tests")
    parser.add_argument("--source", default="", help="only the files whose path contains this")
    parser.add_argument("--only", type=Path, help="only the mutants in this output of an earlier run")
    options = parser.parse_args()
    paths = sorted(path for pattern in SOURCES for path in ROOT.glob(f"settlement/{pattern}.py"))
    mutants = [each for path in paths if options.source in str(path.relative_to(ROOT)) for each in mutants_of(path)]
    if options.only:
        listed = set(options.only.read_text().splitlines())
        mutants = [mutant for mutant in mutants if str(mutant) in listed]
    if not mutants:
        parser.error("no mutant matches")
    return pytest.main([*options.tests, "-qq", "--capture=no", "--tb=no", "--assert=plain"], plugins=[Plugin(mutants)])


if __name__ == "__main__":
    sys.exit(main())
