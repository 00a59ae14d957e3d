"""Erases a discharged resident, and nobody else.

The stays go last, with the resident, so an erasure that fails half-way can be asked for again.
"""

import sqlite3
from contextlib import suppress

from bed_common.errors import InputError
from bed_common.pauses import is_private
from bed_common.results import Monitoring
from bed_station.errors import ConflictError
from bed_station.store import audit, erasures
from bed_station.store.audit import Action
from bed_station.store.database import Database, StoreError, store_errors
from bed_station.store.erasures import Erasure
from bed_station.store.residents import Residents, Stay
from bed_station.ward import Ward


def erase(ward: Ward, resident_id: str, by: str, now_s: float) -> None:
    """Erase what the station holds, and note what `tidy` and the hosts have yet to erase."""
    resident = Residents(ward.database).get(resident_id)
    if resident.stay:
        raise ConflictError("only a discharged resident can be erased; discharge them first")
    spans = resident.spans
    for span in spans:
        ward.forget(span.bed, span.start_s, span.end_s)
    ward.journal.flush()
    if ward.journal.error:
        raise StoreError(ward.journal.error)
    ward.keeper.erase(spans)
    with ward.database.transaction(write=True) as connection:
        for span in spans:
            _erase_span(connection, span)
            for part in erasures.ON_HOSTS:
                erasures.add(connection, Erasure(span.bed, part, span.start_s, span.end_s))
        for stay in resident.stays:
            connection.execute(
                f"{_BLANK} WHERE resident = '' AND bed = ? AND time_s >= ? AND time_s < ?",
                (stay.bed, stay.start_s, stay.end_s),
            )
        connection.execute(f"{_BLANK} WHERE resident = ?", (resident.id,))
        connection.execute("DELETE FROM stays WHERE resident = ?", (resident.id,))
        connection.execute("DELETE FROM residents WHERE id = ?", (resident.id,))
        first_s = min([resident.added_s, *(span.start_s for span in spans)])
        erasures.add(connection, Erasure("", erasures.STORE, first_s, now_s))
        bed = resident.stays[-1].bed if resident.stays else ""
        audit.write(connection, Action(now_s, by, "erase", bed, resident.id))


def tidy(database: Database) -> None:
    """Remove what erasures have left in the store's files, or note why that is not possible."""
    for erasure in erasures.pending(database):
        if erasure.part != erasures.STORE:
            continue
        try:
            with store_errors(database.path):
                for backup in database.older_copies():
                    if backup.stat().st_mtime >= erasure.start_s:
                        backup.unlink()
            # Deleted rows are overwritten, but a page can hold older copies of rows that moved.
            with database.transaction() as connection:
                connection.execute("VACUUM")
            erasures.done(database, erasure)
        except InputError as error:
            with suppress(InputError):
                erasures.failed(database, erasure, str(error))


# The log keeps who did which kind of thing and when, and loses where, about whom, and the words.
_BLANK = "UPDATE audit SET bed = '', resident = '', detail = ''"


def _erase_span(connection: sqlite3.Connection, span: Stay) -> None:
    def during(column: str) -> str:
        return f"bed = :bed AND {column} >= :start AND {column} < :end"

    values = {"bed": span.bed, "start": span.start_s, "end": span.end_s}
    # A fault of the equipment that still lasts is the bed's.
    ended = "(NOT technical OR cleared_s IS NOT NULL)"
    connection.execute(f"DELETE FROM alerts WHERE {during('raised_s')} AND {ended}", values)
    connection.execute(f"UPDATE alerts SET note = '' WHERE {during('raised_s')}", values)
    connection.execute(f"UPDATE occupancy SET left_s = NULL WHERE {during('left_s')}", values)
    query = f"SELECT rowid, * FROM monitoring WHERE {during('time_s')} ORDER BY rowid DESC"
    last = connection.execute(query, values).fetchone()
    if last and last["paused"] and last["until_s"] > span.end_s:
        # The rest of this pause is the next person's, and so is its privacy.
        private = is_private(Monitoring(time_s=0.0, paused=True, note=last["note"]))
        connection.execute(
            "UPDATE monitoring SET time_s = ?, note = ? WHERE rowid = ?",
            (span.end_s, "privacy" if private else "", last["rowid"]),
        )
    connection.execute(f"DELETE FROM monitoring WHERE {during('time_s')}", values)
