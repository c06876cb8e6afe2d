"""The command line's grammar."""

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from netrefine.api.histories import SHIPPED_MODELS
from netrefine.campaign.settings import OUT, SECONDS, SHRINK_S
from netrefine.check.judge import DEFAULT_SECONDS
from netrefine.cli import commands
from netrefine.play.habits import MAX_PAUSE_S, MIN_CONNECTION_LIMIT
from netrefine.play.rig import REPLY_TIMEOUT_S
from netrefine.protocols import SHIPPED
from netrefine.servers.targets import START_TIMEOUT_S
from netrefine.spec.fixed_size import DEFAULT_MESSAGE_SIZE

VERSION = "0.1.0"
MAX_MESSAGE_SIZE = 1 << 20
MAX_SECONDS = 1_000_000
EXIT_CODES = (
    "exit codes: 0 it holds, 1 a fault was found, 2 bad input or a server that would not start, "
    "3 undecided"
)


def parse(arguments: Sequence[str] | None) -> Namespace:
    parser = ArgumentParser(
        prog="netrefine",
        description="Tests a TCP server against a specification of one client at a time.",
        epilog=EXIT_CODES,
    )
    parser.add_argument("--version", action="version", version=f"netrefine {VERSION}")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(command: Callable[[Namespace], int]) -> ArgumentParser:
        summary = command.__doc__
        own = subparsers.add_parser(
            command.__name__, help=summary, description=summary, epilog=EXIT_CODES
        )
        own.set_defaults(command=command)
        own.add_argument(
            "--protocol",
            metavar="NAME|FILE.py",
            help=f"{', '.join(SHIPPED)} or your own (default: the trace's, or swap)",
        )
        own.add_argument("--json", action="store_true", help="print one JSON object")
        return own

    _add_test_options(add(commands.test))
    _add_check_options(add(commands.check))
    _add_replay_options(add(commands.replay))
    _add_report_options(add(commands.report))
    return parser.parse_args(arguments)


def _add_test_options(parser: ArgumentParser) -> None:
    _add_server_options(parser)
    parser.add_argument(
        "--message-size",
        type=_message_size,
        metavar="N",
        help=f"default: many sizes if the command has {{size}}, or else {DEFAULT_MESSAGE_SIZE}",
    )
    parser.add_argument("--seed", type=int, metavar="N", help="default: a random one")
    _add_seconds(parser, "--seconds", SECONDS, "how long to test")
    _add_seconds(parser, "--shrink-seconds", SHRINK_S, "how long to shrink a failure, at most")
    parser.add_argument("--no-shrink", action="store_true", help="keep a failure as it was found")
    parser.add_argument(
        "--restart", action="store_true", help="kill the server in mid-traffic, and start it again"
    )
    parser.add_argument("--keep-going", action="store_true", help="list each distinct failure")
    parser.add_argument(
        "--out", type=Path, default=OUT, metavar="DIR", help=f"for failures (default: {OUT})"
    )


def _add_check_options(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a trace or a history; - is standard input")
    parser.add_argument(
        "--model",
        metavar="NAME|FILE.py",
        help=f"FILE is a Jepsen history of this model: {', '.join(SHIPPED_MODELS)} or your own",
    )
    parser.add_argument(
        "--explanation",
        type=Path,
        metavar="OUT",
        help="with --model, write the order that explains it, or else the longest that was found",
    )
    _add_seconds(parser, "--seconds", DEFAULT_SECONDS, "how long to search, at most")


def _add_replay_options(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a saved failure, or any client trace")
    _add_server_options(parser)


def _add_report_options(parser: ArgumentParser) -> None:
    _add_check_options(parser)
    parser.add_argument("--out", type=Path, metavar="PAGE", help="default: FILE, ending in .html")
    parser.epilog = "exit codes: 0 the page was written, 2 bad input"


def _add_server_options(parser: ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--server",
        metavar="'CMD {port} {size}'",
        help="starts a server on that port of the loopback address (default: swap_server)",
    )
    where.add_argument(
        "--connect",
        action="append",
        metavar="HOST:PORT|unix:PATH",
        help="a server that is already running; repeat it for more addresses of the same service",
    )
    parser.add_argument("--tls", action="store_true", help="speak TLS, and verify the server")
    parser.add_argument("--tls-ca", metavar="FILE", help="trust these certificates; implies --tls")
    parser.add_argument("--tls-no-verify", action="store_true", help="trust any; implies --tls")
    parser.add_argument(
        "--max-pause",
        type=partial(_seconds, may_be_zero=True),
        metavar="S",
        help=f"the longest pause of a client that it must bear (default: {MAX_PAUSE_S:g})",
    )
    parser.add_argument("--strict", action="store_true", help="a warning is a fault")
    parser.add_argument(
        "--reply-timeout",
        type=_seconds,
        metavar="S",
        help=f"seconds of silence that are a stall (default: {REPLY_TIMEOUT_S:g})",
    )
    _add_seconds(parser, "--start-timeout", START_TIMEOUT_S, "how long a server may take to serve")
    parser.add_argument(
        "--max-connections",
        type=_count,
        metavar="N",
        help=f"it serves only so many clients at once (default: {MIN_CONNECTION_LIMIT} or more)",
    )
    parser.add_argument(
        "--pipeline",
        type=partial(_count, least=0),
        metavar="N",
        help="requests in flight on a connection; 1 is no pipelining (default: the protocol's)",
    )
    parser.add_argument(
        "--allow-close", action="store_true", help="it may close a connection between two replies"
    )
    parser.add_argument(
        "--without",
        action="append",
        metavar="PART,...",
        help="parts of the protocol not to send or not to demand; `--without help` lists them",
    )
    parser.add_argument("--base-path", metavar="PATH", help="for HTTP: put before every path")
    parser.add_argument(
        "--header",
        action="append",
        metavar="'K: V'",
        help="for HTTP: added to every request, and kept out of all that is saved or shown",
    )


def _add_seconds(parser: ArgumentParser, flag: str, default: float, meaning: str) -> None:
    help_text = f"{meaning} (default: {default:g})"
    parser.add_argument(flag, type=_seconds, default=default, metavar="S", help=help_text)


def _seconds(text: str, may_be_zero: bool = False) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds <= MAX_SECONDS and not (may_be_zero and seconds == 0):
        raise ArgumentTypeError(f"{text!r} is not a number of seconds in (0, {MAX_SECONDS}]")
    return seconds


def _count(text: str, least: int = 1) -> int:
    if not text.isdecimal() or int(text) < least:
        raise ArgumentTypeError(f"{text!r} is not a whole number from {least}")
    return int(text)


def _message_size(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= MAX_MESSAGE_SIZE:
        raise ArgumentTypeError(f"{text!r} is not a number of bytes from 1 to {MAX_MESSAGE_SIZE}")
    return int(text)
