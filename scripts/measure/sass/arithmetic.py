"""The instructions that touch only registers. Each takes its modifiers and its operands."""

from collections.abc import Callable
from typing import Any

import numpy as np

from scripts.measure.sass.registers import Registers, following

Words = list[str]
ARITHMETIC: dict[str, Callable[..., None]] = {}
_COMPARISONS = {
    "LT": np.less,
    "LE": np.less_equal,
    "GT": np.greater,
    "GE": np.greater_equal,
    "EQ": np.equal,
    "NE": np.not_equal,
}


def _does(*names: str) -> Callable[[Callable[..., None]], None]:
    return lambda action: ARITHMETIC.update(dict.fromkeys(names, action))


def _whole(r: Registers, how: Words) -> Callable[[str], np.ndarray]:
    return r.unsigned if "U32" in how else r.signed


def _without_carries(operands: Words) -> tuple[Words, Words]:
    count = sum(each.removeprefix("U")[0] == "P" for each in operands[:2])
    return operands[:count], operands[count:]


def _looked_up(table: str, *inputs: np.ndarray) -> np.ndarray:
    """Any function of three bits, by its truth table."""
    found = inputs[0] & ~inputs[0]
    for row in (row for row in range(8) if int(table, 16) >> row & 1):
        a, b, c = (each if row >> (2 - k) & 1 else ~each for k, each in enumerate(inputs))
        found = found | a & b & c
    return found


@_does("MOV", "UMOV", "ULDC", "CS2R", "R2UR")
def _move(r: Registers, how: Words, to: str, source: str, *_: str) -> None:
    for word in range(2 if "64" in how or source == "SRZ" else 1):
        r.put(following(to, word), r.unsigned(following(source, word)))


@_does("IMAD", "UIMAD")
def _multiply_add(r: Registers, how: Words, to: str, a: str, b: str, c: str, *carry: str) -> None:
    product = _whole(r, how)(a) * _whole(r, how)(b)
    if "HI" in how:
        r.put(to, (product + r.wide(c)) >> 32)
    elif "WIDE" in how:
        total = product + r.wide(c)
        r.put(to, total)
        r.put(following(to), total >> 32)
    else:
        r.put(to, product + r.unsigned(c) + sum(map(r.truth, carry)))


@_does("IADD3", "UIADD3")
def _add(r: Registers, how: Words, to: str, *rest: str) -> None:
    carries_out, operands = _without_carries(list(rest))
    total: Any = sum(map(r.unsigned, operands[:3])) + sum(map(r.truth, operands[3:]))
    r.put(to, total)
    for number, carry in enumerate(carries_out):
        r.put_truth(carry, total >> 32 > number)


@_does("LEA", "ULEA")
def _shift_add(r: Registers, how: Words, to: str, *rest: str) -> None:
    carries_out, (a, b, *others) = _without_carries(list(rest))
    carry = r.truth(others.pop()) if "X" in how else 0
    value = r.signed(a) if "SX32" in how else r.unsigned(a)
    if len(others) > 1:
        value = value | r.unsigned(others[0]) << 32
    total = (value << int(others[-1], 16) >> 32 * ("HI" in how)) % 2**32 + r.unsigned(b) + carry
    r.put(to, total)
    for each in carries_out:
        r.put_truth(each, total >> 32 > 0)


@_does("LOP3", "ULOP3")
def _logic(r: Registers, how: Words, *operands: str) -> None:
    tests, (to, a, b, c, table, *_) = _without_carries(list(operands))
    value = _looked_up(table, *map(r.unsigned, (a, b, c))) % 2**32
    r.put(to, value)
    for each in tests:
        r.put_truth(each, value != 0)


@_does("PLOP3", "UPLOP3")
def _logic_of_truths(r: Registers, how: Words, to: str, _: str, *rest: str) -> None:
    r.put_truth(to, _looked_up(rest[3], *map(r.truth, rest[:3])))


@_does("SHF", "USHF")
def _shift(r: Registers, how: Words, to: str, low: str, by: str, high: str) -> None:
    both = r.unsigned(low) | r.unsigned(high) << 32
    count = r.unsigned(by) % 32 if "W" in how else np.minimum(r.unsigned(by), 32)
    if "L" in how:
        shifted = both << count
    else:
        is_signed = "S32" in how or "S64" in how
        shifted = both >> count if is_signed else (both.view(np.uint64) >> count.view(np.uint64))
    r.put(to, shifted.view(np.int64) >> 32 * ("HI" in how))


@_does("PRMT")
def _permute_bytes(r: Registers, how: Words, to: str, low: str, choices: str, high: str) -> None:
    both, total = r.unsigned(low) | r.unsigned(high) << 32, np.zeros_like(r.unsigned(low))
    for place in range(4):
        choice = r.unsigned(choices) >> 4 * place
        byte = both >> 8 * (choice & 7) & 255
        total |= np.where(choice & 8, (byte >> 7) * 255, byte) << 8 * place
    r.put(to, total)


@_does("P2R")
def _pack_truths(r: Registers, how: Words, to: str, _: str, others: str, mask: str) -> None:
    bits = sum(r.truth(f"P{k}") << k for k in range(7))
    r.put(to, r.unsigned(others) & ~r.unsigned(mask) | bits & r.unsigned(mask))


@_does("SEL", "USEL")
def _select(r: Registers, how: Words, to: str, yes: str, no: str, test: str) -> None:
    r.put(to, np.where(r.truth(test), r.unsigned(yes), r.unsigned(no)))


@_does("FSEL")
def _select_real(r: Registers, how: Words, to: str, yes: str, no: str, test: str) -> None:
    def bits(operand: str) -> np.ndarray:
        is_plain = operand[0] == "R"  # whose bits pass unchanged, even those of a NaN
        return r.unsigned(operand) if is_plain else r.real(operand).astype("f4").view("u4")

    r.put(to, np.where(r.truth(test), bits(yes), bits(no)).astype(np.int64))


@_does("IMNMX")
def _extreme(r: Registers, how: Words, to: str, a: str, b: str, least: str) -> None:
    both = [_whole(r, how)(each) for each in (a, b)]
    r.put(to, np.where(r.truth(least), np.minimum(*both), np.maximum(*both)))


@_does("FMNMX")
def _extreme_real(r: Registers, how: Words, to: str, a: str, b: str, least: str) -> None:
    both = r.real(a), r.real(b)
    r.put_real(to, np.where(r.truth(least), np.fmin(*both), np.fmax(*both)))


def _set_truth(r: Registers, how: Words, to: str, found: np.ndarray, other: str) -> None:
    combine = np.logical_or if "OR" in how else np.logical_xor if "XOR" in how else np.logical_and
    r.put_truth(to, combine(found, r.truth(other)))


@_does("ISETP", "UISETP")
def _compare(r: Registers, how: Words, to: str, _: str, a: str, b: str, *others: str) -> None:
    x, y = (_whole(r, how)(each) for each in (a, b))
    found = _COMPARISONS[how[0]](x, y)
    if "EX" in how:  # these are the high words, and the low ones decide a tie
        found = np.where(x == y, r.truth(others[1]), found)
    _set_truth(r, how, to, found, others[0])


@_does("FSETP")
def _compare_reals(r: Registers, how: Words, to: str, _: str, a: str, b: str, other: str) -> None:
    x, y = r.real(a), r.real(b)
    is_nan = np.isnan(x) | np.isnan(y)
    if how[0] in ("NAN", "NUM"):
        found = is_nan == (how[0] == "NAN")
    else:
        found = np.where(is_nan, how[0].endswith("U"), _COMPARISONS[how[0][:2]](x, y))
    _set_truth(r, how, to, found, other)


@_does("FSET")
def _truth_as_real(r: Registers, how: Words, to: str, a: str, b: str, other: str) -> None:
    ARITHMETIC["FSETP"](r, how[1:], "scratch", "PT", a, b, other)  # after BF, which asks for 1.0
    r.put_real(to, r.truth("scratch").astype(float))


@_does("FCHK")
def _needs_care(r: Registers, how: Words, to: str, a: str, b: str) -> None:
    """Whether a division takes its slow path. NVIDIA does not publish the range."""
    first, second = (np.abs(np.log2(np.abs(r.real(each)))) < 100 for each in (a, b))
    r.put_truth(to, ~(first & second))


def _of_reals(formula: Callable[..., np.ndarray]) -> Callable[..., None]:
    return lambda r, how, to, *given: r.put_real(to, formula(how, *map(r.real, given)))


ARITHMETIC |= {
    "FADD": _of_reals(lambda how, a, b: a + b),
    "FMUL": _of_reals(lambda how, a, b: a * b * {"D2": 0.5, "M2": 2}.get(how[-1], 1)),
    "FFMA": _of_reals(lambda how, a, b, c: a * b + c),
    "MUFU": _of_reals(lambda how, a: a ** {"RCP": -1, "RSQ": -0.5}[how[0]]),
    "IABS": lambda r, how, to, a: r.put(to, np.abs(r.signed(a))),
}


@_does("I2F", "I2FP")
def _to_real(r: Registers, how: Words, to: str, a: str) -> None:
    r.put_real(to, _whole(r, how)(a))


@_does("F2I")
def _to_whole(r: Registers, how: Words, to: str, a: str) -> None:
    ends = (0, 2**32 - 1) if "U32" in how else (-(2**31), 2**31 - 1)
    r.put(to, np.nan_to_num(np.clip(np.trunc(r.real(a)), *ends)).astype(np.int64))
