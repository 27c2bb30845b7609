name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    strategy:
      matrix:
        python: ["3.11", "3.13"]
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
          cache: pip
          cache-dependency-path: pyproject.toml
      - run: .ci/run

  desktops:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-latest, wheel: manylinux_2_17_x86_64 }
          - { runner: ubuntu-24.04-arm, wheel: manylinux_2_17_aarch64 }
          - { runner: windows-latest, wheel: win_amd64 }
          - { runner: macos-latest, wheel: macosx_11_0_arm64 }
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 30
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-python@v7
        with:
          python-version: "3.13"
      - name: Build and install the wheel
        run: |
          python -m scripts.make.wheels ${{ matrix.wheel }}
          python -m pip install dist/*.whl
      - name: Use it as a user would
        run: python scripts/platforms/trial.py answers.json
      - name: Test the kernels and the files, from the checkout
        run: |
          QUANTAB_BUILD=all python -m pip install --editable '.[compiler]' duckdb hypothesis polars pytest
          python -m pytest tests/cpu_fallback tests/store tests/engine/fused/test_fused.py
      - uses: actions/upload-artifact@v6
        with:
          name: ${{ matrix.wheel }}
          path: |
            dist/*.whl
            answers.json
