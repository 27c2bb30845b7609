"""Replaces the functions of a Cython module, for the other Cython modules too.

Those call them through C pointers, which they take from capsules when they are imported.
"""

import ctypes
import re
import sysconfig

from ptx_on_cpu.building import built

_python = ctypes.PyDLL(None)
_python.PyCapsule_GetName.restype = ctypes.c_void_p
_python.PyCapsule_New.restype = ctypes.py_object


def replace(module, fakes):
    """With the public methods of `fakes`, and its _ensure_context."""
    capsules = module.__pyx_capi__
    names = [name for name in dir(fakes) if name[0] != "_" or name in capsules]
    signatures = {
        name: _python.PyCapsule_GetName(ctypes.py_object(capsules[name])) for name in names
    }
    shims = (_shim(name, ctypes.string_at(signatures[name]).decode()) for name in names)
    source = "\n".join(["#include <Python.h>", *shims])
    library = ctypes.PyDLL(built(source, f"-I{sysconfig.get_path('include')}"))
    for name in names:
        setattr(module, name, fake := getattr(fakes, name))  # which also keeps it alive
        ctypes.py_object.in_dll(library, f"python_{name}").value = fake
        pointer, signature = library[f"c_{name}"], ctypes.c_void_p(signatures[name])
        capsules[name] = _python.PyCapsule_New(pointer, signature, None)


def _shim(name, signature):
    """A C function of that signature, which calls Python's. Every pointer is to an object."""
    result, listed = re.fullmatch(r"(.*?) ?\((.*)\)", signature).groups()
    kinds = [each for each in listed.split(", ") if each != "void" and "skip_dispatch" not in each]
    parameters = ", ".join(f"{kind} a{k}" for k, kind in enumerate(kinds))
    codes = "".join("O" if "*" in kind else "L" for kind in kinds)
    arguments = "".join(
        f", {'(long long)' * ('*' not in kind)}a{k}" for k, kind in enumerate(kinds)
    )
    on_error = -1 if result == "int" else 0
    number = "PyFloat_AsDouble" if result == "float" else "PyLong_AsLongLong"
    returned = "found" if "*" in result else f"found ? {number}(found) : {on_error}"
    return (
        f"PyObject* python_{name};\n{result} c_{name}({parameters}) {{\n"
        f'  PyObject* found = PyObject_CallFunction(python_{name}, "({codes})"{arguments});\n'
        f"  return {returned};\n}}"
    )
