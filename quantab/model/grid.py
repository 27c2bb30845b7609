"""The indices of a user's table: the sizes of its samples, and keywords of its function or law."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from math import prod
from numbers import Integral
from operator import is_
from typing import Any

from quantab.errors import QuantabError
from quantab.model import keywords
from quantab.model.clashes import NOT_NONE
from quantab.model.keywords import REQUIRED, Keywords, is_sample_size
from quantab.model.mixing import refuse_dependent_rows
from quantab.model.sampling import Samples
from quantab.model.shared_draws import with_independent_rows
from quantab.statistics.parameters import LARGEST_OWN_SAMPLE, Keyword, Parameter, Setting, Size

MOST_VALUES = 10**6  # in one replicate

Axes = tuple[str | int, ...]  # of one sample: each is an index's name, or a fixed length


class Grid:
    """Attributes:
    axes: Those of each sample.
    sizes: The indices that are lengths of axes.
    parameters: The indices, in the order of their columns.
    """

    def __init__(
        self,
        functions: Mapping[str, Callable[..., Any]],
        laws: Sequence[Any],
        dims: Any,
        given: Collection[str],
    ) -> None:
        """A law may be a list, with one for each sample."""
        listed = max((len(each) for each in laws if isinstance(each, list | tuple)), default=1)
        self.axes = _axes_of(dims, given, listed)
        names = [axis for axes in self.axes for axis in axes if isinstance(axis, str)]
        self.sizes = list(dict.fromkeys(names))
        others = [key for key in given if key not in self.sizes]
        self._others = others
        self.parameters: tuple[Parameter, ...] = (*map(_size, self.sizes), *map(Keyword, others))
        self._takers = [self._taken_by(each) for each in functions.values()]
        for law in laws:
            self._takers += [keywords.law_keywords(each, given) for each in self._each(law)]
        self._named = {key for taker in self._takers for key in taker.defaults}
        self._claimed = set(self._named)
        self._named |= {key for taker in self._takers for key in taker.unclaimed or ()}
        if not any(taker.takes_any for taker in self._takers):
            self._refuse_unknown(others, ", ".join(functions) or "these tests")

    @property
    def defaults(self) -> Setting:
        """What each keyword is when it is left out, if all that take it agree on one value."""
        found: Setting = {}
        for key in self._named:
            values = [taken[key] for each in self._takers if key in (taken := self._taken(each))]
            if all(isinstance(each, str | int | float) and each == values[0] for each in values):
                found[key] = values[0]
        return found

    def for_function(self, function: Callable[..., Any], setting: Setting) -> Setting:
        taker = self._taken_by(function)
        for key, value in (share := self._share(taker, setting)).items():
            default = taker.defaults.get(key, "")
            if isinstance(default, bool) and isinstance(value, str):
                raise QuantabError(f"{key} must be True or False, as its default is, not {value!r}")
            if value == "None" and isinstance(default, int | float | None):  # as --set gives it
                raise QuantabError(NOT_NONE.format(key))
        return share

    def samples(self, law: Any, setting: Setting) -> Samples:
        shapes = [tuple(setting.get(str(axis), axis) for axis in axes) for axes in self.axes]
        if (values := sum(map(prod, shapes))) > MOST_VALUES:
            raise QuantabError(
                f"at {setting} a replicate has {values:,} values: it may have {MOST_VALUES:,}"
            )
        laws, each = [], self._each(law)
        for place, one in enumerate(each * len(shapes) if len(each) == 1 else each):
            variables = None
            if keywords.has_any_number_of_variables(one) and len(shapes[place]) > 1:
                if is_sample_size(last := str(self.axes[place][-1])):
                    raise QuantabError(
                        f'the variables of a multivariate law are the last of dims, as in ("n", '
                        f'"d"), and so cannot be {last}'
                    )
                shapes[place], variables = shapes[place][:-1], shapes[place][-1]
            if place < len(each) or variables:
                share = self._share(keywords.law_keywords(one, setting), setting, one)
                laws.append(keywords.law_with(one, share, variables))
        are_as_given = all(map(is_, laws, each))
        for place, one in enumerate(laws):
            if keywords.is_a_sampler(one):
                laws[place] = with_independent_rows(one, shapes[place])
        samples = Samples(tuple(laws), tuple(shapes), are_as_given)
        refuse_dependent_rows(samples)
        return samples

    @property
    def axis_of_n(self) -> int | None:
        """Counted from the first sample's end."""
        first = self.axes[0]
        places = (k for k, axis in enumerate(first) if is_sample_size(str(axis)))
        return next((place - len(first) for place in places), None)

    def _taken_by(self, function: Callable[..., Any]) -> Keywords:
        return keywords.function_keywords(function, len(self.axes))

    def _taken(self, taker: Keywords) -> Setting:
        unclaimed = taker.unclaimed or {}
        return taker.defaults | {k: v for k, v in unclaimed.items() if k not in self._claimed}

    def _share(self, taker: Keywords, setting: Setting, law: Any = None) -> Setting:
        """A sample's size goes only to what cannot do without it, and never to SciPy's binom."""

        def takes(key: str) -> bool:
            if key in self.sizes and is_sample_size(key):
                return taker.defaults.get(key) is REQUIRED and not hasattr(law, "rvs")
            is_spare = key in self._others and key not in self._named
            return key in self._taken(taker) or (taker.takes_any and is_spare)

        return {key: value for key, value in setting.items() if takes(key)}

    def _each(self, law: Any) -> list[Any]:
        each = list(law) if isinstance(law, list | tuple) else [law]
        if len(each) not in (1, len(self.axes)):
            raise QuantabError(f"there are {len(self.axes)} sample(s), but {len(each)} laws")
        for one in each:
            if not keywords.is_law(one):
                raise QuantabError(
                    "a law must be a SciPy distribution, such as scipy.stats.norm(), "
                    f"or a function (rng, shape) that draws samples, not {one!r:.60}"
                )
        return each

    def _refuse_unknown(self, keys: list[str], owner: str) -> None:
        for key in keys:
            if key not in self._named:
                known = ", ".join([*self.sizes, *sorted(self._named - {*self.sizes})])
                raise QuantabError(
                    f"{key} is not an option here, nor an argument of {owner} or of the "
                    f"distribution: check its spelling (parameters: {known})"
                )


def _size(key: str) -> Size:
    return Size(key, 1, LARGEST_OWN_SAMPLE, range(4, 51) if key == "n" else None)


def _axes_of(dims: Any, given: Collection[str], laws: int) -> list[Axes]:
    """Given n1, n2 and so on, the n of `dims` stands for each in turn."""
    dims = ("n",) if dims is None else (dims,) if isinstance(dims, str) else dims
    if isinstance(dims, list | tuple) and dims and all(isinstance(e, list | tuple) for e in dims):
        return [_checked(each) for each in dims]
    axes = _checked(dims)
    numbers = [int(key[1:]) for key in given if re.fullmatch(r"n[1-9]\d?", key) and key not in axes]
    if "n" in given or "n" not in axes or not numbers:
        return [axes] * laws
    sizes = (f"n{number}" for number in range(1, max(2, *numbers) + 1))
    return [tuple(size if axis == "n" else axis for axis in axes) for size in sizes]


def _checked(axes: Any) -> Axes:
    def is_axis(axis: Any) -> bool:
        if isinstance(axis, str):
            return axis.isidentifier()
        return isinstance(axis, Integral) and not isinstance(axis, bool) and int(axis) > 0

    if not isinstance(axes, list | tuple) or not 0 < len(axes) <= 8 or not all(map(is_axis, axes)):
        raise QuantabError(
            f'dims must be up to 8 names or lengths, as in ("k", "n") or ("n", 3), not {axes!r}'
        )
    return tuple(axis if isinstance(axis, str) else int(axis) for axis in axes)
