"""Errors name keywords in backticks. The dock and the command have names of their own for them."""

import re
from collections.abc import Mapping


def reworded(text: str, names: Mapping[str, str]) -> str:
    return re.sub(r"`(\w+)`", lambda match: names.get(match[1], match[0]), text)
