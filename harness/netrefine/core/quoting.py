"""Shows bytes from a server or a file so that they stay data, whatever they hold."""

MAX_QUOTED_BYTES = 64
MAX_SHOWN_CHARACTERS = 80

_ESCAPES = {
    **{byte: f"\\x{byte:02x}" for byte in range(256) if not 0x20 <= byte < 0x7F},
    **{ord(char): f"\\{letter}" for char, letter in zip('\r\n\t"\\', 'rnt"\\')},
}


def quote(data: bytes, max_bytes: int = MAX_QUOTED_BYTES) -> str:
    """The bytes in double quotes, in printable ASCII, followed by ... if they were cut short."""
    shown = data[:max_bytes].decode("latin-1").translate(_ESCAPES)
    return f'"{shown}"' + ("..." if len(data) > max_bytes else "")


def printable(text: str) -> str:
    """The text with every control character escaped, line ends too."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def shown(value: object) -> str:
    """Its repr, printable, followed by ... if that was cut short."""
    text = printable(repr(value))
    return text if len(text) <= MAX_SHOWN_CHARACTERS else f"{text[:MAX_SHOWN_CHARACTERS]}..."
