"""Compiles every module that imports `cython`. All else about the package is in pyproject.toml."""

import os
import re
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

PACKAGE = Path("streamseg")
IMPORTS_CYTHON = re.compile(rb"^(import|from) cython\b", re.MULTILINE)
HEADERS = sorted(PACKAGE.rglob("*.h"))
HEADER_FOLDERS = sorted({header.parent for header in HEADERS})
GCC_FLAGS = [
    "-O2",
    "-g0",
    "-ffp-contract=off",  # fused multiply-add would make results depend on the processor
    "-fno-math-errno",
    "-fno-strict-aliasing",  # columns of several types share one block
    "-fno-tree-slp-vectorize",  # a paired load of two fresh stores stalls
]
FLAGS = ["/fp:strict"] if os.name == "nt" else GCC_FLAGS
CORES = min(os.cpu_count() or 1, 16)
# Cython's runtime for memoryviews and functions is compiled once, and not into each module.
RUNTIME = "streamseg._cython_runtime"


def extensions() -> list[Extension]:
    modules = [
        Extension(
            ".".join(source.with_suffix("").parts),
            [str(source)],
            include_dirs=[str(folder) for folder in (source.parent, *HEADER_FOLDERS)],
            depends=[str(header) for header in HEADERS],
            extra_compile_args=FLAGS,
        )
        for source in sorted(PACKAGE.rglob("*.py"))
        if IMPORTS_CYTHON.search(source.read_bytes())
    ]
    return cythonize(
        [Extension(RUNTIME, [], extra_compile_args=FLAGS), *modules],
        build_dir="build",
        nthreads=CORES,
        shared_utility_qualified_name=RUNTIME,
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    )


if __name__ == "__main__":  # Cython's workers import this file on macOS and Windows
    setup(ext_modules=extensions(), options={"build_ext": {"parallel": CORES}})
