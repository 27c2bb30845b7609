"""Whether output goes to a notebook."""

import sys


def in_notebook() -> bool:
    """Whether this process is a Jupyter kernel. It never imports IPython, which is slow."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")
