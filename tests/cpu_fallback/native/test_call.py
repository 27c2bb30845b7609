import weakref
from types import SimpleNamespace

from cpu_fallback.native import call
from gpu_sim.kernel import Kernel


def test_the_inputs_last_as_long_as_the_call():
    """From Python 3.12 two threads may both fill a cached property, and one's value is dropped."""
    kernel = Kernel("student_t", 5)
    inputs, were_alive = [weakref.ref(each) for each in kernel.inputs], []

    def run(_):
        del vars(kernel)["inputs"]
        were_alive.extend(each() is not None for each in inputs)
        return 0

    call.run(SimpleNamespace(run=run), kernel, 0, range(0))
    assert were_alive == [True] * len(inputs) != []
