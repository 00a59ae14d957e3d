"""The table of all routes. Each names the least role that may use it."""

from pathlib import Path

from aiohttp import web

from bed_station.residents.admissions import Admissions
from bed_station.ward import Ward
from bed_station.web import admin_routes, bed_routes, care_routes, resident_routes, session_routes
from bed_station.web.answers import errors
from bed_station.web.guard import Guard, add_headers
from bed_station.web.requests import Handler, Role, Route
from bed_station.web.stream import Stream

STATIC = Path(__file__).parent / "static"
LARGEST_BODY_BYTES = 16_384


def make_app(ward: Ward, guard: Guard, stream: Stream, admissions: Admissions) -> web.Application:
    routes = [
        Route("GET", "/", _page("index.html"), Role.VIEWER),
        Route("GET", "/login", _page("login.html"), None),
        Route("GET", "/api/stream", stream.serve, Role.VIEWER),
        *session_routes.routes(guard),
        *bed_routes.routes(ward),
        *care_routes.routes(ward),
        *resident_routes.routes(ward, admissions),
        *admin_routes.routes(ward, admissions, guard.logins),
    ]
    middlewares = [errors, guard.middleware(ward, routes)]
    app = web.Application(middlewares=middlewares, client_max_size=LARGEST_BODY_BYTES)
    app.on_response_prepare.append(add_headers)
    app.on_shutdown.append(stream.close)
    app.add_routes([web.route(route.method, route.path, route.handler) for route in routes])
    app.add_routes([web.static("/static", STATIC)])
    return app


def _page(name: str) -> Handler:
    async def serve(_: web.Request) -> web.StreamResponse:
        return web.FileResponse(STATIC / name)

    return serve
