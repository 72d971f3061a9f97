"""One Kafka node with an authorizer and each way of signing in, for all the security tests to share.

Take it from the `secure_kafka` fixture. A new user may do nothing until `grant`; `address` is a superuser's way in.
"""

import asyncio
import hashlib
import os
import time
import uuid
from dataclasses import dataclass

import trustme
from aiokafka import errors
from aiokafka.conn import create_conn
from aiokafka.protocol.admin import CreateAclsRequest, DeleteAclsRequest, DescribeAclsRequest
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.types import CompactArray, CompactBytes, CompactString, Int8, Int16, Int32, Schema, TaggedFields
from cryptography.hazmat.primitives import serialization

from stream.broker.connection import Connection
from stream.broker.embedded import HOST
from tests.support.brokers import KafkaNode, quiet_port

# The numbers of Kafka's protocol.
_RESOURCES = {"topic": 2, "group": 3, "cluster": 4}
_OPERATIONS = {"All": 2, "Read": 3, "Write": 4, "Create": 5, "Describe": 8, "DescribeConfigs": 10}
_SCRAM = {"sha256": 1, "sha512": 2}
_LITERAL, _PREFIXED, _ALLOW, _DENY = 3, 4, 3, 2

PLAIN_USER, PLAIN_PASSWORD = "billing", "correct-horse-9"
MIN_SESSION_SECONDS = 2
BRIEF_SECONDS = 4


@dataclass(frozen=True)
class User:
    """`security` holds Connection's arguments, as Pipeline takes them; `env` gives the same to a command."""

    name: str
    address: str
    security: dict

    @property
    def connection(self):
        return Connection(self.address, **self.security)

    @property
    def env(self):
        return {f"TRUEUP_{name.upper()}": str(value) for name, value in self.security.items()}


class SecureKafka(KafkaNode):
    """Besides `address`, it listens with TLS at these:

    - `sasl_address`: PLAIN, SCRAM, and OAUTHBEARER with unsigned tokens, whose subject and expiry Kafka checks.
    - `brief_address`: SCRAM-SHA-512, where a client must sign in again every BRIEF_SECONDS.
    - `certificate_address`: a client certificate, whose common name is the user.
    """

    def __init__(self, dir):
        dir.mkdir(parents=True, exist_ok=True)
        self.authority, self.ca = trustme.CA(), dir / "ca.pem"
        self.authority.cert_pem.write_to_path(self.ca)
        (dir / "broker.pem").write_bytes(_as_pkcs8(self.authority.issue_cert(HOST)))
        self.sasl_address, self.brief_address, self.certificate_address = (f"{HOST}:{quiet_port()}" for _ in range(3))
        listeners = (
            f"PLAINTEXT://{HOST}:{{port}},SASL://{self.sasl_address},BRIEF://{self.brief_address},"
            f"CERTIFICATE://{self.certificate_address}"
        )
        modules = "sasl.jaas.config=org.apache.kafka.common.security"
        super().__init__(
            dir,
            f"listeners={listeners}",
            f"advertised.listeners={listeners}",
            "listener.security.protocol.map="
            "PLAINTEXT:PLAINTEXT,CONTROLLER:PLAINTEXT,SASL:SASL_SSL,BRIEF:SASL_SSL,CERTIFICATE:SSL",
            "authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users=User:ANONYMOUS",
            f"group.min.session.timeout.ms={MIN_SESSION_SECONDS * 1000}",
            "ssl.keystore.type=PEM",
            f"ssl.keystore.location={dir / 'broker.pem'}",
            "ssl.truststore.type=PEM",
            f"ssl.truststore.location={self.ca}",
            "ssl.principal.mapping.rules=RULE:.*CN=([^,]+).*/$1/,DEFAULT",
            "listener.name.certificate.ssl.client.auth=required",
            "listener.name.sasl.sasl.enabled.mechanisms=PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER",
            f'listener.name.sasl.plain.{modules}.plain.PlainLoginModule required user_{PLAIN_USER}="{PLAIN_PASSWORD}";',
            f"listener.name.sasl.scram-sha-256.{modules}.scram.ScramLoginModule required;",
            f"listener.name.sasl.scram-sha-512.{modules}.scram.ScramLoginModule required;",
            f"listener.name.sasl.oauthbearer.{modules}.oauthbearer.OAuthBearerLoginModule required "
            'unsecuredLoginStringClaim_sub="broker";',
            "listener.name.brief.sasl.enabled.mechanisms=SCRAM-SHA-512",
            f"listener.name.brief.scram-sha-512.{modules}.scram.ScramLoginModule required;",
            f"listener.name.brief.scram-sha-512.connections.max.reauth.ms={BRIEF_SECONDS * 1000}",
        )

    def user(self, mechanism="SCRAM-SHA-512", address=None):
        """A new user with a password."""
        name, password = f"user-{uuid.uuid4().hex[:8]}", uuid.uuid4().hex
        self.set_password(name, password)
        security = {"tls_ca": self.ca, "sasl_mechanism": mechanism, "sasl_username": name, "sasl_password": password}
        return User(name, address or self.sasl_address, security)

    def user_with_certificate(self, authority=None):
        name = f"user-{uuid.uuid4().hex[:8]}"
        issued = (authority or self.authority).issue_cert(f"{name}.test", common_name=name)
        cert, key = self.dir / f"{name}.pem", self.dir / f"{name}.key"
        issued.cert_chain_pems[0].write_to_path(cert)
        issued.private_key_pem.write_to_path(key)
        return User(name, self.certificate_address, {"tls_ca": self.ca, "tls_cert": cert, "tls_key": key})

    def set_password(self, name, password):
        """Returns once the password works."""
        for digest, mechanism in _SCRAM.items():
            salt = os.urandom(16)
            salted = hashlib.pbkdf2_hmac(digest, password.encode(), salt, 4096)
            ((_name, code, message, _tags),) = self._ask(_SetPassword(name, mechanism, 4096, salt, salted, {})).results
            assert not code, message
        connection = Connection(self.sasl_address, False, self.ca, None, None, "SCRAM-SHA-512", name, password)

        def works():
            try:
                return self._ask(None, connection)
            except errors.SaslAuthenticationFailed:
                return False

        _wait(works)

    def grant(self, user, operations, *, deny=False, **resource):
        """As in `grant(user.name, "Read Write", topic="a.*")` or `group="a.workers"`. A last `*` makes a prefix.

        With `deny`, it forbids them, whatever else is granted.
        """
        for rule in _rules(user, operations, deny, resource):
            ((code, message),) = self._ask(CreateAclsRequest(*rule)).creation_responses
            assert not code, message
            _wait(lambda rule=rule: self._ask(DescribeAclsRequest(*rule)).resources)

    def revoke(self, user, operations, *, deny=False, **resource):
        """Undo a `grant` with the same resource."""
        for rule in _rules(user, operations, deny, resource):
            ((_code, message, removed),) = self._ask(DeleteAclsRequest(*rule)).filter_responses
            assert removed, message or "there is no such permission"
            _wait(lambda rule=rule: not self._ask(DescribeAclsRequest(*rule)).resources)

    def grant_all(self, user, prefix):
        """Enough for any command on a prefix."""
        self.grant(user, "Read Write Create DescribeConfigs", topic=f"{prefix}*")
        self.grant(user, "Read", group=f"{prefix}*")

    def _ask(self, request, connection=None):
        connection = connection or Connection(self.address)

        async def ask():
            opened = await create_conn(HOST, int(connection.broker.rpartition(":")[2]), **connection.security())
            try:
                return await opened.send(request) if request else True
            finally:
                await opened.close()

        return asyncio.run(ask())


def _rules(user, operations, deny, resource):
    ((kind, name),) = resource.items()
    place = _RESOURCES[kind], name.removesuffix("*"), _PREFIXED if name.endswith("*") else _LITERAL
    return [(*place, f"User:{user}", "*", _OPERATIONS[each], _DENY if deny else _ALLOW) for each in operations.split()]


def _wait(condition):
    """The controller answers before the broker has applied the change."""
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "the broker did not apply the change"
        time.sleep(0.02)


def _as_pkcs8(issued):
    """Kafka reads no other form of key."""
    key = serialization.load_pem_private_key(issued.private_key_pem.bytes(), None)
    form = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    return key.private_bytes(*form) + issued.cert_chain_pems[0].bytes()


# AlterUserScramCredentials, which aiokafka lacks.
_TEXT, _TAGS = CompactString("utf-8"), ("tags", TaggedFields)


class _SetPasswordReply(Response):
    API_KEY, API_VERSION = 51, 0
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("results", CompactArray(("user", _TEXT), ("error_code", Int16), ("error_message", _TEXT), _TAGS)),
        _TAGS,
    )


class _SetPasswordFields(RequestStruct):
    API_KEY, API_VERSION, FLEXIBLE_VERSION, RESPONSE_TYPE = 51, 0, True, _SetPasswordReply
    SCHEMA = Schema(
        ("deletions", CompactArray(("name", _TEXT), ("mechanism", Int8), _TAGS)),
        (
            "upsertions",
            CompactArray(
                ("name", _TEXT),
                ("mechanism", Int8),
                ("iterations", Int32),
                ("salt", CompactBytes),
                ("salted_password", CompactBytes),
                _TAGS,
            ),
        ),
        _TAGS,
    )


class _SetPassword(Request[_SetPasswordFields]):
    API_KEY = 51

    def __init__(self, *upsertion):
        self._upsertion = upsertion

    def build(self, request_struct_class):
        return request_struct_class([], [self._upsertion], {})
