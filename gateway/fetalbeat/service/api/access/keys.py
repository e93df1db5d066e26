"""From what a request offers, a token or a cookie, to what it is granted.

A cookie goes to every port of a host, and with other sites' requests, so alone it only reads. To
change anything, the page adds a header with a key that the sign-in form made. The browser keeps
that key for this origin only.
"""

import hmac
from dataclasses import replace

from fetalbeat.service import tokens
from fetalbeat.service.settings import Settings
from fetalbeat.service.tokens import Grant

# No named token begins with an underscore.
MAIN = Grant("_main")
LOCAL = Grant("_local")  # whoever reaches a gateway that has no token


class Keys:
    """The gateway's own token, and the named ones of its secrets folder."""

    def __init__(self, settings: Settings) -> None:
        self._token = settings.token or ""
        self._folder = settings.secrets
        self.cookie_name = "fetalbeat-" + self._derive("name")[:8]  # differs between gateways

    @property
    def required(self) -> bool:
        """Whether the gateway has a token at all."""
        return bool(self._token)

    def of_token(self, offered: str) -> Grant | None:
        """Return a token's grant, if it is a right one."""
        offered = offered.strip()
        if _same(offered, self._token):
            return MAIN
        grant = self._named(offered)
        return grant if grant and _same(tokens.digest(offered), grant.sha256) else None

    def of_cookie(self, offered: str, page_key: str) -> Grant | None:
        """Return a cookie's grant, which only reads unless the page's key comes with it."""
        session, _, seal = offered.partition("~")
        grant = self._named(session) or MAIN
        if not _same(session, self.cookie(grant)):
            return None
        sealed = page_key and _same(seal, self._derive(f"page {session} {page_key}"))
        return grant if sealed else replace(grant, read_only=True)

    def cookie(self, grant: Grant, page_key: str = "") -> str:
        """Return the stand-in for a token. It is withdrawn with the token."""
        session = self._derive("session")
        if grant is not MAIN:
            session = f"{grant.name}.{self._derive(f'session {grant.sha256}')}"
        return f"{session}~{self._derive(f'page {session} {page_key}')}" if page_key else session

    def _named(self, offered: str) -> Grant | None:
        name = offered.rpartition(".")[0]
        return tokens.find(self._folder, name) if self._folder and name else None

    def _derive(self, purpose: str) -> str:
        return hmac.new(self._token.encode(), purpose.encode(), "sha256").hexdigest()


def _same(offered: str, secret: str) -> bool:
    return hmac.compare_digest(offered.encode(), secret.encode())
