"""The routes of residents: their stays, plans, nights and alerts."""

import asyncio
import math
from collections.abc import Callable
from typing import Any

from aiohttp import web

from bed_common.errors import InputError
from bed_station.archive import reading
from bed_station.errors import ConflictError
from bed_station.names import resident_name
from bed_station.residents import history
from bed_station.residents.admissions import Admissions
from bed_station.store.residents import Resident
from bed_station.ward import Ward
from bed_station.web import access, answers, documents
from bed_station.web.requests import Role, Route, body, flag, limit, query_span, user_of, who
from bed_station.web.resident_documents import (
    alert_log,
    plan_rules,
    reference,
    resident_document,
    stay_document,
)


def routes(ward: Ward, admissions: Admissions) -> list[Route]:
    api, one = _Residents(ward, admissions), "/api/residents/{resident}"
    return [
        Route("GET", "/api/residents", api.all, Role.VIEWER),
        Route("POST", "/api/residents", api.add, Role.NURSE),
        Route("GET", one, api.show, Role.VIEWER),
        Route("POST", one, api.rename, Role.NURSE),
        Route("POST", f"{one}/plan", api.plan, Role.NURSE),
        Route("GET", f"{one}/nights", api.nights, Role.VIEWER),
        Route("GET", f"{one}/nights/{{date}}", api.night, Role.VIEWER),
        Route("GET", f"{one}/nights/{{date}}/report.html", api.report, Role.VIEWER),
        Route("GET", f"{one}/alerts", api.alerts, Role.VIEWER),
        Route("GET", "/api/beds/{bed}/stays", api.stays, Role.VIEWER),
        Route("POST", "/api/beds/{bed}/admit", api.admit, Role.NURSE),
        Route("POST", "/api/beds/{bed}/away", api.away, Role.NURSE),
        Route("POST", "/api/beds/{bed}/discharge", api.discharge, Role.NURSE),
        Route("POST", "/api/beds/{bed}/assign", api.assign, Role.NURSE),
    ]


class _Residents:
    def __init__(self, ward: Ward, admissions: Admissions) -> None:
        self._ward, self._admissions, self._store = ward, admissions, admissions.residents

    async def all(self, request: web.Request) -> web.Response:
        user, places = user_of(request), await access.all_places(self._ward)
        found = [
            resident_document(resident, places)
            for resident in await asyncio.to_thread(self._store.all)
            if access.sees_resident(user, resident, places)
        ]
        return web.json_response({"residents": found})

    async def add(self, request: web.Request) -> web.Response:
        sent = await body(request, "by", "name")
        name, by = resident_name(sent.get("name", "")), who(request, sent)
        resident = await asyncio.to_thread(self._store.add, name, by, self._ward.now_s())
        return await self._answer(resident.id)

    async def show(self, request: web.Request) -> web.Response:
        return await self._answer(request.match_info["resident"])

    async def rename(self, request: web.Request) -> web.Response:
        sent = await body(request, "by", "name")
        resident, name = request.match_info["resident"], resident_name(sent.get("name", ""))
        await self._change(self._store.rename, resident, name, who(request, sent))
        return await self.show(request)

    async def plan(self, request: web.Request) -> web.Response:
        sent = await body(request, "by", "alerts", "revision")
        alerts, revision = sent.get("alerts"), sent.get("revision")
        if not isinstance(alerts, dict):
            raise InputError("alerts must hold names with values, as in the facility file")
        if revision is not None and type(revision) is not int:
            raise InputError("revision must be a whole number")
        resident, by = request.match_info["resident"], who(request, sent)
        try:
            await asyncio.to_thread(self._admissions.set_plan, resident, alerts, by, revision)
        except ConflictError as error:
            newer = resident_document(await self._resident(request), {})["plan"]
            return answers.refusal(request, 409, str(error), plan=newer)
        return await self.show(request)

    async def nights(self, request: web.Request) -> web.Response:
        found = await self._read(reading.summaries, request, limit(request))
        return web.json_response({"nights": found})

    async def night(self, request: web.Request) -> web.Response:
        found = await self._read(reading.summary, request, request.match_info["date"])
        return web.json_response(found)

    async def report(self, request: web.Request) -> web.Response:
        date, name = request.match_info["date"], (await self._resident(request)).name
        return answers.page(await self._read(reading.report, request, date, name))

    async def alerts(self, request: web.Request) -> web.Response:
        spans = history.clipped((await self._resident(request)).spans, *query_span(request))
        found = await asyncio.to_thread(history.alerts, self._ward.journal, spans, limit(request))
        return web.json_response(await alert_log(self._ward, found))

    async def stays(self, request: web.Request) -> web.Response:
        places = await access.all_places(self._ward)
        stays = [
            (stay, resident)
            for resident in await asyncio.to_thread(self._store.all)
            for stay in resident.stays
            if stay.bed == request.match_info["bed"]
        ]
        stays.sort(key=lambda pair: (pair[0].start_s, pair[0].end_s), reverse=True)
        found = [{"resident": reference(who)} | stay_document(x, places) for x, who in stays]
        return web.json_response({"stays": found})

    async def admit(self, request: web.Request) -> web.Response:
        sent = await body(request, "by", "resident")
        bed, by = self._ward.bed(request.match_info["bed"]).id, who(request, sent)
        await self._change(self._store.admit, await self._named(request, sent), bed, by)
        return await self._bed(request)

    async def away(self, request: web.Request) -> web.Response:
        sent = await body(request, "by", "away")
        bed, away = request.match_info["bed"], flag(sent, "away", default=True)
        await self._change(self._store.set_away, bed, away, who(request, sent))
        return await self._bed(request)

    async def discharge(self, request: web.Request) -> web.Response:
        by = who(request, await body(request, "by"))
        await self._change(self._store.discharge, request.match_info["bed"], by)
        return await self._bed(request)

    async def assign(self, request: web.Request) -> web.Response:
        sent = await body(request, "by", "resident", "since_s", "before_s")
        span = {name: _time_s(sent, name) for name in ("since_s", "before_s")}
        resident, bed = await self._named(request, sent), request.match_info["bed"]
        await self._change(self._store.assign, resident, bed, who(request, sent), **span)
        return await self._answer(resident)

    async def _change(self, change: Callable[..., None], *arguments: Any, **more: Any) -> None:
        await asyncio.to_thread(self._admissions.change, change, *arguments, **more)

    async def _named(self, request: web.Request, sent: dict[str, Any]) -> str:
        resident = sent.get("resident")
        if not (isinstance(resident, str) and resident.isprintable() and resident):
            raise InputError("resident must be a resident's id")
        return (await access.check_resident(self._ward, user_of(request), resident)).id

    async def _resident(self, request: web.Request) -> Resident:
        return await asyncio.to_thread(self._store.get, request.match_info["resident"])

    async def _read(self, read: Callable[..., Any], request: web.Request, *arguments: Any) -> Any:
        spans = (await self._resident(request)).spans
        return await asyncio.to_thread(read, self._ward.keeper, spans, *arguments)

    async def _answer(self, resident_id: str) -> web.Response:
        resident = await asyncio.to_thread(self._store.get, resident_id)
        document = resident_document(resident, await access.all_places(self._ward))
        return web.json_response(document | plan_rules(resident, self._admissions.base(resident)))

    async def _bed(self, request: web.Request) -> web.Response:
        bed = request.match_info["bed"]
        if bed in self._ward.beds:
            return web.json_response(documents.bed_document(self._ward, bed))
        place = await access.check_bed(self._ward, user_of(request), bed)
        return web.json_response({"id": bed, **place._asdict()})


def _time_s(sent: dict[str, Any], name: str) -> float | None:
    value = sent.get(name)
    if value is not None and not (type(value) in (int, float) and 0 <= value < math.inf):
        raise InputError(f"{name} must be a time in seconds since 1970")
    return value
