"""The options of every command that talks to a broker."""

from pathlib import Path
from typing import Annotated, Any

import typer

from backoffice.commands.options.groups import option_group

Prefix = Annotated[str, typer.Option(envvar="TRUEUP_PREFIX", help="Begins every topic's name.")]


def _option(name: str, description: str, metavar: str | None = None) -> Any:
    variable = "TRUEUP_" + name.upper().replace("-", "_")
    return typer.Option(f"--{name}", envvar=variable, help=description, metavar=metavar)


def _connection(
    broker: Annotated[str, _option("broker", "A Kafka broker, or several with commas between.", "HOST:PORT")],
    tls: Annotated[bool, _option("tls", "Connect with TLS. The other --tls options imply it.")] = False,
    tls_ca: Annotated[Path | None, _option("tls-ca", "Trust these certificates (PEM).", "FILE")] = None,
    tls_cert: Annotated[Path | None, _option("tls-cert", "A client certificate (PEM).", "FILE")] = None,
    tls_key: Annotated[Path | None, _option("tls-key", "Its key (PEM, not encrypted).", "FILE")] = None,
    sasl_mechanism: Annotated[
        str, _option("sasl-mechanism", "PLAIN, SCRAM-SHA-256, SCRAM-SHA-512 or OAUTHBEARER.")
    ] = "PLAIN",
    sasl_username: Annotated[str | None, _option("sasl-username", "Sign in with SASL as this user.")] = None,
    sasl_password: Annotated[
        str | None, _option("sasl-password", "Prefer the variable: other users can see a command line.")
    ] = None,
    oauth_token_url: Annotated[
        str | None, _option("oauth-token-url", "Sign in with OAUTHBEARER, with this issuer's tokens.", "URL")
    ] = None,
    oauth_client_id: Annotated[str | None, _option("oauth-client-id", "Who we are to the issuer.")] = None,
    oauth_client_secret: Annotated[str | None, _option("oauth-client-secret", "Prefer the variable.")] = None,
    oauth_scope: Annotated[str | None, _option("oauth-scope", "The scope to ask the issuer for.")] = None,
    oauth_ca: Annotated[Path | None, _option("oauth-ca", "Trust these for the issuer (PEM).", "FILE")] = None,
    oauth_extensions: Annotated[
        str | None, _option("oauth-extensions", "Sent to the broker with the token.", "NAME=VALUE,...")
    ] = None,
    oauth_provider: Annotated[
        str | None, _option("oauth-provider", "Take tokens from this function, not an issuer.", "MODULE:FUNCTION")
    ] = None,
) -> Any:
    from stream.broker.connection import Connection

    return Connection(
        broker,
        tls,
        tls_ca,
        tls_cert,
        tls_key,
        sasl_mechanism.upper(),
        sasl_username,
        sasl_password,
        oauth_token_url,
        oauth_client_id,
        oauth_client_secret,
        oauth_scope,
        oauth_ca,
        oauth_extensions,
        oauth_provider,
    )


with_connection = option_group("connection", _connection)
with_optional_connection = option_group("connection", _connection, needed=False)
