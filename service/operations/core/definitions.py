"""Finding kinds of things where they are defined, so that nothing keeps a list of them."""

import importlib
import pkgutil
from collections.abc import Iterator

import service.operations


def definitions() -> Iterator[object]:
    """Everything at the top level of a module of `operations`."""
    for found in pkgutil.walk_packages(service.operations.__path__, "service.operations."):
        yield from list(vars(importlib.import_module(found.name)).values())
