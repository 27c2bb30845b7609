"""The formulas keep to the device, on arrays that refuse the host's as CuPy's do."""

from types import SimpleNamespace

import numpy as np
import pytest

from quantab.cli.doctor import plain_cupy
from quantab.statistics.examples import every_kernel


def to_host(thing):
    if isinstance(thing, np.ndarray):
        raise TypeError("an array of the host's met one of the device's")
    if isinstance(thing, list | tuple):
        return type(thing)(map(to_host, thing))
    return thing.values if isinstance(thing, OnDevice) else thing


def call(function, *args, **options):
    found = function(*to_host(args), **{key: to_host(each) for key, each in options.items()})
    return OnDevice(found) if isinstance(found, np.ndarray | np.generic) else found


class OnDevice(np.lib.mixins.NDArrayOperatorsMixin):
    def __init__(self, values):
        self.values = values

    def __array__(self, *_, **__):
        raise TypeError("an array was copied to the host")

    def __array_ufunc__(self, ufunc, method, *args, **options):
        return call(getattr(ufunc, method), *args, **options)

    def __array_function__(self, function, types, args, options):
        if function is np.asarray:  # with `like`, the way onto the device
            return OnDevice(function(*args, **options))
        return call(function, *args, **options)

    def __getattr__(self, name):
        if callable(found := getattr(self.values, name)):
            return lambda *args, **options: call(found, *args, **options)
        return call(lambda: found)

    def __getitem__(self, index):
        return call(self.values.__getitem__, index)

    def __setitem__(self, index, values):
        call(self.values.__setitem__, index, values)

    def __len__(self):
        return len(self.values)


@pytest.mark.parametrize("kernel", every_kernel(20), ids=lambda kernel: kernel.name)
def test_a_formula_stays_on_the_device(kernel):
    xp = SimpleNamespace(asarray=lambda *given: OnDevice(np.asarray(*given)))
    plain, samples = plain_cupy.of_kernel(xp, kernel), kernel.draw(1, 0, 50, kernel.n)
    found = plain.formula(OnDevice(samples.astype(np.float32))).values
    assert found.dtype == np.float32
    np.testing.assert_allclose(found, plain.reference(samples), rtol=1e-3, atol=1e-4)
