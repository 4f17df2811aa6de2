"""The formulas that vary along a record, and their derivatives, as C on vectors."""

from dataclasses import dataclass
from typing import NamedTuple

from hmmc_runtime.structure.blueprint import Blueprint
from hmmc_runtime.structure.formulas import FUNCTIONS, Program
from hmmc_runtime.structure.terms import terms_of
from hmmc_runtime.structure.varying import VaryingRows

_ONE = "splat(1.0)"


class Spelled(NamedTuple):
    """A transition: the lines that it adds, and the names of its value and its slopes."""

    note: str
    lines: list[str]
    value: str
    slopes: dict[int, str]  # by the place of their sum
    products: list[tuple[int, int, int]]  # a sum's place, and those of the two slopes in it


@dataclass(frozen=True, slots=True)
class VaryingPlan:
    values: list[Spelled]  # of all listed transitions
    sums: list[Spelled]  # of those that vary
    places: list[int]
    firsts: list[int]
    leads_to_first: list[bool]
    leads_to_later: list[bool]
    first_number: int
    n_numbers: int
    n_sums: int
    uses_distance: bool


def spell_varying(blueprint: Blueprint) -> VaryingPlan:
    rows = VaryingRows(blueprint)
    plain, sloped = _Listing(rows, with_slopes=False), _Listing(rows, with_slopes=True)
    listed = [*zip(rows.transitions, rows.programs, strict=True)]
    return VaryingPlan(
        values=[plain.spelled(*each) for each in listed],
        sums=[sloped.spelled(*each) for each in listed if each[0] in rows.varying],
        places=[rows.varying.index(i) if i in rows.varying else -1 for i in rows.transitions],
        firsts=rows.bounds,
        leads_to_first=rows.leads_to_first,
        leads_to_later=rows.leads_to_later,
        first_number=sum(len(t.components) * t.family.n_constants for t in terms_of(blueprint)),
        n_numbers=rows.n_numbers,
        n_sums=rows.n_sums,
        uses_distance=rows.uses_distance,
    )


class _Dual(NamedTuple):
    value: str
    slopes: dict[int, str]  # by number


class _Listing:
    """The lines of one function. An expression that has a name already gets no second one."""

    def __init__(self, rows: VaryingRows, with_slopes: bool) -> None:
        self._rows, self._with_slopes = rows, with_slopes
        self._names: dict[str, str] = {}

    def spelled(self, transition: int, program: Program) -> Spelled:
        rows, n_before, stack = self._rows, len(self._names), list[_Dual]()
        for token in program:
            if isinstance(token, str):
                right = stack.pop()
                left = _Dual("", {}) if token in FUNCTIONS else stack.pop()
                stack.append(self._applied(token, left, right))
            else:
                stack.append(self._operand(token))
        lines = [f"const vec {name} = {text};" for text, name in self._names.items()][n_before:]
        value, slopes = stack[0]
        pairs = [(a, b) for a in slopes for b in slopes if a <= b]
        return Spelled(
            rows.name_of(transition),
            lines,
            value,
            {rows.slope_place(number): slope for number, slope in slopes.items()},
            [
                (rows.product_place(a, b), rows.slope_place(a), rows.slope_place(b))
                for a, b in pairs
            ],
        )

    def _named(self, expression: str) -> str:
        return self._names.setdefault(expression, f"v{len(self._names)}")

    def _operand(self, token: float | int) -> _Dual:
        if isinstance(token, float):
            return _Dual(f"splat({token!r})", {})
        if (number := token - self._rows.distance - 1) < 0:
            return _Dual("distance" if token == self._rows.distance else f"row[{token}]", {})
        return _Dual(f"splat(numbers[{number}])", {number: _ONE} if self._with_slopes else {})

    def _applied(self, operator: str, left: _Dual, right: _Dual) -> _Dual:
        a, b = left.value, right.value
        texts = {"^": f"any_power({a}, {b})"} | {name: f"any_{name}({b})" for name in FUNCTIONS}
        result = self._named(texts.get(operator, f"{a} {operator} {b}"))
        by_left, by_right = {
            "+": (_ONE, _ONE),
            "-": (_ONE, "splat(-1.0)"),
            "*": (b, a),
            "/": (f"1 / {b}", f"-{result} / {b}"),
            "^": (f"{b} * any_power({a}, {b} - 1)", f"{result} * any_log({a})"),
            "exp": ("", result),
            "log": ("", f"1 / {b}"),
            "sqrt": ("", f"0.5 / {result}"),
        }[operator]
        terms: dict[int, list[str]] = {}
        for factor, side in ((by_left, left), (by_right, right)):
            for number, slope in side.slopes.items():
                terms.setdefault(number, []).append(self._times(factor, slope))
        slopes = {
            k: own[0] if len(own) == 1 else self._named(" + ".join(own)) for k, own in terms.items()
        }
        return _Dual(result, slopes)

    def _times(self, factor: str, slope: str) -> str:
        factor = self._named(factor) if " " in factor else factor
        if _ONE in (factor, slope):
            return slope if factor == _ONE else factor
        return self._named(f"{factor} * {slope}")
