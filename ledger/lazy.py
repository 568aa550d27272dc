"""A package's exports, loaded on first use, so that a command pays only for what it runs."""

import ast
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any


def lazily(namespace: dict[str, Any]) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` of a package, given its `globals()`.

    Its exports are what it imports under `if TYPE_CHECKING:`, so they are listed once, for tools and for us.
    """
    source = ast.parse(Path(namespace["__file__"]).read_bytes())
    block = next(node for node in source.body if isinstance(node, ast.If))
    imports = [node for node in block.body if isinstance(node, ast.ImportFrom)]
    homes = {alias.name: str(node.module) for node in imports for alias in node.names}
    namespace["__all__"] = sorted(homes)

    def load(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {namespace['__name__']!r} has no attribute {name!r}")
        namespace[name] = getattr(import_module(homes[name]), name)
        return namespace[name]

    return load, lambda: sorted({*homes, *(name for name in namespace if name.startswith("__"))})
