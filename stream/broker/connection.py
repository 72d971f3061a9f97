"""Where the broker is, and how to sign in to it."""

import re
import ssl
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from models.errors import TrueupError
from stream.broker.tokens import FromFunction, FromIssuer, Tokens

SASL_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER")


@dataclass(frozen=True)
class Connection:
    broker: str
    tls: bool = False
    tls_ca: Path | None = None
    tls_cert: Path | None = None
    tls_key: Path | None = None
    sasl_mechanism: str = "PLAIN"
    sasl_username: str | None = None
    sasl_password: str | None = field(default=None, repr=False)
    oauth_token_url: str | None = None
    oauth_client_id: str | None = None
    oauth_client_secret: str | None = field(default=None, repr=False)
    oauth_scope: str | None = None
    oauth_ca: Path | None = None
    oauth_extensions: str | None = None
    # MODULE:FUNCTION, in place of an issuer.
    oauth_provider: str | None = None

    def __post_init__(self) -> None:
        for server in self.servers:
            found = re.fullmatch(r"(?:[\w.-]+|\[[0-9a-fA-F:]+\]):(\d{1,5})", server, re.ASCII)
            if not found or not 0 < int(found[1]) < 65536:
                # The value is not repeated: a URL may hold a password.
                raise TrueupError("--broker: must be HOST:PORT, or several with commas between, such as 127.0.0.1:9092")
        if self.sasl_mechanism not in SASL_MECHANISMS:
            raise TrueupError(f"--sasl-mechanism: must be one of {', '.join(SASL_MECHANISMS)}")
        if (self.sasl_username is None) != (self.sasl_password is None):
            raise TrueupError("SASL needs both a user name and a password (--sasl-username, TRUEUP_SASL_PASSWORD)")
        if self.tls_key and not self.tls_cert:
            raise TrueupError("--tls-key: needs --tls-cert")
        if self.tokens and (self.sasl_username is not None or self.sasl_mechanism.startswith("SCRAM")):
            raise TrueupError("sign in with a password (--sasl-username) or with OAUTHBEARER (--oauth-*), not both")

    @property
    def mechanism(self) -> str | None:
        """None without SASL."""
        return "OAUTHBEARER" if self.tokens else None if self.sasl_username is None else self.sasl_mechanism

    @property
    def secret(self) -> str | None:
        """What no log may show."""
        return self.sasl_password or self.oauth_client_secret

    @cached_property
    def tokens(self) -> Tokens | None:
        url, client, secret = self.oauth_token_url, self.oauth_client_id, self.oauth_client_secret
        has_issuer = any((url, client, secret, self.oauth_scope, self.oauth_ca))
        if self.oauth_provider and not has_issuer:
            return FromFunction(self.oauth_provider, self.oauth_extensions)
        if url and client and secret and not self.oauth_provider:
            return FromIssuer(url, client, secret, self.oauth_scope, _trusting(self.oauth_ca), self.oauth_extensions)
        if has_issuer or self.oauth_extensions or self.sasl_mechanism == "OAUTHBEARER":
            raise TrueupError(
                "OAUTHBEARER needs either --oauth-token-url, --oauth-client-id and TRUEUP_OAUTH_CLIENT_SECRET, "
                "or --oauth-provider"
            )
        return None

    @property
    def servers(self) -> list[str]:
        return [server.strip() for server in self.broker.split(",")]

    @cached_property
    def ssl_context(self) -> ssl.SSLContext | None:
        if not (self.tls or self.tls_ca or self.tls_cert):
            return None
        context = _trusting(self.tls_ca)
        if self.tls_cert:
            try:
                context.load_cert_chain(self.tls_cert, self.tls_key, password="")
            except OSError as error:
                files = f"{self.tls_cert} with {self.tls_key}" if self.tls_key else self.tls_cert
                raise TrueupError(f"{files}: cannot be used for TLS: {error.strerror}") from None
        return context

    def security(self) -> dict[str, Any]:
        """Arguments for any aiokafka client."""
        transport = "SSL" if self.ssl_context else "PLAINTEXT"
        return {
            "security_protocol": f"SASL_{transport}" if self.mechanism else transport,
            "ssl_context": self.ssl_context,
            "sasl_mechanism": self.mechanism or "PLAIN",
            "sasl_oauth_token_provider": self.tokens,
            "sasl_plain_username": self.sasl_username,
            "sasl_plain_password": self.sasl_password,
        }


def _trusting(authorities: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=authorities)
    except OSError as error:
        raise TrueupError(f"{authorities}: cannot be used for TLS: {error.strerror}") from None
