"""The shipped protocols. The engine knows them only by this table."""

from importlib import import_module
from typing import Any

from netrefine.spec.protocol import Protocol

# The first is the default. Each is imported when it is asked for.
SHIPPED = {
    "swap": "swap.Swap",
    "redis": "redis.Redis",
    "redis-transactions": "redis_transactions.RedisTransactions",
    "memcached": "memcached.Memcached",
    "http": "http.store.Store",
    "http-conditional": "http.conditional.ConditionalStore",
}
# No protocol of a user's may have these names. It may be called Http: many a one is.
RESERVED = SHIPPED.keys() - {"http"}


def shipped_class(name: str) -> type[Protocol[Any, Any]]:
    module, _, class_name = SHIPPED[name].rpartition(".")
    kind: type[Protocol[Any, Any]] = getattr(import_module(f"{__name__}.{module}"), class_name)
    return kind
