import asyncio
from types import SimpleNamespace

import pytest
import trustme

from stream.broker import tokens
from stream.broker.connection import Connection
from stream.broker.tokens import NoToken
from tests.support.command_line import run
from tests.support.token_issuer import token_issuer

# Only ever a field of a Connection. Nothing dials it.
BROKER = "broker.invalid:9092"


@pytest.fixture
def issuer():
    with token_issuer() as started:
        yield started


def token(connection):
    return asyncio.run(connection.tokens.token())


def failure(**security):
    with pytest.raises(NoToken) as raised:
        token(Connection(BROKER, **security))
    return raised.value


def test_a_token_is_reused_renewed_early_and_kept_while_the_issuer_is_down(issuer, monkeypatch):
    clock = SimpleNamespace(now=1000, monotonic=lambda: clock.now)
    monkeypatch.setattr(tokens, "time", clock)
    connection = Connection(BROKER, **issuer.security, oauth_scope="kafka bill", oauth_extensions="cluster=a-1, pool=b")
    first = token(connection)
    assert issuer.forms == [{"grant_type": "client_credentials", "scope": "kafka bill"}]
    assert connection.tokens.extensions() == {"cluster": "a-1", "pool": "b"}
    clock.now += 479
    assert token(connection) == first
    clock.now += 2
    assert token(connection) == issuer.tokens[1] != first
    issuer.answer = 503, b"down"
    clock.now += 599
    assert (token(connection), len(issuer.forms)) == (issuer.tokens[1], 3)
    clock.now += 2
    with pytest.raises(NoToken, match="HTTP 503"):
        token(connection)
    assert issuer.secret not in repr(connection)


@pytest.mark.parametrize(
    ("answer", "words", "lasting"),
    [
        ((400, {"error": "invalid_scope"}), "HTTP 400, invalid_scope", True),
        ((302, b""), "HTTP 302", True),
        ((200, b"<html>Sign in</html>"), "sent no access_token", True),
        ((200, ["a"]), "sent no access_token", True),
        ((200, {"access_token": "a\x01b"}), "sent no access_token", True),
        ((429, b""), "failed: HTTP 429", False),
        ((500, b"\xff"), "failed: HTTP 500", False),
    ],
)
def test_an_issuers_answer_is_quoted_and_judged(issuer, answer, words, lasting):
    issuer.answer = answer
    error = failure(**issuer.security)
    assert (words in error.reason, error.lasting, len(issuer.forms)) == (True, lasting, 1), error.reason


def test_a_wrong_secret_lasts_and_is_not_shown_and_an_absent_issuer_is_waited_for():
    with token_issuer() as issuer:
        error = failure(**issuer.security | {"oauth_client_secret": "wrong-pony-3"})
        assert error.lasting
        assert error.reason.endswith(f"client {issuer.client}: HTTP 401, invalid_client, *** is not the secret")
    error = failure(**issuer.security)
    assert (error.lasting, f"cannot reach the token issuer at {issuer.url}" in error.reason) == (False, True)


def test_an_issuers_certificate_is_checked(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with token_issuer(authority) as issuer:
        error = failure(**issuer.security)
        assert (error.lasting, "is not trusted" in error.reason, issuer.forms) == (True, True, [])
        assert token(Connection(BROKER, **issuer.security, oauth_ca=tmp_path / "ca.pem")) == issuer.tokens[0]


def test_a_provider_is_any_function_that_returns_a_token(tmp_path, monkeypatch):
    (tmp_path / "site_tokens.py").write_text(
        "def plain(): return 'a.b.c\\n'\nasync def later(): return 'd.e.f'\n"
        "def pair(): return 'a.b.c', 900\ndef broken(): raise OSError('no vault')\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    found = [token(Connection(BROKER, oauth_provider=f"site_tokens:{name}")) for name in ("plain", "later")]
    assert found == ["a.b.c", "d.e.f"]
    pair, broken = (failure(oauth_provider=f"site_tokens:{name}") for name in ("pair", "broken"))
    assert (pair.lasting, "must return the token alone" in pair.reason) == (True, True)
    assert (broken.lasting, "OSError: no vault" in broken.reason) == (False, True)


CLIENT = "--oauth-client-id a --oauth-client-secret hidden"


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--sasl-mechanism oauthbearer", "OAUTHBEARER needs either"),
        (CLIENT, "OAUTHBEARER needs either"),
        (f"{CLIENT} --oauth-token-url https://MOCK --oauth-provider os:getcwd", "OAUTHBEARER needs either"),
        (f"{CLIENT} --oauth-token-url ftp://MOCK/token", "must be an https:// address"),
        (f"{CLIENT} --oauth-token-url https://a:hidden@MOCK/token", "must be an https:// address"),
        (f"{CLIENT} --oauth-token-url https://127.0.0.1:port/token", "must be an https:// address"),
        (f"{CLIENT} --oauth-token-url https://MOCK --oauth-ca absent.pem", "absent.pem: cannot be used"),
        ("--oauth-provider absent_module:token", "cannot be loaded (ModuleNotFoundError"),
        ("--oauth-provider os", "must be MODULE:FUNCTION"),
        ("--oauth-provider os:getcwd --oauth-extensions cluster", "must be NAME=VALUE"),
        ("--oauth-provider os:getcwd --sasl-username a --sasl-password hidden", "not both"),
    ],
)
def test_bad_flags_are_refused_before_anything_is_sent(issuer, tmp_path, flags, complaint):
    mock = f"127.0.0.1:{issuer.server_port}"
    done = run("export", "--broker", mock, "--out", tmp_path / "out", *flags.replace("MOCK", mock).split())
    assert not issuer.forms
    assert (done.returncode, complaint in done.stderr, "hidden" in done.stderr) == (2, True, False), done.stderr


def test_a_secret_crosses_a_network_only_under_tls(issuer, monkeypatch):
    monkeypatch.setattr(tokens, "_THIS_MACHINE", ())
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in issuer.security.items()]
    done = run("publish", "absent.jsonl", "--broker", f"127.0.0.1:{issuer.server_port}", *flags)
    assert (done.returncode, "must be an https:// address" in done.stderr, issuer.forms) == (2, True, [])
