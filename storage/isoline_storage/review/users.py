"""Who may sign in to the review pages. Passwords are kept as salted scrypt hashes."""

import hashlib
import hmac
import secrets

import sqlalchemy as sa

from isoline import InputError
from isoline_storage.schema.database import Database, NotFoundError
from isoline_storage.schema.tables import users
from isoline_storage.schema.text import checked_text, storable

LEAST_PASSWORD = 10
_COST = 15  # as a power of two; stored with each hash, so that it can rise


def list_users(database: Database) -> dict[str, str]:
    """Return each name with its hash, which changes whenever the password does."""
    with database.reading() as connection:
        return {user.name: user.password_hash for user in connection.execute(sa.select(users))}


def set_password(database: Database, name: str, password: str) -> None:
    """Add a user, or change one's password."""
    if not (name := checked_text(name, 100)) or ":" in name:
        raise InputError("A user's name must not be empty, or hold a colon.")
    if len(password) < LEAST_PASSWORD:
        raise InputError(f"The password is too short. Use {LEAST_PASSWORD} characters or more.")
    hashed = _hash(password, _COST, secrets.token_hex(16))
    with database.writing() as connection:
        connection.execute(users.delete().filter_by(name=name))
        connection.execute(users.insert().values(name=name, password_hash=hashed))


def remove_user(database: Database, name: str) -> None:
    """Take a user away. Their edits stay."""
    with database.writing() as connection:
        if not connection.execute(users.delete().filter_by(name=storable(name))).rowcount:
            raise NotFoundError(f"There is no user '{name}'. 'isoline users' lists them.")


def is_right(password: str, hashed: str | None) -> bool:
    """Check a password. For an unknown user, whose hash is None, it takes as long."""
    _, cost, salt, _ = (hashed or f"scrypt${_COST}$$").split("$")
    return hmac.compare_digest(_hash(password, int(cost), salt), hashed or "")


def _hash(password: str, cost: int, salt: str) -> str:
    secret = password.encode(errors="replace")
    key = hashlib.scrypt(secret, salt=salt.encode(), n=2**cost, r=8, p=1, maxmem=2 ** (cost + 11))
    return f"scrypt${cost}${salt}${key.hex()}"
