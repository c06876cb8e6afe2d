"""Fills in a server's command: {port}, {dir} and the rest, each made when it is first asked for."""

import os
import re
import shlex
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from difflib import get_close_matches
from pathlib import Path

from netrefine.core.errors import SetupError
from netrefine.servers.ports import reserved_port

NAMES = ("port", "port2", "size", "dir", "trace", "template:FILE")

_KNOWN = re.compile(r"\{(port(?:[2-9]|[1-9][0-9])?|size|dir|trace|template:[^{}]+)\}")
# Not ${VAR}, curl's %{name}, git's @{name}, a template's {{name}} or bash's {fd}>file.
_BRACED_WORD = re.compile(r"(?<![$%@^{\\])\{([A-Za-z_][\w-]*)\}(?![<>])")
_QUOTED = re.compile(r"""\\.|'[^']*'|"(?:\\.|[^"\\])*\"""", re.DOTALL)
_LONG_OPTION = re.compile(r"""--[\w-]+[ =]['"]?\Z""")
_AWK_STATEMENTS = ("print", "next", "exit", "getline")
# The first release filled these in even after a $. The later ones leave a shell's ${dir} alone.
_RELEASED = ("port", "size", "trace")


class Placeholders:
    """The values for one server. They last until the stack is closed."""

    def __init__(self, size: int | None, stack: ExitStack) -> None:
        self.has_port = False
        self.trace: Path | None = None
        self._size = size
        self._stack = stack
        self._ports: dict[str, int] = {}
        self._folder: Path | None = None

    @property
    def port(self) -> int:
        return self._port("port")

    def renew_port(self) -> None:
        self._ports.pop("port", None)

    def command(self, text: str) -> str:
        return self._filled(text, shlex.quote)

    def _filled(self, text: str, quoted: Callable[[str], str]) -> str:
        def value(match: re.Match[str]) -> str:
            is_variable = text[: match.start()].endswith("$") and match[1] not in _RELEASED
            return match[0] if is_variable else quoted(self._value(match[1]))

        return _KNOWN.sub(value, text)

    def _value(self, name: str) -> str:
        if name.startswith("port"):
            self.has_port |= name == "port"
            return str(self._port(name))
        if name == "size":
            return str(self._size)
        if name == "trace":
            self.trace = self._scratch() / "server.jsonl"
            return str(self.trace)
        if name == "dir":
            (data := self._scratch() / "data").mkdir(exist_ok=True)
            data.chmod(0o777 if os.geteuid() == 0 else 0o700)
            return str(data)
        return str(self._copy(Path(name.removeprefix("template:"))))

    def _port(self, name: str) -> int:
        if name not in self._ports:
            self._ports[name] = self._stack.enter_context(reserved_port())
        return self._ports[name]

    def _scratch(self) -> Path:
        if self._folder is None:
            folder = tempfile.TemporaryDirectory(prefix="netrefine-", ignore_cleanup_errors=True)
            self._folder = Path(self._stack.enter_context(folder))
            if os.geteuid() == 0:  # A server that root starts tends to go on as another user.
                self._folder.chmod(0o711)
        return self._folder

    def _copy(self, template: Path) -> Path:
        try:
            text = template.read_text(errors="surrogateescape")
        except OSError as error:
            raise SetupError(f"cannot read the template {template}: {error.strerror}") from error
        if "{template:" in text:
            raise SetupError(f"the template {template} may not name another")
        (folder := self._scratch() / "templates").mkdir(exist_ok=True)
        (folder / template.name).write_text(self._filled(text, str), errors="surrogateescape")
        return folder / template.name


def check_placeholders(command: str) -> None:
    quoted = [range(*match.span()) for match in _QUOTED.finditer(command)]
    for match in _BRACED_WORD.finditer(command):
        if _KNOWN.fullmatch(match[0]) or match[1] in _AWK_STATEMENTS:
            continue
        meant = get_close_matches(match[1].lower(), NAMES, n=1, cutoff=0.75)
        # Quotes may hold a program in any language, so there a word must look like one of ours.
        in_quotes = any(match.start() in span for span in quoted)
        if meant or not in_quotes or _LONG_OPTION.search(command, 0, match.start()):
            known = ", ".join(f"{{{name}}}" for name in NAMES)
            guess = f"; did you mean {{{meant[0]}}}?" if meant else ""
            raise SetupError(
                f"the server's command has {match[0]}, but the placeholders are {known}{guess}"
            )
