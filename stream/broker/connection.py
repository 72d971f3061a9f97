"""Where the broker is, and how to sign in to it."""

import re
import ssl
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from models.errors import TrueupError

SASL_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")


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

    @property
    def servers(self) -> list[str]:
        return [server.strip() for server in self.broker.split(",")]

    @cached_property
    def ssl_context(self) -> ssl.SSLContext | None:
        if not (self.tls or self.tls_ca or self.tls_cert):
            return None
        reading = self.tls_ca
        try:
            context = ssl.create_default_context(cafile=self.tls_ca)
            if reading := self.tls_cert:
                context.load_cert_chain(self.tls_cert, self.tls_key, password="")
        except OSError as error:
            raise TrueupError(f"{reading}: cannot be used for TLS: {error.strerror}") from None
        return context

    def security(self) -> dict[str, Any]:
        """Arguments for any aiokafka client."""
        transport = "SSL" if self.ssl_context else "PLAINTEXT"
        return {
            "security_protocol": transport if self.sasl_username is None else f"SASL_{transport}",
            "ssl_context": self.ssl_context,
            "sasl_mechanism": self.sasl_mechanism,
            "sasl_plain_username": self.sasl_username,
            "sasl_plain_password": self.sasl_password,
        }
