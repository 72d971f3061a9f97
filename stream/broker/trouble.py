"""What can go wrong with a broker, in plain words, and whether waiting can help."""

import ssl

from aiokafka import TopicPartition, errors

from models.errors import TrueupError


class BrokerAway(TrueupError):
    """The broker cannot be reached now. It may be later."""


class PartitionAway(BrokerAway):
    """One partition could not be read or written, though we tried for `waited` seconds."""

    def __init__(self, message: str, waited: float) -> None:
        super().__init__(message)
        self.waited = waited


class BrokerRefused(TrueupError):
    """Trying again cannot help: somebody must change a permission, a password or a setting."""


class NotAllowed(BrokerRefused):
    """The user lacks a permission."""


# Raised by any call to a broker that is in trouble.
BROKER_ERRORS = (errors.KafkaError, TimeoutError, ConnectionError, BrokerAway)

_TOO_FEW_REPLICAS = "fewer of its replicas are in sync than min.insync.replicas asks"
_CAUSES: dict[type[BaseException], str] = {
    TimeoutError: "it did not answer in time",
    errors.RequestTimedOutError: "it did not answer in time",
    ConnectionRefusedError: "the connection was refused",
    errors.NodeNotReadyError: "no connection could be made to the broker that has it",
    errors.NotEnoughReplicasError: _TOO_FEW_REPLICAS,
    errors.NotEnoughReplicasAfterAppendError: _TOO_FEW_REPLICAS,
    errors.LeaderNotAvailableError: "no broker leads the partition",
    errors.NotLeaderForPartitionError: "no broker leads the partition",
    errors.UnknownTopicOrPartitionError: "the broker has no such topic or partition",
}


def describe(error: BaseException) -> str:
    for kind, cause in _CAUSES.items():
        if isinstance(error, kind):
            return cause
    if isinstance(error, errors.KafkaConnectionError | ConnectionResetError | ssl.SSLError):
        detail = str(error) or type(error).__name__
        return f"the connection failed or was closed; if the broker is up, check the TLS and SASL settings ({detail})"
    return str(error) or type(error).__name__


def not_allowed(operation: str, resource: str) -> NotAllowed:
    return NotAllowed(f"the broker refused: this user lacks the {operation} permission on {resource}")


def listed(names: list[str]) -> str:
    return f"topic{'s' if len(names) > 1 else ''} {', '.join(names)}"


def read_refusal(error: errors.TopicAuthorizationFailedError) -> BrokerRefused:
    """aiokafka gives a topic, a partition or a set of topics."""
    (given,) = error.args
    names = [given.topic] if isinstance(given, TopicPartition) else [given] if isinstance(given, str) else list(given)
    return not_allowed("Read", listed(sorted(names)))


def group_refusal(error: BaseException, group: str, session_timeout: float) -> BrokerRefused | None:
    """What an error means to a member of a consumer group, if it will last."""
    if isinstance(error, errors.GroupAuthorizationFailedError):
        return not_allowed("Read", f"group {group}")
    if isinstance(error, errors.TopicAuthorizationFailedError):
        return read_refusal(error)
    if isinstance(error, errors.InvalidSessionTimeoutError):
        return BrokerRefused(
            f"the broker refused --session-timeout {session_timeout:g}: it must lie between the broker's "
            "group.min.session.timeout.ms (6 seconds, unless changed) and its group.max.session.timeout.ms"
        )
    if isinstance(error, errors.InconsistentGroupProtocolError):
        return BrokerRefused(
            f"the broker refused: group {group} is in use by a program that is not a trueup worker. "
            "Give that program a group of its own."
        )
    return None
