"""What the package promises about itself and its surroundings."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import ssnproj

# Cython names a capsule by the signature of its function, so renaming one imitates another build of SciPy.
WIDE_INTEGERS = """
import ctypes, importlib, sys

module, routine, integer = sys.argv[1:]
capsule = ctypes.py_object(importlib.import_module(f"scipy.linalg.{module}").__pyx_capi__[routine])
importlib.import_module("scipy.sparse.linalg")
ctypes.pythonapi.PyCapsule_GetName.restype = ctypes.c_char_p
signature = ctypes.pythonapi.PyCapsule_GetName(capsule).replace(b"int *", f"{integer} *".encode())
ctypes.pythonapi.PyCapsule_SetName(capsule, signature)
import ssnproj
"""


@pytest.mark.parametrize("arguments", [("cython_blas", "dgemm", "int64_t"), ("cython_lapack", "spotrf", "long int")])
def test_a_blas_with_wide_integers_is_refused_at_import(arguments):
    done = subprocess.run([sys.executable, "-c", WIDE_INTEGERS, *arguments], capture_output=True, text=True)
    assert re.search(f"ImportError: .*32-bit integers.*{arguments[1]}", done.stderr), done.stderr


def test_the_two_statements_of_the_version_agree():
    project = (Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8")
    assert f'\nversion = "{ssnproj.__version__}"\n' in project
