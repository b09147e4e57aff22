"""Without access keys, any web page open in the user's browser could reach the service.

It could post a form to it, or read it under a name of its own that resolves to this machine.
And a proxy on this machine would make everyone who reaches the proxy look local.
"""

import ipaddress
from contextlib import suppress
from urllib.parse import urlsplit

from fastapi import HTTPException, Request

from service.api.parts import Parts

_PROXY_HEADERS = ("forwarded", "x-forwarded-", "x-real-ip", "via")


async def guard(request: Request, parts: Parts) -> None:
    listed = {name.strip().lower() for name in parts.settings.allowed_hosts.split(",")} - {""}
    if not _is_own_host(request, listed):
        reason = (
            "This service has no access key, so it answers only under its own names. Add this one "
            "to CARLEMAN_ALLOWED_HOSTS, or make a key with `carleman keys add NAME`."
        )
    elif not listed and _is_forwarded(request):
        reason = (
            "This service has no access key, so it does not answer through a proxy. Make a key "
            "with `carleman keys add NAME`, or let in everyone who reaches the proxy by adding "
            "its name to CARLEMAN_ALLOWED_HOSTS."
        )
    elif request.method not in ("GET", "HEAD") and _is_cross_origin(request, listed):
        reason = "This service has no access key, so pages of other origins cannot write to it."
    else:
        return
    if parts.allow_anonymous and (await parts.identities.ask(None)).is_open:
        raise HTTPException(403, reason)


def _is_own_host(request: Request, listed: set[str]) -> bool:
    # Browsers always send the header.
    name = _host_name("//" + request.headers.get("host", "localhost"))
    reached_at = request.scope["server"][0]
    if name in ("localhost", reached_at, *listed):
        return True
    with suppress(ValueError):
        address = ipaddress.ip_address(name)
        return address.is_loopback or address.is_unspecified
    return False


def _is_forwarded(request: Request) -> bool:
    if any(name.startswith(_PROXY_HEADERS) for name in request.headers):
        return True
    # A bare `proxy_pass` of nginx adds no header of that kind. It shows only in this.
    return request.scope["http_version"] == "1.0" and request.headers.get("connection") == "close"


def _is_cross_origin(request: Request, listed: set[str]) -> bool:
    origin = request.headers.get("origin")
    if origin is None:
        return request.headers.get("sec-fetch-site") in ("cross-site", "same-site")
    if origin.partition("://")[2].lower() == request.headers.get("host", "").lower():
        return False
    # Behind a proxy that rewrites Host, the page's own origin is a listed name.
    same_origin = request.headers.get("sec-fetch-site") == "same-origin"
    return not (same_origin and _host_name(origin) in listed)


def _host_name(url: str) -> str:
    with suppress(ValueError):
        parts = urlsplit(url)
        if parts.username is None and not (parts.path or parts.query or parts.fragment):
            return parts.hostname or ""
    return ""
