"""From what a request offers, a token or a cookie, to what it is granted."""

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
        # A cookie goes to every port of a host, so it holds a read-only stand-in for the token,
        # under a name that differs between gateways.
        self.cookie_name = "fetalbeat-" + self._derive("name")[:8]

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

    def of_cookie(self, offered: str) -> Grant | None:
        """Return a cookie's grant, which only reads."""
        grant = self._named(offered) or MAIN
        return replace(grant, read_only=True) if _same(offered, self.cookie(grant)) else None

    def cookie(self, grant: Grant) -> str:
        """Return the stand-in for a token. It is withdrawn with the token."""
        if grant is MAIN:
            return self._derive("session")
        return f"{grant.name}.{self._derive(f'session {grant.sha256}')}"

    def _named(self, offered: str) -> Grant | None:
        name = offered.rpartition(".")[0]
        return tokens.find(self._folder, name) if self._folder and name else None

    def _derive(self, purpose: str) -> str:
        return hmac.new(self._token.encode(), purpose.encode(), "sha256").hexdigest()


def _same(offered: str, secret: str) -> bool:
    return hmac.compare_digest(offered.encode(), secret.encode())
