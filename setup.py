"""Builds the Cython wrapper around the C core. All else is in pyproject.toml."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

core = Extension(
    "edgeforecast._core",
    sources=["edgeforecast/_core.pyx", *sorted(map(str, Path("csrc").glob("*.c")))],
    depends=sorted(map(str, Path("csrc").glob("*.h"))),
    include_dirs=["csrc"],
)
setup(ext_modules=cythonize([core], language_level=3, build_dir="build"))
