"""Branches, early returns and chosen lengths, against the functions run as Python."""

import linecache
import random

import numpy as np
import one_sample_functions as written
import pytest
from agreement import NORMAL, refusal_of
from support import require_compiler

from cpu_fallback.native import NativeBackend
from quantab.compiler.kernels import compiled_kernel
from quantab.compiler.samples import Drawn
from quantab.model.calling import Call

REPLICATES = 400


def found_and_exact(functions, n):
    require_compiler()
    calls = [Call(each, vectorized=False) for each in functions]
    found = NativeBackend().values(compiled_kernel(calls, [n], NORMAL), 1, 0, REPLICATES)
    (drawn,) = Drawn.of([n], NORMAL).replayed(1, np.arange(REPLICATES))
    return found, np.array([each(drawn.copy())[""] for each in calls], float)


@pytest.mark.parametrize("function", [*written.ALL, written.gamma_shape])
def test_the_kernel_goes_each_replicates_own_way(function):
    np.testing.assert_allclose(*found_and_exact([function], 12), 2e-4, 2e-4)


def test_a_replicate_that_raises_has_no_value():
    def positive_root(x):
        if x[0] < 0:
            raise ValueError("negative")
        return x[1]

    require_compiler()
    kernel = compiled_kernel([Call(positive_root, vectorized=False)], [2], NORMAL)
    (drawn,) = Drawn.of([2], NORMAL).replayed(1, np.arange(100))
    found = NativeBackend().values(kernel, 1, 0, 100)[0]
    np.testing.assert_array_equal(np.isnan(found), drawn[:, 0] < 0)


class Programs:
    """Of three numbers and an array, which stay small."""

    def __init__(self, seed):
        self.choice = random.Random(seed).choice

    def number(self, depth=0):
        if depth > 1:
            return self.choice(["a", "b", "c", "y[1]", "y[-1]", "x[0]", "x[3]", "y.mean()", "0.4"])
        forms = ["({} + {}) / 2", "np.sin({} - {})", "max({}, {})", "min({}, {})", "{}"]
        if self.choice(range(6)) == 0:
            return f"({self.number(2)} if {self.test()} else {self.number(2)})"
        return self.choice(forms).format(self.number(depth + 1), self.number(2))

    def test(self):
        one, other = (f"{self.number(2)} {self.choice('<>')} x[{k}] + 0.1" for k in (4, 5))
        return self.choice([one, other, f"not {one}", f"{one} and {other}", f"{one} or {other}"])

    def block(self, depth, in_loop=False):
        lines = [line for _ in range(self.choice([1, 2, 3])) for line in self.step(depth, in_loop)]
        return [f"    {line}" for line in lines]

    def step(self, depth, in_loop):
        kinds = ["set", "write", "delete", "leave"] + ["if", "if", "for", "while"] * (depth < 2)
        name, turn, deeper = self.choice("abc"), f"t{depth}", depth + 1
        match self.choice(kinds):
            case "set":
                return [f"{name} = {self.number()}"]
            case "write":
                return [f"y[{self.choice(['0', '-1', '1:3'])}] = {self.number()}"]
            case "delete":
                return [f"{name} = np.delete(x, np.argmax(x * (9 + {self.number()})))[2]"]
            case "leave":
                ways = [f"return {self.number()}"] + ["break", "continue"] * 2 * in_loop
                return [f"if {self.test()}:", f"    {self.choice(ways)}"]
            case "if":
                heads = [f"if {self.test()}:", f"elif {self.test()}:", "else:"]
                heads = self.choice([heads, heads[:1], heads[::2]])
                return [line for head in heads for line in [head, *self.block(deeper, in_loop)]]
            case "for":
                head = self.choice([f"for {turn} in range(7):", f"for {turn} in x:"])
                return [head, f"    {name} = np.cos({name} + {turn})", *self.block(deeper, True)]
        head = [f"{turn} = abs(x[{depth}]) * 4", f"while {turn} > 1:", f"    {turn} = {turn} - 1"]
        return head + self.block(deeper, True)

    def function(self, file):
        lines = ["def program(x):", "    a, b, c, y = x[1], 0.3, x[2], x[:4].copy()"]
        if self.choice([True, False]):
            lines += ["    k = int(np.argmax(x[:3]))", "    b = x[k + 1 :].mean()"]
        lines += [*self.block(0), *self.block(0), "    return a + 2 * b + 3 * c + y @ x[:4]"]
        text, names = "\n".join(lines) + "\n", {"np": np}
        linecache.cache[file] = len(text), None, text.splitlines(keepends=True), file
        exec(compile(text, file, "exec"), names)
        return names["program"], text


@pytest.mark.parametrize("seed", [*range(12), 38])
def test_random_programs(seed):
    function, text = Programs(seed).function(f"program_{seed}.py")
    found, exact = found_and_exact([function], 8)
    # float32 may take the other arm of a test that is very close.
    assert np.count_nonzero(~np.isclose(found, exact, 1e-3, 1e-3)) <= 1, text


def grows(x):
    kept = []
    for value in x:
        if value > 0:
            kept.append(value)
    return len(kept)


def two_shapes(x):
    y = x[:2] if x[0] > 0 else x[:3]
    return y.sum()


def any_length(x):
    k = int(abs(x[0]) * 3)
    return x[1] + sum(range(k))


def writes_to_either(x, make=np.array):
    a, b = make([0.0]), make([0.0])
    chosen = a if x[0] > 4 else b
    chosen[0] += x[1]
    return a[0] + x[2]


def doubles_a_row(x):
    a = x[:4].reshape(2, 2).copy()
    row = a[np.argmax(a[:, 0])]
    row *= 2
    return a.sum()


def goes_on_with_an_iterator(x):
    values = iter(x)
    for value in values:
        if value > 1:
            break
    return x[0] + sum(values)


def ends_with_a_finally(x):
    try:
        if x[0] > 4:
            return x
    finally:
        x[1] += 1
    return x


@pytest.mark.parametrize(
    ("function", "cause", "line"),
    [
        (writes_to_either, "a change to a list or an array", "else b"),
        (lambda x: writes_to_either(x, list), "a change to a list or an array", "else b"),
        (doubles_a_row, "reading an array after a write", "return a.sum()"),
        (goes_on_with_an_iterator, "an iterator", "sum(values)"),
        (ends_with_a_finally, "a test of the data in", "if x[0] > 4:"),
        (grows, "a list whose length depends", "return len(kept)"),
        (two_shapes, "a variable whose shape or kind depends", "return y.sum()"),
        (any_length, "a length that the data choose", "sum(range(k))"),
    ],
)
def test_a_refusal_gives_the_cause_and_the_line(function, cause, line):
    said = refusal_of(Call(function, vectorized=False))
    assert said.startswith(cause) and said.endswith(line)
