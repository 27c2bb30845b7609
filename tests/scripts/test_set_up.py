"""The shell scripts, the image and the workflow, as far as they can be checked without a GPU."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

needs_bash = pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")


def after_set_up(commands):
    script = f'set -euo pipefail; source "$0"; {commands}'
    words = ["bash", "-c", script, ROOT / "scripts/set-up"]
    return subprocess.run(words, capture_output=True, text=True)


@needs_bash
@pytest.mark.parametrize(
    ("listing", "status"),
    [
        ("echo 'GPU 0: A'; sleep 0.2; echo 'GPU 1: B'", 0),
        ("echo 'Unable to determine the device handle'; echo 'GPU 1: B'; return 255", 0),
        ("echo 'No devices were found'; return 6", 1),
        ("return 127", 1),
    ],
)
def test_any_listed_gpu_is_found(listing, status):
    assert after_set_up(f"nvidia-smi() {{ {listing}; }}; has_gpu").returncode == status


@needs_bash
@pytest.mark.parametrize("major", [12, 13])
def test_one_cupy_is_never_installed_over_another(tmp_path, major):
    (tmp_path / f"lib/python3.11/site-packages/cupy_cuda{major}x-14.3.0.dist-info").mkdir(
        parents=True
    )
    done = after_set_up(f"venv='{tmp_path}'; with_installed_cuda dask,cuda12")
    assert done.stdout == f"dask,cuda{major}\n"


@needs_bash
@pytest.mark.parametrize(("program", "status"), [("clang++", 0), ("cc", 1)])
def test_zig_is_wanted_only_without_a_compiler(tmp_path, program, status):
    (tmp_path / program).touch(0o755)
    commands = f"uname() {{ echo Linux; }}; unset CXX; PATH='{tmp_path}'; has_compiler"
    assert after_set_up(commands).returncode == status


def test_the_documented_command_keeps_the_images_caches():
    caches = re.findall(r"_CACHE\w*=(\S+)", (ROOT / "Dockerfile").read_text())
    kept = re.findall(r"--volume [\w-]+:(\S+)", (ROOT / "docs/gpu.md").read_text())
    assert len(caches) == 2 and {cache.rpartition("/")[0] for cache in caches} == set(kept)


def test_the_workflows_actions_are_past_node_20():
    workflow = (ROOT / ".github/workflows/test.yml").read_text()
    versions = dict(re.findall(r"actions/(\S+)@v(\d+)", workflow))
    assert int(versions["checkout"]) >= 5 and int(versions["setup-python"]) >= 6
