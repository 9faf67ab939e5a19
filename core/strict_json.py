"""Results as JSON that any parser reads."""

import math
from typing import Any


def without_nan(value: Any) -> Any:
    """With None for NaN and infinity, which JSON does not have."""
    if isinstance(value, dict):
        return {key: without_nan(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [without_nan(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
