"""What to tell a user who has no native kernels."""

GET_A_COMPILER = "install g++ or clang++, or run pip install ziglang (the extra `compiler`)"
