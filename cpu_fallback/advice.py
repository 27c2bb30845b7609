"""What to tell a user who has no compiler."""

import os


def get_a_compiler() -> str:
    if named := os.environ.get("CXX"):
        return f"correct or unset CXX, which is {named!r}"
    return 'install g++ or clang++, or run pip install "ziglang==0.17.*"'
