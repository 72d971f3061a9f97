"""Users' text, made safe to show."""

import re

# Control characters, line and paragraph separators, marks of direction, and code points that are no character.
_UNSAFE = re.compile(r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def one_line(text: str) -> str:
    """Escape whatever could start a line, steer a terminal or turn the text around."""
    return _UNSAFE.sub(lambda found: ascii(found.group())[1:-1], text)
