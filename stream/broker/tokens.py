"""Tokens for SASL OAUTHBEARER: from an OAuth 2.0 issuer by client credentials, or from the user's own function."""

import asyncio
import inspect
import re
import ssl
import threading
import time
import urllib.error
import urllib.request
from base64 import b64encode
from collections.abc import Callable
from http.client import HTTPException
from pkgutil import resolve_name
from typing import Any
from urllib.parse import quote_plus, urlencode, urlsplit

import orjson
from aiokafka.abc import AbstractTokenProvider
from aiokafka.errors import KafkaError

from models.errors import TrueupError

_ANSWER_SECONDS = 8
_REPLY_BYTES = 1 << 20
# Taken as the life of a token whose issuer gives none.
_UNKNOWN_LIFE_SECONDS = 60
_RENEW_AFTER = 0.8
_THIS_MACHINE = ("127.0.0.1", "::1", "localhost")


class NoToken(KafkaError):  # type: ignore[misc]
    """A KafkaError, because any other kind would end aiokafka's background tasks for good."""

    retriable = True

    def __init__(self, reason: str, lasting: bool = False) -> None:
        super().__init__(reason)
        self.reason, self.lasting = reason, lasting


class Tokens(AbstractTokenProvider):  # type: ignore[misc]
    """Asked at each new connection, from more than one thread."""

    def __init__(self, extensions: str | None) -> None:
        pairs = [pair.strip().partition("=")[::2] for pair in extensions.split(",")] if extensions else []
        if not all(re.fullmatch("[A-Za-z]+", name) and re.fullmatch("[ -~]+", value) for name, value in pairs):
            raise TrueupError("--oauth-extensions: must be NAME=VALUE, or several with commas between")
        self._extensions = dict(pairs)

    def extensions(self) -> dict[str, str]:
        return self._extensions

    def forget(self) -> bool:
        """Drop the token in hand. Returns whether there was one."""
        return False


class FromFunction(Tokens):
    def __init__(self, name: str, extensions: str | None) -> None:
        super().__init__(extensions)
        self._flag = f"--oauth-provider {name}"
        try:
            self._function: Callable[[], Any] = resolve_name(name)
        except Exception as error:
            raise TrueupError(
                f"{self._flag}: cannot be loaded ({type(error).__name__}: {error}). "
                "It must be MODULE:FUNCTION, with the module installed or on PYTHONPATH."
            ) from None
        if not callable(self._function):
            raise TrueupError(f"{self._flag}: must be MODULE:FUNCTION")

    async def token(self) -> str:
        try:
            async with asyncio.timeout(_ANSWER_SECONDS):
                found = await asyncio.to_thread(self._function)
                found = await found if inspect.isawaitable(found) else found
        except Exception as error:
            raise NoToken(f"{self._flag} gave no token ({type(error).__name__}: {error})") from None
        return _checked(found, f"{self._flag} must return the token alone, as a string")


class FromIssuer(Tokens):
    """The client credentials grant (RFC 6749, section 4.4)."""

    def __init__(
        self, url: str, client_id: str, secret: str, scope: str | None, trust: ssl.SSLContext, extensions: str | None
    ) -> None:
        super().__init__(extensions)
        is_local = _checked_host(url) in _THIS_MACHINE
        self._url, self._client_id, self._secret = url, client_id, secret
        self._issuer = f"the token issuer at {url.partition('?')[0]}"
        self._form = urlencode({"grant_type": "client_credentials"} | ({"scope": scope} if scope else {})).encode()
        self._opener = urllib.request.build_opener(
            urllib.request.ProxyHandler({} if is_local else None),
            urllib.request.HTTPSHandler(context=trust),
            _NoRedirects,
        )
        self._lock = threading.Lock()
        self._token, self._renew_at, self._expires_at = "", 0.0, 0.0

    async def token(self) -> str:
        return await asyncio.to_thread(self._current)

    def forget(self) -> bool:
        had_one, self._renew_at, self._expires_at = bool(self._expires_at), 0.0, 0.0
        return had_one

    def _current(self) -> str:
        with self._lock:
            now = time.monotonic()
            if now >= self._renew_at:
                try:
                    self._token, life = self._ask()
                    self._renew_at, self._expires_at = now + _RENEW_AFTER * life, now + life
                except NoToken:
                    if time.monotonic() >= self._expires_at:
                        raise
                    self._renew_at = min(time.monotonic() + _ANSWER_SECONDS, self._expires_at)
            return self._token

    def _ask(self) -> tuple[str, float]:
        """A token, and the seconds that it lasts."""
        basic = b64encode(f"{quote_plus(self._client_id)}:{quote_plus(self._secret)}".encode()).decode()
        headers = {"Authorization": f"Basic {basic}", "Accept": "application/json"}
        try:
            try:
                reply = self._opener.open(urllib.request.Request(self._url, self._form, headers), None, _ANSWER_SECONDS)
            except urllib.error.HTTPError as refusal:
                reply = refusal
            with reply:
                status, fields = reply.status, _fields(reply.read(_REPLY_BYTES))
        except (OSError, HTTPException) as error:
            cause = error.reason if isinstance(error, urllib.error.URLError) else error
            if isinstance(cause, ssl.SSLCertVerificationError):
                untrusted = f"the certificate of {self._issuer} is not trusted: {cause.verify_message}. See --oauth-ca."
                raise NoToken(untrusted, lasting=True) from None
            raise NoToken(f"cannot reach {self._issuer}: {cause}") from None
        if status != 200:
            words = [f"HTTP {status}", *(str(fields[key]) for key in ("error", "error_description") if key in fields)]
            said = ", ".join(words).replace(self._secret, "***")[:400]
            if status >= 500 or status in (408, 429):
                raise NoToken(f"{self._issuer} failed: {said}")
            raise NoToken(f"{self._issuer} refused client {self._client_id}: {said}", lasting=True)
        token = _checked(fields.get("access_token"), f"{self._issuer} sent no access_token: check --oauth-token-url")
        try:
            return token, float(fields["expires_in"])
        except (KeyError, TypeError, ValueError):
            return token, _UNKNOWN_LIFE_SECONDS


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """The secret goes only where the user said."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


def _checked_host(url: str) -> str:
    try:
        parts = urlsplit(url)
        is_private = parts.scheme == "https" or (parts.scheme == "http" and parts.hostname in _THIS_MACHINE)
        if is_private and parts.hostname and parts.port != 0 and "@" not in parts.netloc and _is_one_word(url):
            return parts.hostname
    except ValueError:
        pass
    # The value is not repeated: it may hold a password.
    raise TrueupError("--oauth-token-url: must be an https:// address with no user name (http:// only on this machine)")


def _is_one_word(text: str) -> bool:
    return bool(re.fullmatch("[!-~]+", text))


def _checked(token: object, complaint: str) -> str:
    if isinstance(token, str) and _is_one_word(token.strip()):
        return token.strip()
    raise NoToken(complaint, lasting=True)


def _fields(body: bytes) -> dict[str, Any]:
    try:
        found = orjson.loads(body)
    except ValueError:
        return {}
    return found if isinstance(found, dict) else {}
