"""Builds the Cython wrappers around the C core. All else is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_namespace_packages, setup


def files(folder: str, pattern: str) -> list[str]:
    return sorted(path.as_posix() for path in Path(folder).glob(pattern))


wrappers = [
    Extension(
        wrapper.removesuffix(".pyx").replace("/", "."),
        sources=[wrapper, *files("csrc", "**/*.c")],
        depends=files("csrc", "**/*.h"),
        include_dirs=["csrc"],
        # No fused multiply-add, so that resampling gives the same samples on every processor.
        extra_compile_args=[]
        if os.name == "nt"
        else ["-O3", "-g0", "-ffp-contract=off", "-fvisibility=hidden"],
    )
    for wrapper in files("edgeforecast", "**/*.pyx")
]
setup(
    ext_modules=cythonize(wrappers, language_level=3, build_dir="build"),
    # The exporter copies the core's sources, so they ship inside the package.
    packages=[
        *find_namespace_packages(
            include=["edgeforecast*", "firmware_sim*"], exclude=["*__pycache__"]
        ),
        "edgeforecast.csrc",
    ],
    package_dir={"edgeforecast.csrc": "csrc"},
)
