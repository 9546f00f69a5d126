"""The compiled dynamic program. Nothing here does I/O."""

from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec

_spec = find_spec(f"{__name__}.shared.solver")
if _spec is None or not str(_spec.origin).endswith(tuple(EXTENSION_SUFFIXES)):
    raise ImportError(
        f"streamseg's core is not compiled for this Python in {__path__[0]}. "
        "That is usually a source checkout hiding the installed package: run from another "
        "folder, or compile the checkout in place with `pip install -e .`."
    )
