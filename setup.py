"""Compiles the core. Everything else about the package is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CORE = Path("streamseg/_core")
GCC_FLAGS = [
    "-O2",
    "-g0",
    "-ffp-contract=off",  # fused multiply-add would make results depend on the processor
    "-fno-math-errno",
    "-fno-strict-aliasing",  # columns of several types share one block
    "-fno-tree-slp-vectorize",  # a paired load of two fresh stores stalls
]
FLAGS = ["/fp:strict"] if os.name == "nt" else GCC_FLAGS

setup(
    ext_modules=cythonize(
        [
            Extension(
                f"streamseg._core.{source.stem}",
                [str(source)],
                include_dirs=[str(CORE)],
                depends=[str(header) for header in CORE.glob("*.h")],
                extra_compile_args=FLAGS,
            )
            for source in sorted(CORE.glob("[!_]*.py"))
        ]
        + [Extension("*", ["streamseg/cli/_reading/scanner.py"], extra_compile_args=FLAGS)],
        build_dir="build",
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
