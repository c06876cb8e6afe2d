"""A client's socket, so that TLS and the kind of socket matter nowhere else. It never blocks."""

import fcntl
import socket
import ssl
import struct
import termios
from contextlib import suppress

from netrefine.core.errors import SetupError
from netrefine.play.peer import peer_query

RESET_ON_CLOSE = struct.pack("ii", 1, 0)  # SO_LINGER: on, for no time
TLS_RECORD_BYTES = 1 << 14
_NOT_YET = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)
_CUT_OFF = (ssl.SSLEOFError, ssl.SSLZeroReturnError, ssl.SSLSyscallError)


class Transport:
    def __init__(self, connection: socket.socket) -> None:
        self.descriptor = connection.fileno()
        self.is_encrypted = isinstance(connection, ssl.SSLSocket)
        self.is_shaking_hands = self.is_encrypted
        self.is_broken = False
        """A write has failed. Reading finds the replies that came first, and then the end."""
        self._socket = connection
        self._record_bytes = 0
        """The size of a TLS record that is partly written."""
        self._is_tcp = connection.family != socket.AF_UNIX
        self.peer_query = peer_query(connection) if self._is_tcp else b""
        self._shake_hands()

    def send(self, data: bytes) -> int:
        """How many bytes it took. After 0, the next call must begin with the same ones."""
        try:
            if self.is_encrypted:
                return 0 if self.is_shaking_hands else self._send_record(data)
            return self._socket.send(data, socket.MSG_NOSIGNAL)
        except _NOT_YET:
            return 0
        except OSError:
            self.is_broken = True
            return 0

    def receive(self, size_bytes: int) -> bytes | None:
        """None if nothing has come, and no bytes at the end; `is_broken` then tells a reset."""
        try:
            if self._shake_hands():
                # What is left of a TLS record would wait inside the library, unseen by epoll.
                return self._socket.recv(max(size_bytes, self.is_encrypted * TLS_RECORD_BYTES))
        except _NOT_YET:
            pass
        except OSError as error:
            # In TLS 1.3 a client learns this only after its own part of the handshake.
            if getattr(error, "reason", None) == "TLSV13_ALERT_CERTIFICATE_REQUIRED":
                raise SetupError(
                    "the server wants a client certificate, and the tester cannot give one"
                ) from None
            self.is_broken = True
            return b""
        return None

    def shutdown(self) -> bool:
        try:
            self._socket.shutdown(socket.SHUT_WR)
        except OSError:
            self.is_broken = True
        return not self.is_broken

    def close(self, reset: bool) -> None:
        """A reset leaves no port waiting out its TIME_WAIT."""
        with suppress(OSError):
            if reset:
                self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, RESET_ON_CLOSE)
        self._socket.close()

    def undelivered_bytes(self) -> int:
        if self._socket.fileno() < 0:
            return 0
        (count,) = struct.unpack("i", fcntl.ioctl(self._socket, termios.TIOCOUTQ, bytes(4)))
        return int(count)

    def acknowledge_now(self) -> None:
        """A server that writes in pieces without TCP_NODELAY waits 40 ms for each delayed ACK."""
        if self._is_tcp:
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)

    def _send_record(self, data: bytes) -> int:
        """Given more, OpenSSL may finish one record, block on the next, and report neither."""
        self._record_bytes = self._record_bytes or min(len(data), TLS_RECORD_BYTES)
        count = self._socket.send(data[: self._record_bytes])
        self._record_bytes = 0
        return count

    def _shake_hands(self) -> bool:
        """Goes on with the handshake, if there is one; false while it waits for the server."""
        if self.is_shaking_hands and isinstance(self._socket, ssl.SSLSocket):
            try:
                self._socket.do_handshake()
            except _NOT_YET:
                return False
            except ssl.SSLCertVerificationError as error:
                raise SetupError(
                    f"the server's certificate is not trusted: {error.verify_message}\n"
                    "give its authority with --tls-ca FILE"
                ) from None
            except OSError as error:
                if isinstance(error, ssl.SSLError) and not isinstance(error, _CUT_OFF):
                    raise SetupError(f"the TLS handshake failed: {error.reason}") from None
                self.is_broken = True
            self.is_shaking_hands = False
        return True
