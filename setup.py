"""This file translates the kernels to C and builds the extension, which pyproject.toml has no words for."""

import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from setuptools import setup

if find_spec("numpy"):
    # The package is not installed yet, so its folders are imported from where they lie.
    sys.modules["feedercast"] = package = ModuleType("feedercast")
    package.__path__ = [str(Path(__file__).resolve().parent)]
    import_module("feedercast.tools.firmware.translator.modules").write_generated()
    del sys.modules["feedercast"]

# cffi keeps to Python's stable ABI, so one wheel serves every later Python on its platform.
setup(cffi_modules=["firmware_bridge/build.py:builder"], options={"bdist_wheel": {"py_limited_api": "cp311"}})
