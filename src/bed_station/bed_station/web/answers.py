"""Errors as JSON for programs, and as a page for someone who followed a link."""

import html

from aiohttp import web

from bed_common.errors import InputError
from bed_common.settings import SettingError
from bed_station.errors import ConflictError, NotFoundError
from bed_station.store.database import StoreError
from bed_station.web.requests import Handler

_STATUSES = ((NotFoundError, 404), (ConflictError, 409), (StoreError, 503))
_REPORT_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none';"
    " form-action 'none'; frame-ancestors 'none'"
)
_ERROR_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>smartbed</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<body style="font: 1.1rem/1.5 system-ui, sans-serif; margin: 1.5rem">
<h1>This cannot be shown</h1><p>{cause}.</p><p><a href="/">Back to the ward</a></p>
"""


def opens_page(request: web.Request) -> bool:
    """Tell a browser that follows a link from a script or a program."""
    return request.method == "GET" and request.headers.get("Accept", "").startswith("text/html")


def page(text: str, status: int = 200) -> web.Response:
    """Return a page that runs no script and loads nothing."""
    headers = {"Content-Security-Policy": _REPORT_POLICY}
    return web.Response(text=text, status=status, content_type="text/html", headers=headers)


def refusal(request: web.Request, status: int, cause: str, **more: object) -> web.Response:
    if opens_page(request):
        return page(_ERROR_PAGE.format(cause=html.escape(cause[:1].upper() + cause[1:])), status)
    return web.json_response({"error": cause, **more}, status=status)


@web.middleware
async def errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except SettingError as error:
        return refusal(request, 400, str(error), setting=error.name)
    except InputError as error:
        status = next((status for kind, status in _STATUSES if isinstance(error, kind)), 400)
        return refusal(request, status, str(error))
    except web.HTTPClientError as error:
        return refusal(request, error.status, error.reason.lower())
