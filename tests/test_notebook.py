"""What a real Jupyter kernel sends to its notebook."""

import base64
import io
import os
import sys

import numpy as np
import pytest
from jupyter_client import KernelManager
from jupyter_client.kernelspec import KernelSpecManager
from matplotlib.image import imread
from support import CPU, ROOT

import quantab


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    """Runs code in a kernel of this Python, and returns what it shows."""
    folder = tmp_path_factory.mktemp("notebook")
    where = {"transport": "ipc", "ip": str(folder / "k")} if sys.platform == "linux" else {}
    manager = KernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **where)
    env = os.environ | {"PYTHONPATH": str(ROOT), "IPYTHONDIR": str(folder), "MPLBACKEND": ""}
    manager.start_kernel(cwd=folder, env=env)
    client = manager.client()

    def run(code, status="ok"):
        messages = []
        reply = client.execute_interactive(
            code, output_hook=messages.append, timeout=120, stop_on_error=False
        )
        assert reply["content"]["status"] == status, reply["content"]
        return [each["content"] for each in messages]

    try:
        client.start_channels()
        client.wait_for_ready(120)
        run("import quantab")
        yield run
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def shown(outputs, kind):
    return [each["data"][kind] for each in outputs if kind in each.get("data", ())]


def test_each_figure_appears_once(cell):
    plot = "quantab.plot_null('student_t', n=5)"
    for code, count in [
        (plot, 1),
        (f"ax = {plot}; ax = {plot}", 2),
        ("1", 0),
        ("import matplotlib.pyplot as plt; plt.plot([1, 2])", 1),
        ("quantab.plot_null('student_t', plt.subplots()[1], n=5)", 1),
    ]:
        pictures = shown(cell(code), "image/png")
        assert len(pictures) == count, code
        assert all(imread(io.BytesIO(base64.b64decode(each))).std() > 0.05 for each in pictures)
    assert not shown(cell(plot.replace("5", "5, title='a' * 400"), "error"), "image/png")


def test_progress_is_one_line_that_moves(cell):
    outputs = cell(f"""
import time
from quantab.engine.progress_bar import ProgressBar

report = ProgressBar.report
ProgressBar.report = lambda *given: time.sleep(0.25) or report(*given)
rows = quantab.generate("student_t", n=[5, 6], replicates=1000, backend="{CPU}")
""")
    text = "".join(each.get("text", "") for each in outputs)
    (bar,) = (line for line in text.split("\n") if "%|" in line)
    states = {each.split("%")[0].strip() for each in bar.split("\r")[1:]}
    assert states > {"0", "100"} and "\x1b" not in text and "Warning" not in text


def test_a_result_is_a_table(cell):
    (html,) = shown(cell("quantab.robust_ttest([4.1, 5.3, 6.2, 4.8, 5.9])"), "text/html")
    result = quantab.robust_ttest([4.1, 5.3, 6.2, 4.8, 5.9])
    assert str(result) in html and f"<td>{result.estimate:.6g}</td>" in html


@pytest.mark.parametrize("shape", [(), (40,), (5, 8)])
@pytest.mark.parametrize(
    "test",
    [
        quantab.robust_ttest,
        quantab.m_test,
        lambda x, axis: quantab.gumbel_test(x, kind="max", axis=axis),
        lambda x, axis: quantab.gumbel_test(x, kind="weibull", axis=axis),
    ],
)
def test_any_result_is_a_short_table(test, shape):
    result = test(np.random.default_rng(1).normal(100, 1, (*shape, 12)), axis=-1)
    html = result._repr_html_()
    assert f"{np.ravel(result.statistic)[-1]:.6g}</td>" in html and html.count("<tr") < 25
    assert "p < " not in html and "<th>_" not in html
