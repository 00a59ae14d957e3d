"""The staff's logins: scrypt hashes of their passwords, and their sessions."""

import base64
import hashlib
import hmac
import secrets
import unicodedata
from contextlib import suppress

from bed_common.errors import InputError
from bed_station.names import person_name
from bed_station.store.database import Database, StoreError

SHORTEST_PASSWORD = 10
LONGEST_PASSWORD = 1024
# scrypt's N, r and p: 32 MB for each guess. A hash names its own, so these can rise.
SCRYPT_COST = (2**15, 8, 3)
# An open page counts as use, so nobody is signed out during a shift.
SESSION_IDLE_S = 12 * 3600.0
SESSION_WRITE_S = 600.0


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
    """Sessions outlive a restart of the station. On a full disk they are kept in memory."""

    def __init__(self, database: Database) -> None:
        self._database = database
        # The name, password hash and last use of the sessions that could not be written.
        self._unwritten: dict[str, tuple[str, str, float]] = {}
        self._ended: set[str] = set()

    def names(self) -> list[str]:
        with self._database.transaction() as connection:
            return [row[0] for row in connection.execute("SELECT name FROM users ORDER BY name")]

    def set_password(self, name: str, password: str) -> None:
        """Add a login or change its password, which ends its sessions."""
        name = person_name(name)
        if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
            raise InputError(
                f"a password must have from {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} characters"
            )
        stored = _hash_password(password)
        with self._database.transaction() as connection:
            connection.execute("INSERT OR REPLACE INTO users VALUES (?, ?)", (name, stored))
            connection.execute("DELETE FROM sessions WHERE name = ? COLLATE NOCASE", (name,))

    def remove(self, name: str) -> None:
        """Remove a login and end its sessions."""
        name = person_name(name)
        with self._database.transaction() as connection:
            if not connection.execute("DELETE FROM users WHERE name = ?", (name,)).rowcount:
                raise InputError(f"{self._database.path}: there is no login {name!r}")
            connection.execute("DELETE FROM sessions WHERE name = ? COLLATE NOCASE", (name,))

    def sign_in(self, name: str, password: str, now_s: float) -> str | None:
        """Return a new session's token, or None for a wrong name or password."""
        user = self._user(name)
        if user is None:
            # Take as long as for a wrong password, so that the time gives no name away.
            _hash_password(password)
            return None
        if not _matches(password, user[1]):
            return None
        token = secrets.token_urlsafe(32)
        key = _token_hash(token)
        try:
            with self._database.transaction() as connection:
                idle_s = now_s - SESSION_IDLE_S
                connection.execute("DELETE FROM sessions WHERE used_s < ?", (idle_s,))
                connection.execute("INSERT INTO sessions VALUES (?, ?, ?)", (key, user[0], now_s))
        except StoreError:
            self._unwritten[key] = *user, now_s
        return token

    def signed_in(self, token: str, now_s: float) -> str | None:
        """Return whose session that is, if it is still good, and count this as a use."""
        key = _token_hash(token)
        if key in self._ended:
            return None
        if held := self._unwritten.get(key):
            name, stored, used_s = held
            if now_s - used_s > SESSION_IDLE_S or self._user(name) != (name, stored):
                return None
            self._unwritten[key] = name, stored, now_s
            return name
        with self._database.transaction() as connection:
            query = "SELECT name, used_s FROM sessions WHERE token_hash = ?"
            row = connection.execute(query, (key,)).fetchone()
        if row is None or now_s - row["used_s"] > SESSION_IDLE_S:
            return None
        if now_s - row["used_s"] > SESSION_WRITE_S:
            self._note_use(key, row["name"], now_s)
        return str(row["name"])

    def sign_out(self, token: str) -> None:
        key = _token_hash(token)
        self._unwritten.pop(key, None)
        self._ended.add(key)
        with suppress(StoreError):
            with self._database.transaction() as connection:
                connection.execute("DELETE FROM sessions WHERE token_hash = ?", (key,))
            self._ended.discard(key)

    def _note_use(self, key: str, name: str, now_s: float) -> None:
        try:
            with self._database.transaction() as connection:
                query = "UPDATE sessions SET used_s = ? WHERE token_hash = ?"
                connection.execute(query, (now_s, key))
        except StoreError:
            if user := self._user(name):
                self._unwritten[key] = *user, now_s

    def _user(self, name: str) -> tuple[str, str] | None:
        with self._database.transaction() as connection:
            row = connection.execute("SELECT * FROM users WHERE name = ?", (name,)).fetchone()
        return None if row is None else (row["name"], row["password_hash"])
