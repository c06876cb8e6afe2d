"""HTTP/1.1, by RFC 9110 and RFC 9112: a base class for specifications, and two shipped ones."""

from netrefine.protocols.http.base import Http
from netrefine.protocols.http.conditional import ConditionalStore
from netrefine.protocols.http.messages import Headers, Received, Request, Response
from netrefine.protocols.http.store import Store

__all__ = ["ConditionalStore", "Headers", "Http", "Received", "Request", "Response", "Store"]
