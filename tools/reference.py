"""The pages of the reference: one for each public name that nbs/reference.md lists."""

import importlib
import inspect
import re

NAME = re.compile(r"^- `(gcovnb[\w.]+)`$", re.M)


def find(name: str) -> object:
    module, _, attribute = name.rpartition(".")
    return getattr(importlib.import_module(module), attribute)


def methods(cls: type) -> list[str]:
    """The public methods that our own classes define, and no parent from elsewhere."""
    ours = [parent for parent in cls.__mro__ if parent.__module__.startswith("gcovnb")]
    names = {
        name for parent in ours for name in vars(parent) if not name.startswith("_")
    }
    own = (
        n
        for n in names
        if callable(getattr(cls, n, None)) and not n.endswith("_request")
    )
    if cls.__name__ == "GraphicalLassoCV":  # it passes on only what its estimator has
        own = (name for name in own if hasattr(cls(), name))
    return sorted(own, key=lambda name: (name != "fit", name))


def summary(name: str) -> str:
    return " ".join(inspect.getdoc(find(name)).split("\n\n")[0].split())


def page(name: str) -> str:
    lines = [f".. autofunction:: {name}"]
    if inspect.isclass(thing := find(name)):
        # A result with private fields is made by the library, so no signature is shown.
        fields = inspect.signature(thing.__init__).parameters
        bare = "()" if any(field.startswith("_") for field in fields) else ""
        lines = [f".. autoclass:: {name}{bare}", ""]
        lines += [f"   .. automethod:: {method}" for method in methods(thing)]
    title = name.rpartition(".")[2]
    return "\n".join([f"# {title}", "", "```{eval-rst}", *lines, "```", ""])


def linked(text: str) -> str:
    """The list, with each name a link to its page and followed by its summary."""

    def entry(found: re.Match[str]) -> str:
        words = re.sub(r":\w+:(?=`)", "", summary(name := found[1]))
        return f"- [`{name.removeprefix('gcovnb.')}`](api/{name}.md): {words}"

    return NAME.sub(entry, text)
