"""How many brokers must hold a record."""

from dataclasses import dataclass

from models.errors import TrueupError

REPLICAS = 3
MIN_IN_SYNC = 2


@dataclass(frozen=True)
class Durability:
    """What the operator asked for. None leaves it to us."""

    replicas: int | None = None
    min_in_sync: int | None = None

    def __post_init__(self) -> None:
        if self.wanted_in_sync > self.wanted_replicas:
            raise TrueupError(
                f"--min-insync-replicas {self.min_in_sync} is more than the {self.wanted_replicas} of --replicas, "
                "so nothing could be written"
            )

    @property
    def wanted_replicas(self) -> int:
        return self.replicas or REPLICAS

    @property
    def wanted_in_sync(self) -> int:
        return self.in_sync_of(self.wanted_replicas)

    def in_sync_of(self, replicas: int) -> int:
        return self.min_in_sync or min(MIN_IN_SYNC, replicas)
