"""Builds the Cython wrappers around the C core. All else is in pyproject.toml."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup


def files(folder: str, pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in Path(folder).glob(pattern))


wrappers = [
    Extension(
        wrapper.removesuffix(".pyx").replace("/", "."),
        sources=[wrapper, *files("csrc", "*.c")],
        depends=files("csrc", "*.h"),
        include_dirs=["csrc"],
    )
    for wrapper in files("edgeforecast", "**/*.pyx")
]
setup(ext_modules=cythonize(wrappers, language_level=3, build_dir="build"))
