"""What every event has, and how a type of event is declared. All else takes what it needs from the declaration."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field

from models.fields import Flag, Revision, Unit

OTHER_TOPIC = "market"

_OWNER_FIELDS = ("resource", "pnode", "zone")
# What may set one series apart from another of the same owner.
_SERIES_FIELDS = {*_OWNER_FIELDS, "start", "minutes", "market", "product", "verified"}


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class Event(Frozen):
    # The input topic that `publish` sends it to.
    topic: ClassVar[str] = OTHER_TOPIC
    # Fields that are checked, but are not content: two events that differ only in these are the same.
    for_information: ClassVar[tuple[str, ...]] = ()
    # In the stream, it takes effect only once all that was sent before it has been stored, or has been posted too.
    waits_until: ClassVar[Literal["stored", "posted"] | None] = None

    # For a series whose key has no `minutes`: how long each of its facts lasts.
    fixed_minutes: ClassVar[int] = 60
    # For a resource's series: a day that has it has a statement, whatever else it lacks.
    gives_statement: ClassVar[bool] = False

    type: str
    revision: Revision = Field(0, description="The highest revision of a key holds, whatever the order of arrival.")
    void: Flag = Field(False, description="Withdraws the fact. A void needs only the key.")

    def _fill(self, field: str, value: object) -> None:
        """Fill in a default that depends on other fields, so that giving it or not is the same content."""
        if self.__dict__[field] is None:
            self.__dict__[field] = value


@dataclass(frozen=True)
class Declaration:
    name: str
    # The class of a void, and the class of a whole event.
    key: type[Event]
    whole: type[Event]

    @cached_property
    def key_fields(self) -> tuple[str, ...]:
        """The fields that, with `type`, identify a fact."""
        return tuple(name for name in self.key.model_fields if name not in Event.model_fields)

    @cached_property
    def content_fields(self) -> tuple[str, ...]:
        return tuple(name for name in self.whole.model_fields if name not in self.key.model_fields)

    @cached_property
    def owner_field(self) -> str | None:
        """Whose fact it is: a resource's, a node's or a zone's. None for the whole market's."""
        return next((name for name in _OWNER_FIELDS if name in self.key_fields), None)

    @cached_property
    def shape(self) -> Literal["series", "document", "market_wide"]:
        """A series has a value for each interval. A document's revision can move it to other days."""
        if self.owner_field is None:
            return "market_wide"
        return "series" if "start" in self.key_fields and _SERIES_FIELDS.issuperset(self.key_fields) else "document"

    @cached_property
    def units(self) -> dict[str, Unit]:
        """For each field that is one number or flag."""
        found = {name: _unit([*about.metadata, about.annotation]) for name, about in self.whole.model_fields.items()}
        return {name: unit for name, unit in found.items() if unit}


DECLARED: dict[str, Declaration] = {}

_Whole = TypeVar("_Whole", bound=Event)


def event_type(whole: type[_Whole]) -> type[_Whole]:
    """Declare a type of event. The class that it extends holds its key."""
    name = whole.model_fields["type"].default
    key: Any = whole.__base__
    DECLARED[name] = Declaration(name, key, whole)
    return whole


def fields_in(*units: Unit) -> set[str]:
    """The names of every type's fields that are in one of these units."""
    return {name for declared in DECLARED.values() for name, unit in declared.units.items() if unit in units}


def _unit(parts: list[Any]) -> Unit | None:
    """The unit of a plain or an optional field."""
    for part in parts:
        if isinstance(part, Unit):
            return part
        if type(None) in get_args(part):
            return _unit(list(getattr(get_args(part)[0], "__metadata__", ())))
    return None
