"""The routes of beds and their alerts."""

import asyncio
from collections.abc import Callable
from typing import Any

from aiohttp import web

from bed_station.archive import reading
from bed_station.errors import NotFoundError
from bed_station.residents import history
from bed_station.store.residents import Stay
from bed_station.ward import Ward
from bed_station.web import access, answers, documents, resident_documents
from bed_station.web.requests import (
    Role,
    Route,
    body,
    flag,
    limit,
    query_span,
    query_within,
    user_of,
    visible_beds,
    who,
)

USUAL_TREND_S, LONGEST_TREND_S = 3600, 86400


def routes(ward: Ward) -> list[Route]:
    api = _Beds(ward)
    return [
        Route("GET", "/api/beds", api.beds, Role.VIEWER),
        Route("GET", "/api/removed-beds", api.removed_beds, Role.VIEWER),
        Route("GET", "/api/beds/{bed}", api.bed, Role.VIEWER),
        Route("GET", "/api/beds/{bed}/pictures", api.pictures, Role.VIEWER),
        Route("GET", "/api/beds/{bed}/trends", api.trends, Role.VIEWER),
        Route("GET", "/api/beds/{bed}/nights", api.nights, Role.VIEWER),
        Route("GET", "/api/beds/{bed}/nights/{date}", api.night, Role.VIEWER),
        Route("GET", "/api/beds/{bed}/nights/{date}/report.html", api.report, Role.VIEWER),
        Route("GET", "/api/beds/{bed}/pauses", api.pauses, Role.VIEWER),
        Route("POST", "/api/beds/{bed}/pause", api.pause, Role.NURSE),
        Route("POST", "/api/beds/{bed}/resume", api.resume, Role.NURSE),
        Route("GET", "/api/nights", api.latest_nights, Role.VIEWER),
        Route("GET", "/api/alerts", api.alerts, Role.VIEWER),
        Route("POST", "/api/alerts/{alert}/acknowledge", api.acknowledge, Role.NURSE),
    ]


class _Beds:
    def __init__(self, ward: Ward) -> None:
        self._ward = ward

    async def beds(self, request: web.Request) -> web.Response:
        document = documents.ward_document(self._ward)
        return web.json_response(documents.in_wings(document, user_of(request).wings))

    async def removed_beds(self, request: web.Request) -> web.Response:
        found = [
            {"id": bed, **place._asdict()}
            for bed, place in sorted((await access.all_places(self._ward)).items())
            if bed not in self._ward.beds and user_of(request).sees(place.wing)
        ]
        return web.json_response({"beds": found})

    async def bed(self, request: web.Request) -> web.Response:
        return web.json_response(documents.bed_document(self._ward, request.match_info["bed"]))

    async def pictures(self, request: web.Request) -> web.Response:
        return web.json_response(documents.pictures_document(self._ward, request.match_info["bed"]))

    async def trends(self, request: web.Request) -> web.Response:
        span_s = query_within(request, "span_s", USUAL_TREND_S, 60, LONGEST_TREND_S)
        found = await self._read(reading.trends, request, self._ward.now_s(), span_s)
        return web.json_response(found)

    async def nights(self, request: web.Request) -> web.Response:
        found = await self._read(reading.summaries, request, limit(request))
        return web.json_response({"nights": found})

    async def latest_nights(self, request: web.Request) -> web.Response:
        beds = visible_beds(request, self._ward)
        found = await asyncio.to_thread(reading.latest, self._ward.keeper, beds)
        return web.json_response({"nights": found})

    async def night(self, request: web.Request) -> web.Response:
        found = await self._read(reading.summary, request, request.match_info["date"])
        return web.json_response(found)

    async def report(self, request: web.Request) -> web.Response:
        place = await access.check_bed(self._ward, user_of(request), request.match_info["bed"])
        date = request.match_info["date"]
        return answers.page(await self._read(reading.report, request, date, place.label))

    async def pauses(self, request: web.Request) -> web.Response:
        log = self._ward.journal.monitoring
        found = await asyncio.to_thread(log, request.match_info["bed"], limit(request))
        return web.json_response({"pauses": [documents.pause_document(x) for x in found[::-1]]})

    async def pause(self, request: web.Request) -> web.Response:
        sent = await body(request, "by", "duration_s", "note", "privacy")
        bed, by = request.match_info["bed"], who(request, sent)
        privacy = flag(sent, "privacy", default=False)
        self._ward.pause(bed, sent.get("duration_s", 0), by, sent.get("note", ""), privacy)
        return await self.bed(request)

    async def resume(self, request: web.Request) -> web.Response:
        self._ward.resume(request.match_info["bed"], who(request, await body(request, "by")))
        return await self.bed(request)

    async def alerts(self, request: web.Request) -> web.Response:
        ward, user = self._ward, user_of(request)
        span, most = query_span(request), limit(request)
        if "bed" in request.query:
            await access.check_bed(ward, user, request.query["bed"])
            beds = [request.query["bed"]]
        elif user.wings is not None:
            beds = [bed for bed, x in (await access.all_places(ward)).items() if user.sees(x.wing)]
        else:
            found = await asyncio.to_thread(ward.journal.alerts, None, *span, most)
            return web.json_response(await resident_documents.alert_log(ward, found))
        spans = history.clipped([Stay("", bed, 0.0) for bed in beds], *span)
        found = await asyncio.to_thread(history.alerts, ward.journal, spans, most)
        return web.json_response(await resident_documents.alert_log(ward, found))

    async def acknowledge(self, request: web.Request) -> web.Response:
        sent = await body(request, "by", "note")
        alert, by, note = request.match_info["alert"], who(request, sent), sent.get("note", "")
        # An alert's id does not name its bed, so each of the login's beds is asked.
        limited = user_of(request).wings is not None
        for bed in visible_beds(request, self._ward) if limited else (None,):
            try:
                entry = self._ward.acknowledge(alert, by, bed, note)
            except NotFoundError:
                continue
            return web.json_response(documents.alert_document(entry))
        raise NotFoundError(f"there is no open alert {alert!r}")

    async def _read(self, read: Callable[..., Any], request: web.Request, *arguments: Any) -> Any:
        bed = request.match_info["bed"]
        return await asyncio.to_thread(read, self._ward.keeper, bed, *arguments)
