"""Trying one connection to its end. aiokafka reports any failure to sign in as a broker that cannot be reached."""

import asyncio
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from aiokafka import errors
from aiokafka.conn import AIOKafkaConnection, OAuthAuthenticator
from aiokafka.protocol.admin import SaslHandShakeRequest
from aiokafka.protocol.metadata import MetadataRequest

from stream.broker.connection import Connection
from stream.broker.tokens import NoToken
from stream.broker.trouble import BROKER_ERRORS, BrokerAway, BrokerRefused, describe

# The first two bytes of a TLS alert, which a client without TLS takes for the start of a reply's length.
_TLS_ALERT = 0x1503


async def knock(connection: Connection) -> None:
    """Raises BrokerAway if nothing answers, and BrokerRefused if we are turned away."""
    try:
        await _knock(connection)
    except BrokerRefused:
        # A token can be withdrawn before it expires.
        if not (connection.tokens and connection.tokens.forget()):
            raise
        await _knock(connection)


async def check_not_refused(connection: Connection) -> None:
    """Raises BrokerRefused if what looks like an outage is a password that has been changed, or the like."""
    with suppress(BrokerAway):
        await knock(connection)


async def _knock(connection: Connection) -> None:
    cause = ""
    for server in connection.servers:
        try:
            async with _opened(server, connection) as opened:
                # Until its first real request, a client that has not signed in is not turned away.
                await opened.send(MetadataRequest([]))
            return
        except NoToken as error:
            raise (BrokerRefused if error.lasting else BrokerAway)(error.reason) from None
        except (*BROKER_ERRORS, OSError) as error:
            if refusal := await _refusal(error, server, connection):
                raise BrokerRefused(refusal) from None
            cause = describe(error)
    raise BrokerAway(f"cannot reach the broker at {connection.broker}: {cause}")


async def _refusal(error: BaseException, server: str, connection: Connection) -> str | None:
    broker, below = f"the broker at {server}", error.__cause__ or error
    if isinstance(error, errors.SaslAuthenticationFailed):
        who = connection.sasl_username or connection.oauth_client_id or connection.oauth_provider
        return f"{broker} refused the SASL sign-in of {who}: {error.args[0]}"
    if isinstance(error, errors.UnsupportedSaslMechanismError):
        offered = await _mechanisms(server, connection)
        return f"{broker} refused the SASL sign-in: it takes {offered or 'others'}, not {connection.mechanism}"
    if isinstance(error, errors.IllegalSaslStateError):
        return f"{broker} refused the SASL sign-in: it takes none on this port"
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"the certificate of {broker} is not trusted: {error.verify_message}"
    if isinstance(below, ssl.SSLError) and any(word in (below.reason or "") for word in ("CERTIFICATE", "UNKNOWN_CA")):
        if connection.tls_cert:
            return f"{broker} refused the client certificate {connection.tls_cert} ({below.reason})"
        return f"{broker} needs a client certificate: give --tls-cert and --tls-key"
    if isinstance(below, asyncio.IncompleteReadError) and (below.expected or 0) >> 16 == _TLS_ALERT:
        return f"{broker} needs TLS: give --tls or --tls-ca"
    hung_up = isinstance(error, errors.KafkaConnectionError)
    if hung_up and not connection.mechanism and (offered := await _mechanisms(server, connection)):
        return f"{broker} needs a SASL sign-in, with {offered}"
    return None


async def _mechanisms(server: str, connection: Connection) -> str:
    """Those that a listener offers, if it says."""
    without_sasl = "SSL" if connection.ssl_context else "PLAINTEXT"
    with suppress(*BROKER_ERRORS, OSError):
        async with _opened(server, connection, security_protocol=without_sasl) as opened:
            reply = await opened.send(SaslHandShakeRequest(connection.mechanism or "PLAIN"))
            return " or ".join(sorted(reply.enabled_mechanisms))
    return ""


@asynccontextmanager
async def _opened(server: str, connection: Connection, **changes: str) -> AsyncIterator[Any]:
    host, port = server.rsplit(":", 1)
    opened = AIOKafkaConnection(host.strip("[]"), int(port), request_timeout_ms=5000, **connection.security() | changes)
    opened.authenticator_oauth = lambda: _HeedsRefusal(sasl_oauth_token_provider=connection.tokens)
    try:
        await opened.connect()
        yield opened
    finally:
        opened.close()


class _HeedsRefusal(OAuthAuthenticator):  # type: ignore[misc]
    """A broker answers a bad token with its reason and no error code (RFC 7628), which aiokafka takes for success."""

    async def step(self, payload: bytes | None) -> Any:
        if payload:
            raise errors.SaslAuthenticationFailed(f"it did not accept the token: {payload.decode(errors='replace')}")
        return await super().step(payload)
