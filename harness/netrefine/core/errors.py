"""What keeps a verdict from being reached. None of these says anything about the server."""


class SetupError(Exception):
    """Bad input, or a server that cannot be tested."""


class ProtocolError(Exception):
    """The protocol is at fault or cannot do what was asked."""


class CheckerError(Exception):
    """There is no verdict: the trace is not valid, or swap_model is missing or has failed."""


class Untestable(SetupError, CheckerError):
    """The server refused to serve."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"the server cannot be tested, because {cause}")
