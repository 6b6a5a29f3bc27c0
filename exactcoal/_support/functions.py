"""Users' own functions: called with a clear error, and sent to other processes whatever they are."""

from collections.abc import Callable
from typing import Any

import cloudpickle

from .errors import ExactcoalError, InvalidValue, shown


def called(function: Callable[..., Any], name: str, *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except ExactcoalError:
        raise
    except Exception as error:
        given = ", ".join(map(shown, arguments))
        raise InvalidValue(f"{name}({given}) raised {type(error).__name__}: {error}") from error


class HoldsFunction:
    """For an immutable object that is made from `_function` and these options."""

    _function: Callable[..., Any]

    def _options(self) -> dict[str, Any]:
        return {}

    def __reduce__(self) -> tuple:
        return _unpickled, (type(self), cloudpickle.dumps(self._function), self._options())

    def __deepcopy__(self, memo: dict) -> Any:
        return self

    def __copy__(self) -> Any:
        return self


def _unpickled(cls: type, function: bytes, options: dict[str, Any]) -> Any:
    return cls(cloudpickle.loads(function), **options)
