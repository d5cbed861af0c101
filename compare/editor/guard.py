"""Who may talk to the server.

It listens on loopback, but any page in the user's browser can send requests there, and so can
other users of the machine. The token in the address stops both. The Host check also stops DNS
rebinding, and the Origin check a request that another site forges.
"""

import secrets
from dataclasses import dataclass, field

HOST = "127.0.0.1"

RESPONSE_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


@dataclass(frozen=True)
class Guard:
    """The address of one run of the server.

    Attributes:
        port: Where it listens.
        token: The random first part of every path.
    """

    port: int
    token: str = field(default_factory=lambda: secrets.token_urlsafe(24))

    @property
    def address(self) -> str:
        """What the user opens."""
        return f"http://{HOST}:{self.port}/{self.token}/"

    def reason_to_refuse(self, host: str, origin: str | None, path: str) -> str | None:
        """Why a request with these headers and this path is refused, or None if it is not."""
        if host.lower() not in self._hosts():
            return "This server answers only at the address that `compare edit` printed."
        if origin is not None and origin.lower() != f"http://{host.lower()}":
            return "This server answers only its own page."
        given = path.removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(given.encode(errors="replace"), self.token.encode()):
            return "Open the whole address that `compare edit` printed. Each run has a new one."
        return None

    def _hosts(self) -> list[str]:
        names = [HOST, "localhost"]
        hosts = [f"{name}:{self.port}" for name in names]
        if self.port == 80:  # a browser leaves that port out
            hosts += names
        return hosts
