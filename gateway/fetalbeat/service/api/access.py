"""Who gets an answer. Every path is closed unless it is named here, so no route can forget."""

import hmac
from urllib.parse import parse_qs, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from fetalbeat.service.settings import is_loopback

_OPEN_PATHS = ("/healthz", "/readyz")
_LONGEST_FORM_BYTES = 4096
_CHALLENGE = {"WWW-Authenticate": "Bearer"}

# The form keeps the address's fragment, which names the view that was asked for.
_SIGN_IN = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Sign in to fetalbeat</title>
<link rel="icon" href="data:,">
<style>
  body { font: 1rem/1.5 system-ui, sans-serif; max-width: 22rem; margin: 18vh auto; padding: 1rem }
  input, button { font: inherit; box-sizing: border-box; width: 100%; padding: .6rem }
  button { margin-top: 1rem }
</style>
<h1>fetalbeat</h1>
<form method="post" action="/login" onsubmit="this.action = '/login' + location.hash">
  <!-- problem -->
  <label for="token">API token</label>
  <input id="token" name="token" type="password" autocomplete="current-password" required autofocus>
  <button>Sign in</button>
</form>
<p>For research; not a medical device.</p>
</html>
"""


class Guard:
    """With a token, asks for it. Without one, answers only to this machine's own names.

    The second keeps out a web page whose name has been pointed at 127.0.0.1 (DNS rebinding).
    """

    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app = app
        self._token = token or ""
        # A cookie goes to every port of a host, so it holds a read-only stand-in for the token,
        # under a name that differs between gateways.
        self._cookie = "fetalbeat-" + self._derive("name")[:8]
        self._session = self._derive("session")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return

        async def send_privately(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.setdefault("Cache-Control", "no-store")
                headers.setdefault("X-Content-Type-Options", "nosniff")
            await send(message)

        answer = await self._intercept(Request(scope, receive)) or self._app
        await answer(scope, receive, send_privately)

    async def _intercept(self, request: Request) -> Response | None:
        path = request.scope["path"]
        if not self._token:
            if _names_this_machine(request.headers.get("Host", "")):
                return None
            return JSONResponse({"detail": "without a token, the Host must be localhost"}, 400)
        if path == "/login" and request.method == "POST":
            return await self._sign_in(request)
        if path in _OPEN_PATHS or self._is_allowed(request):
            return None
        if "text/html" in request.headers.get("Accept", ""):
            return HTMLResponse(_SIGN_IN, 401, _CHALLENGE)
        return JSONResponse({"detail": "send Authorization: Bearer TOKEN"}, 401, _CHALLENGE)

    def _is_allowed(self, request: Request) -> bool:
        scheme, _, offered = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() == "bearer" and _same(offered, self._token):
            return True
        cookie = request.cookies.get(self._cookie, "")
        return request.method in ("GET", "HEAD") and _same(cookie, self._session)

    async def _sign_in(self, request: Request) -> Response:
        form = b""
        try:
            async for chunk in request.stream():
                form += chunk
                if len(form) > _LONGEST_FORM_BYTES:
                    return JSONResponse({"detail": "the form is too long"}, 413)
        except ClientDisconnect:
            return Response(status_code=400)
        if not _same(parse_qs(form.decode("latin-1")).get("token", [""])[0], self._token):
            problem = '<p role="alert"><strong>That is not the token.</strong></p>'
            return HTMLResponse(_SIGN_IN.replace("<!-- problem -->", problem), 401, _CHALLENGE)
        response = RedirectResponse("/", 303)
        secure = request.scope["scheme"] == "https"
        response.set_cookie(
            self._cookie, self._session, httponly=True, samesite="strict", secure=secure
        )
        return response

    def _derive(self, purpose: str) -> str:
        return hmac.new(self._token.encode(), purpose.encode(), "sha256").hexdigest()


def _same(offered: str, secret: str) -> bool:
    return hmac.compare_digest(offered.strip().encode(), secret.encode())


def _names_this_machine(host: str) -> bool:
    try:
        return "@" not in host and is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        return False
