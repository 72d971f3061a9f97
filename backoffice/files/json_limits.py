"""Checking JSON's depth and numbers ahead of the parser, which such input can crash."""

import re
from itertools import accumulate

from backoffice.files.limits import MAX_DEPTH, MAX_DIGITS, PastLimit

_DIGITS_AS_ZERO = bytes.maketrans(b"123456789E", b"000000000e")
_LONG_EXPONENT = re.compile(rb"e[+-]?0{10}")
_STEPS = {ord("["): 1, ord("{"): 1, ord("]"): -1, ord("}"): -1}
_NOT_BRACKETS = bytes(byte for byte in range(256) if byte not in _STEPS)


class JsonLimits:
    """Give it each chunk of a file in turn."""

    def __init__(self, name: str) -> None:
        self._name, self._depth, self._in_string = name, 0, False
        self._escape = self._tail = b""

    def check(self, chunk: bytes) -> None:
        syntax = self._outside_strings(chunk)
        numbers = self._tail + syntax.translate(_DIGITS_AS_ZERO)
        self._tail = numbers[-MAX_DIGITS:]
        if b"0" * (MAX_DIGITS + 1) in numbers or _LONG_EXPONENT.search(numbers):
            raise PastLimit(self._name, "has a number that is too long", MAX_DIGITS, "digits")
        depths = list(accumulate(map(_STEPS.__getitem__, syntax.translate(None, _NOT_BRACKETS)), initial=self._depth))
        if max(depths) > MAX_DEPTH:
            raise PastLimit(self._name, "is nested too deeply", MAX_DEPTH, "levels")
        self._depth = depths[-1]

    def _outside_strings(self, chunk: bytes) -> bytes:
        text = (self._escape + chunk).replace(b"\\\\", b"").replace(b'\\"', b"")
        self._escape = b"\\" if text.endswith(b"\\") else b""
        parts = text.split(b'"')
        outside = parts[1::2] if self._in_string else parts[::2]
        self._in_string ^= len(parts) % 2 == 0
        return b"".join(outside)
