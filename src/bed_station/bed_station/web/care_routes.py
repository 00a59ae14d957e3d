"""The routes of the handover, the turning chart, accumulated pressure and the weeks."""

import asyncio
from collections.abc import Callable
from typing import Any

from aiohttp import web

from bed_station.care import people, turning
from bed_station.care.handover import handover, weeks_of
from bed_station.care.pressure_map import pressure_map
from bed_station.ward import Ward
from bed_station.web.requests import Handler, Role, Route, body, query_within, visible_beds, who

USUAL_CHART_S, SHORTEST_CHART_S, LONGEST_CHART_S = 43200, 600, 86400
USUAL_NIGHTS, FEWEST_NIGHTS, MOST_NIGHTS = 28, 7, 366


def routes(ward: Ward) -> list[Route]:
    api = _Care(ward)
    readers = {
        "/api/handover": api.handover,
        "/api/turning": api.ward_turning,
        "/api/beds/{bed}/turning": api.turning,
        "/api/beds/{bed}/accumulated_pressure": api.pressure,
        "/api/beds/{bed}/weeks": api.weeks,
        "/api/residents/{resident}/weeks": api.weeks,
    }
    return [
        *(Route("GET", path, _in_thread(read), Role.VIEWER) for path, read in readers.items()),
        Route("POST", "/api/beds/{bed}/repositionings", api.reposition, Role.NURSE),
    ]


def _in_thread(read: Callable[[web.Request], Any]) -> Handler:
    async def serve(request: web.Request) -> web.StreamResponse:
        return web.json_response(await asyncio.to_thread(read, request))

    return serve


class _Care:
    def __init__(self, ward: Ward) -> None:
        self._ward = ward

    def handover(self, request: web.Request) -> dict[str, Any]:
        return {"time_s": self._ward.now_s(), "rows": handover(self._ward, self._people(request))}

    def ward_turning(self, request: web.Request) -> dict[str, Any]:
        start_s = self._chart_start_s(request)
        rows = turning.chart(self._ward, self._people(request), start_s)
        return {"time_s": self._ward.now_s(), "start_s": start_s, "rows": rows}

    def turning(self, request: web.Request) -> dict[str, Any]:
        return turning.chart(self._ward, [self._person(request)], self._chart_start_s(request))[0]

    def pressure(self, request: web.Request) -> dict[str, Any]:
        return pressure_map(self._ward, self._person(request))

    def weeks(self, request: web.Request) -> dict[str, Any]:
        shown = int(query_within(request, "nights", USUAL_NIGHTS, FEWEST_NIGHTS, MOST_NIGHTS))
        return weeks_of(self._ward, self._person(request), shown)

    async def reposition(self, request: web.Request) -> web.StreamResponse:
        sent = await body(request, "by", "posture", "note")
        self._chart_start_s(request)
        what = who(request, sent), sent.get("posture"), sent.get("note", "")
        await asyncio.to_thread(turning.record, self._ward, request.match_info["bed"], *what)
        return await _in_thread(self.turning)(request)

    def _chart_start_s(self, request: web.Request) -> float:
        span_s = query_within(request, "span_s", USUAL_CHART_S, SHORTEST_CHART_S, LONGEST_CHART_S)
        return max(0.0, self._ward.now_s() - int(span_s))

    def _people(self, request: web.Request) -> list[people.Person]:
        return people.in_beds(self._ward, visible_beds(request, self._ward))

    def _person(self, request: web.Request) -> people.Person:
        if "resident" in request.match_info:
            return people.of_resident(self._ward, request.match_info["resident"])
        return people.in_beds(self._ward, [request.match_info["bed"]])[0]
