"""The staff's logins: their roles and wings, scrypt hashes of their passwords, and sessions."""

import base64
import hashlib
import hmac
import json
import secrets
import sqlite3
import time
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import Enum, IntEnum

from bed_common.errors import InputError
from bed_common.settings import suggest
from bed_station.errors import ConflictError, NotFoundError
from bed_station.names import person_name
from bed_station.store import audit
from bed_station.store.audit import Action
from bed_station.store.database import Database, StoreError

SHORTEST_PASSWORD = 10
LONGEST_PASSWORD = 1024
# scrypt's N, r and p: 32 MB for each guess. A hash names its own, so these can rise.
SCRYPT_COST = (2**15, 8, 3)
# An open page counts as use, so nobody is signed out during a shift.
SESSION_IDLE_S = 12 * 3600.0
SESSION_WRITE_S = 600.0
# A page that is signed in waits no longer than this for a busy store.
SESSION_WAIT_S = 0.25
# Who the audit log names for a change that was not made on the page.
COMMAND_LINE = "command line"


class Role(IntEnum):
    """Each may do what the ones before it may."""

    VIEWER = 1
    NURSE = 2
    ADMINISTRATOR = 3

    @property
    def label(self) -> str:
        return self.name.lower()

    @classmethod
    def named(cls, label: object) -> "Role":
        for role in cls:
            if role.label == label:
                return role
        raise InputError(f"{label!r} is not a role; {suggest(label, (x.label for x in cls))}")


class Keep(Enum):
    KEEP = 0


@dataclass(frozen=True, slots=True)
class User:
    """`wings` is None for the whole site, which includes the beds of no wing."""

    name: str
    role: Role = Role.ADMINISTRATOR
    wings: tuple[str, ...] | None = None

    def sees(self, wing: str) -> bool:
        return self.wings is None or wing in self.wings

    @property
    def manages_logins(self) -> bool:
        return self.role is Role.ADMINISTRATOR and self.wings is None

    @property
    def rights(self) -> str:
        where = "all wings" if self.wings is None else f"wing {', '.join(self.wings)}"
        return f"{self.role.label}, {where}"


@dataclass(frozen=True, slots=True)
class _Session:
    user: User
    password_hash: str
    used_s: float
    written: bool


def _scrypt(password: str, salt: bytes, cost: tuple[int, ...]) -> bytes:
    # Tablets and terminals compose accents differently.
    secret = unicodedata.normalize("NFKC", password).encode(errors="replace")
    n, r, p = cost
    return hashlib.scrypt(secret, salt=salt, n=n, r=r, p=p, maxmem=256 * n * r, dklen=32)


def _hash_password(password: str) -> str:
    salt = secrets.token_bytes(16)
    parts = [base64.b64encode(x).decode() for x in (salt, _scrypt(password, salt, SCRYPT_COST))]
    return "$".join(["scrypt", *map(str, SCRYPT_COST), *parts])


def _matches(password: str, stored: str) -> bool:
    _, *cost, salt, digest = stored.split("$")
    found = _scrypt(password, base64.b64decode(salt), tuple(map(int, cost)))
    return hmac.compare_digest(found, base64.b64decode(digest))


def _token_hash(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


class Logins:
    """Sessions outlive a restart of the station.

    They are also kept in memory, so that a full, locked or damaged store signs no page out.
    """

    def __init__(self, database: Database) -> None:
        self._database = database
        self._sessions: dict[str, _Session] = {}
        self._ended: set[str] = set()

    def names(self) -> list[str]:
        return [user.name for user in self.users()]

    def users(self) -> list[User]:
        with self._database.transaction() as connection:
            return _users(connection)

    def set_password(self, name: str, password: str) -> None:
        """Add a login or change its password, which ends its sessions."""
        self.save(name, password=password)

    def save(
        self,
        name: str,
        *,
        password: str | None = None,
        role: Role | None = None,
        wings: Sequence[str] | Keep | None = Keep.KEEP,
        by: str = COMMAND_LINE,
        now_s: float | None = None,
        keep_administrator: bool = False,
    ) -> User:
        """Add a login, or change what is given of it.

        Without a role, a site's first login is an administrator and a later one is a nurse.
        """
        name = person_name(name)
        if password is not None and not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
            raise InputError(
                f"a password must have from {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} characters"
            )
        stored = None if password is None else _hash_password(password)
        with self._database.transaction(write=True) as connection:
            row = _row(connection, name)
            if row is None and stored is None:
                raise NotFoundError(f"there is no login {name!r}; a new one needs a password")
            usual = Role.NURSE if _users(connection) else Role.ADMINISTRATOR
            user = _user(row) if row else User(name, usual)
            user = replace(user, role=role or user.role)
            if wings is not Keep.KEEP:
                user = replace(user, wings=None if wings is None else tuple(sorted(set(wings))))
            connection.execute(
                "INSERT OR REPLACE INTO users VALUES (?, ?, ?, ?)",
                (
                    *(user.name, stored or (row and row["password_hash"]), user.role.label),
                    None if user.wings is None else json.dumps(user.wings),
                ),
            )
            if stored:
                connection.execute("DELETE FROM sessions WHERE name = ? COLLATE NOCASE", (name,))
            detail = f"{user.name}: {user.rights}{', new password' if row and stored else ''}"
            action = "change_user" if row else "add_user"
            _finish(connection, action, detail, by, now_s, keep_administrator)
        return user

    def remove(
        self,
        name: str,
        *,
        by: str = COMMAND_LINE,
        now_s: float | None = None,
        keep_administrator: bool = False,
    ) -> None:
        """Remove a login and end its sessions."""
        name = person_name(name)
        with self._database.transaction(write=True) as connection:
            if not connection.execute("DELETE FROM users WHERE name = ?", (name,)).rowcount:
                raise NotFoundError(f"{self._database.path}: there is no login {name!r}")
            connection.execute("DELETE FROM sessions WHERE name = ? COLLATE NOCASE", (name,))
            _finish(connection, "remove_user", name, by, now_s, keep_administrator)

    def sign_in(self, name: str, password: str, now_s: float) -> str | None:
        """Return a new session's token, or None for a wrong name or password."""
        with self._database.transaction() as connection:
            row = _row(connection, name)
        if row is None:
            # Take as long as for a wrong password, so that the time gives no name away.
            _hash_password(password)
            return None
        if not _matches(password, row["password_hash"]):
            return None
        token = secrets.token_urlsafe(32)
        key, idle_s, written = _token_hash(token), now_s - SESSION_IDLE_S, False
        with suppress(StoreError):
            with self._database.transaction() as connection:
                connection.execute("DELETE FROM sessions WHERE used_s < ?", (idle_s,))
                session = key, row["name"], now_s
                connection.execute("INSERT INTO sessions VALUES (?, ?, ?)", session)
            written = True
        self._sessions = {k: x for k, x in self._sessions.copy().items() if x.used_s >= idle_s}
        self._sessions[key] = _Session(_user(row), row["password_hash"], now_s, written)
        return token

    def signed_in(self, token: str, now_s: float) -> str | None:
        """Return the name of `user`."""
        user = self.user(token, now_s)
        return user.name if user else None

    def user(self, token: str, now_s: float) -> User | None:
        """Return whose session that is, if it is still good, and count this as a use."""
        key = _token_hash(token)
        if key in self._ended:
            return None
        session = self._sessions.get(key)
        try:
            session = self._stored(key, session, now_s)
        except StoreError:
            if session is None:
                raise
        if session is None or now_s - session.used_s > SESSION_IDLE_S:
            self._sessions.pop(key, None)
            return None
        self._sessions[key] = replace(session, used_s=now_s)
        return session.user

    def sign_out(self, token: str) -> None:
        key = _token_hash(token)
        self._ended.add(key)
        session = self._sessions.pop(key, None)
        with suppress(StoreError):
            self._database.rows("DELETE FROM sessions WHERE token_hash = ?", key)
            if session is None:
                self._ended.discard(key)

    def _stored(self, key: str, held: _Session | None, now_s: float) -> _Session | None:
        """Return a session as the store has it, with the user's rights of this moment."""
        with self._database.transaction(timeout_s=SESSION_WAIT_S if held else None) as connection:
            if held and not held.written:
                row = _row(connection, held.user.name)
            else:
                query = "SELECT * FROM sessions JOIN users USING (name) WHERE token_hash = ?"
                row = connection.execute(query, (key,)).fetchone()
        if row is None or (held and held.password_hash != row["password_hash"]):
            return None
        if held and not held.written:
            return replace(held, user=_user(row))
        used_s = max(row["used_s"], held.used_s if held else 0.0)
        if now_s - row["used_s"] > SESSION_WRITE_S and now_s - used_s <= SESSION_IDLE_S:
            query = "UPDATE sessions SET used_s = ? WHERE token_hash = ?"
            with suppress(StoreError), self._database.transaction(timeout_s=0) as connection:
                connection.execute(query, (now_s, key))
        return _Session(_user(row), row["password_hash"], used_s, written=True)


def _row(connection: sqlite3.Connection, name: str) -> sqlite3.Row | None:
    return connection.execute("SELECT * FROM users WHERE name = ?", (name,)).fetchone()


def _user(row: sqlite3.Row) -> User:
    wings = None if row["wings"] is None else tuple(json.loads(row["wings"]))
    return User(row["name"], Role.named(row["role"]), wings)


def _users(connection: sqlite3.Connection) -> list[User]:
    return [_user(row) for row in connection.execute("SELECT * FROM users ORDER BY name")]


def _finish(
    connection: sqlite3.Connection,
    action: str,
    detail: str,
    by: str,
    now_s: float | None,
    keep_administrator: bool,
) -> None:
    if keep_administrator and not any(user.manages_logins for user in _users(connection)):
        raise ConflictError("that would leave no administrator of all wings")
    audit.write(connection, Action(now_s or time.time(), by, action, detail=detail))
