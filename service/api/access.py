"""Who is calling, and whether they may."""

import ipaddress
import threading
import time
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import lru_cache
from typing import get_args
from urllib.parse import urlsplit

from fastapi import Request

from models_store.database import UNAVAILABLE, connect
from models_store.keys import Key, Role
from models_store.watch import Watch
from service.api.errors import RefusalError, unavailable
from service.operations.core import keys
from service.operations.core.context import Context
from service.operations.core.errors import BusyError

QUERY_KEY = "api_key"
QUERY_ROLES = ("price", "quote")

_RANKS = {role: rank for rank, role in enumerate(get_args(Role))}
_REFRESH_SECONDS = 0.25
_STALE_SECONDS = 5


class Access:
    """The keys, held in memory so that a warm request reads no database.

    A thread follows the store's revision, and on a change reloads the keys and drops the cache.
    A process that has been unable to look for five seconds stops answering, so that is the
    longest that a revoked key or a superseded basis can be honoured.
    """

    def __init__(self, context: Context) -> None:
        self.context = context
        self.unhindered = replace(context, engine=connect(context.settings.database_url, 1))
        """With a connection that requests cannot take, for keys and the health routes."""
        self._watch = Watch(context.settings.database_url)
        self._callers: dict[str, tuple[Key, Context]] = {}
        self._revision: int | None = None
        self._minute = 0
        self._requests: Counter[str] = Counter()
        self._refreshing = threading.Lock()
        self.is_open = False
        self._refresh()

    def follow(self, stopping: threading.Event) -> None:
        while not stopping.wait(_REFRESH_SECONDS):
            self.catch_up()

    def catch_up(self) -> None:
        with self._refreshing, suppress(*UNAVAILABLE):
            self._refresh()

    @property
    def is_current(self) -> bool:
        return time.monotonic() - self._refreshed < _STALE_SECONDS

    def admit(self, request: Request, needed: Role, *, needs_database: bool = True) -> Context:
        """The caller's context, or a refusal."""
        if needs_database and not self.is_current:
            raise unavailable()
        if self.is_open:
            self._check_local(request)
            return self.context
        context = self._identify(request)
        request.scope["lifecast.caller"] = context.caller
        if _RANKS[context.role] < _RANKS[needed]:
            detail = (
                f"This needs a key with the role {needed}; {context.caller} has {context.role}."
            )
            raise RefusalError(403, "forbidden", detail)
        self._count(context.caller)
        return context

    def _refresh(self) -> None:
        looked = time.monotonic()
        revision = self._watch.revision()
        if revision != self._revision:
            defined = keys.every(self.unhindered)
            self._callers = {
                key.digest: (key, replace(self.context, caller=key.name, role=key.role))
                for key in defined
                if key.revoked_at is None
            }
            # Revoking the last key must not open the service.
            self.is_open = not defined
            self.context.cache.clear()
            self._revision = revision
        self._refreshed = looked

    def _identify(self, request: Request) -> Context:
        in_query = request.scope.get("lifecast.query_key")
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        bearer = token.strip() if scheme.lower() == "bearer" else None
        secret = in_query or bearer or request.headers.get("x-api-key")
        if not secret:
            detail = "Send an API key in the header Authorization: Bearer KEY."
            raise RefusalError(401, "key_required", detail)
        caller = self._callers.get(keys.digest(secret))
        if caller is None:
            raise RefusalError(401, "key_invalid", "The API key is unknown or has been revoked.")
        key, context = caller
        if key.expires_at and key.expires_at <= datetime.now(UTC):
            detail = (
                f"The API key expired on {key.expires_at:%Y-%m-%d at %H:%M} UTC. Ask for a new one."
            )
            raise RefusalError(401, "key_expired", detail)
        if in_query and key.role not in QUERY_ROLES:
            detail = (
                "Only a key with the role price or quote may go in the query, since addresses are "
                "saved and passed on. Send this one in the Authorization header."
            )
            raise RefusalError(403, "key_in_query", detail)
        return context

    def _check_local(self, request: Request) -> None:
        """Without keys, a web page could reach us by a form or by pointing its name at us."""
        remedy = "Make a key with `lifecast keys create` to serve other callers."
        host = request.headers.get("host", "")
        if not (_names_loopback(host) and request.client and is_loopback(request.client.host)):
            detail = f"With no API key defined, Lifecast answers only at localhost. {remedy}"
            raise RefusalError(403, "host_not_allowed", detail)
        origin = request.headers.get("origin")
        settings = self.context.settings
        own = "/".join((settings.public_url or "").split("/")[:3])
        if origin not in (None, f"http://{host}", own or None, *settings.cors_origins):
            detail = "Pages of another origin may call only if LIFECAST_CORS_ORIGINS lists it."
            raise RefusalError(403, "origin_not_allowed", detail)

    def _count(self, caller: str) -> None:
        minute, second = divmod(int(time.monotonic()), 60)
        if minute != self._minute:
            self._minute, self._requests = minute, Counter()
        self._requests[caller] += 1
        limit = self.context.settings.max_requests_per_minute
        if self._requests[caller] > limit:
            detail = f"A key may make {limit} requests a minute (LIFECAST_MAX_REQUESTS_PER_MINUTE)."
            raise BusyError("too_many_requests", detail, retry_after=60 - second)


@lru_cache(maxsize=64)
def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


@lru_cache(maxsize=64)
def _names_loopback(host_header: str) -> bool:
    try:
        return is_loopback(urlsplit(f"//{host_header}").hostname or "")
    except ValueError:
        return False
