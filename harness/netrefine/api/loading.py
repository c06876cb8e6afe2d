"""Finds the protocol that `--protocol NAME|FILE.py` names."""

import inspect
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from netrefine.api.tailoring import tailored
from netrefine.check import purity
from netrefine.core.errors import ProtocolError, SetupError
from netrefine.protocols import RESERVED, SHIPPED, shipped_class
from netrefine.spec.blame import Blame, blame, ill_defined
from netrefine.spec.fixed_size import FixedSize, native
from netrefine.spec.model import Model
from netrefine.spec.protocol import Protocol, defines
from netrefine.spec.spelling import misspellings
from netrefine.traces.trace import Trace


def load_protocol(name_or_file: str) -> Protocol[Any, Any]:
    """A shipped protocol, or the one that a Python file defines.

    This runs the file, so the argument must come from the user and never from a trace.
    """
    if name_or_file in SHIPPED:
        return shipped_class(name_or_file)()
    if not name_or_file.endswith(".py"):
        raise ProtocolError(
            f"no protocol is called {name_or_file!r}: give {', '.join(SHIPPED)} or a FILE.py"
        )
    protocol: Protocol[Any, Any] = _load(name_or_file, Protocol)
    return protocol


def load_model(file: str) -> Model[Any, Any]:
    """The model that a Python file defines. This runs the file."""
    model: Model[Any, Any] = _load(file, Model)
    if isinstance(model, Protocol):
        raise ProtocolError(f"{file} defines a protocol, which judges traces: use --protocol")
    return model


def _load(file: str, base: type) -> Any:
    kind = _defined_class(_run_file(file), file, base)
    missing = [f"{method}()" for method in sorted(kind.__abstractmethods__)]
    if missing:
        raise ill_defined(kind, f"lacks {', '.join(missing)}")
    with blame(kind):
        model = kind()
    check_definition(model)
    return model


def check_definition(model: Model[Any, Any]) -> None:
    """Raises ProtocolError for the mistakes that show without calling a method."""
    with blame(model):
        complaint = next(_complaints(model), None)
    if complaint:
        raise ill_defined(type(model), complaint)
    purity.begin(model)


def _complaints(protocol: Model[Any, Any]) -> Iterator[str]:
    for name, meant in misspellings(protocol):
        yield f"has `{name}`, which nothing uses: did you mean `{meant}`?"
    if not hasattr(protocol, "initial"):
        yield "lacks `initial`, the state of a server that has just started"
    for name, default in (vars(Model) | vars(Protocol)).items():
        if inspect.isfunction(default) and not callable(getattr(protocol, name, default)):
            yield f"must have a method as `{name}`, not {getattr(protocol, name)!r}"
    if not isinstance(protocol, Protocol):
        return
    if not defines(protocol, "parse_reply") and not defines(protocol, "read_reply"):
        yield "lacks parse_reply() or read_reply()"
    for name, least in (("max_overlap", 0), ("max_pipeline", 1)):
        count = getattr(protocol, name)
        if count is not None and not (isinstance(count, int) and count >= least):
            yield f"must have a count or None as `{name}`, not {count!r}"
    if not isinstance(protocol.name, str) or not protocol.name:
        yield f"must have a string as `name`, not {protocol.name!r}"
    # Its traces would be judged by the shipped one, unless the file were named each time.
    if protocol.name in RESERVED and _has_borrowed_name(protocol):
        yield f"needs another `name`: {protocol.name!r} is that of a shipped protocol"


def _has_borrowed_name(protocol: Protocol[Any, Any]) -> bool:
    return protocol.name in SHIPPED and not isinstance(protocol, shipped_class(protocol.name))


def memo(protocol: Protocol[Any, Any], base_path: str | None) -> dict[str, Any]:
    """What the header of a saved failure must say for `protocol_of`."""
    fields = {
        "without": sorted(protocol.left_out),
        "base_path": base_path,
        "own_protocol": _has_borrowed_name(protocol),
    }
    return {name: value for name, value in fields.items() if value}


def protocol_of(trace: Trace, given: Protocol[Any, Any] | None = None) -> Protocol[Any, Any]:
    """The protocol by which to judge a saved trace, with the options that the trace remembers."""
    without, base_path = trace.header.get("without", []), trace.header.get("base_path")
    if not isinstance(without, list) or not all(isinstance(part, str) for part in without):
        raise SetupError("the header's without is not a list of strings")
    if not isinstance(base_path, str | None):
        raise SetupError("the header's base_path is not a string")
    strict = trace.header.get("strict") is True
    return tailored(_named_protocol(trace, given), without, base_path, strict=strict)


def _named_protocol(trace: Trace, given: Protocol[Any, Any] | None) -> Protocol[Any, Any]:
    if given is not None and not native(given):
        return given
    name = trace.header["protocol"]
    if given is not None and given.name != name:
        raise ProtocolError(f"this is a trace of protocol {name!r}, not of {given.name}")
    if name not in SHIPPED or trace.header.get("own_protocol"):
        raise ProtocolError(f"this is a trace of protocol {name!r}: name its file with --protocol")
    shipped = shipped_class(name)()
    if isinstance(shipped, FixedSize):
        return shipped.resized(trace.header["message_size"])
    return shipped


def _run_file(file: str) -> ModuleType:
    try:
        source = Path(file).read_bytes()
    except OSError as error:
        raise ProtocolError(f"cannot read {file}: {error.strerror}") from error
    # A name of our own, or a user's redis.py would take the place of the library of that name.
    module = ModuleType(f"netrefine_protocol_{Path(file).stem}")
    module.__file__ = file
    sys.modules[module.__name__] = module
    # The file may import its neighbours, but they hide nothing that is installed.
    folder = str(Path(file).resolve().parent)
    if folder not in sys.path:
        sys.path.append(folder)
    with Blame(file):
        exec(compile(source, file, "exec"), vars(module))
    return module


def _defined_class(module: ModuleType, file: str, base: type) -> type[Model[Any, Any]]:
    """The one subclass of `base` that the module defines and does not itself build on."""
    defined = {
        value
        for value in vars(module).values()
        if inspect.isclass(value) and base in value.__mro__
        if value.__module__ == module.__name__
    }
    leaves = defined - {parent for value in defined for parent in value.__mro__[1:]}
    if len(leaves) != 1:
        found = ", ".join(sorted(leaf.__name__ for leaf in leaves)) or "none"
        wanted = f"one subclass of netrefine.{base.__name__}"
        raise ProtocolError(f"{file} must define {wanted}; found {found}")
    return leaves.pop()
