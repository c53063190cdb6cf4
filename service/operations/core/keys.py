"""Make, list, revoke and recognise API keys."""

import hashlib
import re
import secrets
from datetime import UTC, datetime

import sqlalchemy as sa

from models_store import keys
from models_store.keys import Key, Role
from service.actuarial.problems import InputError
from service.operations.core.context import LOCAL_CALLER, Context
from service.operations.core.errors import ConflictError, NotFoundError


def digest(secret: str) -> str:
    """A fast hash is enough: a key has 256 random bits, so there is nothing to guess."""
    return hashlib.sha256(secret.encode()).hexdigest()


def create(context: Context, name: str, role: Role, expires_at: datetime | None = None) -> str:
    """The new key's secret, which is never available again."""
    if not re.fullmatch(r"[\w.@-]{1,64}", name) or name == LOCAL_CALLER:
        raise InputError(
            "invalid_name",
            f"A key's name is 1 to 64 letters, digits and . @ _ -, and not {LOCAL_CALLER!r}.",
        )
    now = datetime.now(UTC)
    if expires_at and expires_at <= now:
        raise InputError("invalid_request", "A key cannot expire in the past.")
    secret = f"lifecast_{secrets.token_hex(32)}"
    try:
        with context.engine.begin() as connection:
            keys.insert(connection, Key(name, role, digest(secret), now, None, expires_at))
    except sa.exc.IntegrityError:
        raise ConflictError(
            "name_taken",
            f"A key has been named {name!r} before. Records name their maker, so choose another.",
        ) from None
    return secret


def every(context: Context) -> list[Key]:
    with context.engine.connect() as connection:
        return keys.every(connection)


def revoke(context: Context, name: str) -> None:
    with context.engine.begin() as connection:
        if not keys.revoke(connection, name):
            raise NotFoundError(f"No key in use is named {name!r}.")
