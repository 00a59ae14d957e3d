"""The routes of administrators: logins, the audit log, export and erasure."""

import asyncio
from collections.abc import Callable
from typing import TypeVar

from aiohttp import web

from bed_common.errors import InputError
from bed_common.settings import suggest
from bed_station.names import person_name
from bed_station.residents import erasure
from bed_station.residents.admissions import Admissions
from bed_station.residents.export import Export
from bed_station.store import audit, erasures
from bed_station.store.audit import Action
from bed_station.store.logins import Keep, Logins, User
from bed_station.ward import Ward
from bed_station.web import access
from bed_station.web.documents import Document
from bed_station.web.requests import Role, Route, body, limit, query_span, user_of, who
from bed_station.web.resident_documents import reference

T = TypeVar("T")


def routes(ward: Ward, admissions: Admissions, logins: Logins | None) -> list[Route]:
    users, records = _Users(ward, logins), _Records(ward, admissions)
    table = [
        ("GET", "/api/users", users.all),
        ("POST", "/api/users", users.save),
        ("DELETE", "/api/users/{name}", users.remove),
        ("GET", "/api/audit", records.audit),
        ("GET", "/api/residents/{resident}/export.zip", records.archive),
        ("GET", "/api/residents/{resident}/fhir", records.fhir),
        ("DELETE", "/api/residents/{resident}", records.erase),
        ("GET", "/api/erasures", records.erasures),
    ]
    return [Route(*row, Role.ADMINISTRATOR) for row in table]


class _Users:
    def __init__(self, ward: Ward, logins: Logins | None) -> None:
        self._ward, self._logins = ward, logins

    async def all(self, request: web.Request) -> web.Response:
        users = await asyncio.to_thread(self._managed(request).users)
        found = [_user_document(user) for user in users]
        return web.json_response({"users": found, "wings": await self._wings()})

    async def save(self, request: web.Request) -> web.Response:
        logins = self._managed(request)
        sent = await body(request, "by", "name", "password", "role", "wings")
        password, wings = sent.get("password"), sent.get("wings", Keep.KEEP)
        if not isinstance(password, str | None):
            raise InputError("the password must be text")
        if wings not in (None, Keep.KEEP):
            if not (isinstance(wings, list) and wings):
                raise InputError("wings must be a list of at least one wing, or null for all")
            known = await self._wings()
            for wing in wings:
                if wing not in known:
                    advice = suggest(wing, known) if known else "the facility file names none"
                    raise InputError(f"there is no wing {wing!r}; {advice}")
        user = await asyncio.to_thread(
            logins.save,
            person_name(sent.get("name", "")),
            password=password,
            role=Role.named(sent["role"]) if "role" in sent else None,
            wings=wings,
            by=who(request, sent),
            now_s=self._ward.now_s(),
            keep_administrator=True,
        )
        return web.json_response(_user_document(user))

    async def remove(self, request: web.Request) -> web.Response:
        logins, name = self._managed(request), request.match_info["name"]
        by, now_s = who(request, await body(request, "by")), self._ward.now_s()
        await asyncio.to_thread(logins.remove, name, by=by, now_s=now_s, keep_administrator=True)
        return web.json_response({"removed": name})

    def _managed(self, request: web.Request) -> Logins:
        if self._logins is None:
            raise InputError("this station has no logins")
        # Otherwise they could give themselves the other wings.
        if not user_of(request).manages_logins:
            raise web.HTTPForbidden(reason="only an administrator of all wings manages logins")
        return self._logins

    async def _wings(self) -> list[str]:
        return sorted({x.wing for x in (await access.all_places(self._ward)).values()} - {""})


def _user_document(user: User) -> Document:
    return {"name": user.name, "role": user.role.label, "wings": user.wings}


class _Records:
    def __init__(self, ward: Ward, admissions: Admissions) -> None:
        self._ward, self._admissions = ward, admissions
        # Exports and erasures take turns: together they take no more from alerts than one does.
        self._turn = asyncio.Lock()

    async def audit(self, request: web.Request) -> web.Response:
        ward, user = self._ward, user_of(request)
        places = await access.all_places(ward)
        residents = {x.id: x for x in await asyncio.to_thread(self._admissions.residents.all)}
        wanted = {
            name: request.query[name] for name in ("bed", "resident") if name in request.query
        }

        def keep(action: Action) -> bool:
            if any(getattr(action, name) != value for name, value in wanted.items()):
                return False
            if action.bed or action.resident not in residents:
                return user.sees(access.place_in(places, action.bed).wing)
            return access.sees_resident(user, residents[action.resident], places)

        await asyncio.to_thread(ward.journal.flush)
        span, most = query_span(request), limit(request)
        entries = [
            {
                "time_s": x.time_s,
                "by": x.by,
                "action": x.action,
                "bed": x.bed or None,
                "label": access.place_in(places, x.bed).label or None,
                "resident": reference(residents[x.resident]) if x.resident in residents else None,
                "detail": x.detail,
            }
            for x in await asyncio.to_thread(audit.read, ward.database, *span, most, keep)
        ]
        return web.json_response({"entries": entries})

    async def archive(self, request: web.Request) -> web.Response:
        name = f"smartbed-{request.match_info['resident']}.zip"
        return web.Response(
            body=await self._export(request, "tables and reports", Export.archive),
            content_type="application/zip",
            headers={"Content-Disposition": f'attachment; filename="{name}"'},
        )

    async def fhir(self, request: web.Request) -> web.Response:
        name = f"smartbed-{request.match_info['resident']}.json"
        return web.json_response(
            await self._export(request, "FHIR", Export.bundle),
            content_type="application/fhir+json",
            headers={"Content-Disposition": f'attachment; filename="{name}"'},
        )

    async def erase(self, request: web.Request) -> web.Response:
        resident, by = request.match_info["resident"], who(request, await body(request, "by"))
        async with self._turn:
            await asyncio.to_thread(
                self._admissions.change, erasure.erase, self._ward, resident, by
            )
            await asyncio.to_thread(erasure.tidy, self._ward.database)
        return web.json_response({"erased": resident, "pending": await self._pending(request)})

    async def erasures(self, request: web.Request) -> web.Response:
        return web.json_response({"pending": await self._pending(request)})

    async def _pending(self, request: web.Request) -> list[Document]:
        places = await access.all_places(self._ward)
        return [
            erasure._asdict()
            for erasure in await asyncio.to_thread(erasures.pending, self._ward.database)
            if user_of(request).sees(access.place_in(places, erasure.bed).wing)
        ]

    async def _export(self, request: web.Request, form: str, make: Callable[[Export], T]) -> T:
        ward, span = self._ward, query_span(request)
        by = who(request, {"by": request.query.get("by") or "unnamed"})
        if span[0] >= span[1]:
            raise InputError("since_s must be before before_s")

        def logged() -> T:
            resident = self._admissions.residents.get(request.match_info["resident"])
            made = make(Export(ward, resident, *span))
            detail = f"{form}, {audit.span_text(*span)}"
            # Nothing leaves that the log does not know of.
            with ward.database.transaction() as connection:
                action = Action(ward.now_s(), by, "export", resident=resident.id, detail=detail)
                audit.write(connection, action)
            return made

        async with self._turn:
            return await asyncio.to_thread(logged)
