"""What makes a member of a solution keep to its declaration."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from .._support.declarations import QUANTITIES
from .._support.errors import ExactcoalError, as_attribute_error

Member = TypeVar("Member", bound=Callable[..., Any])


def declared(member: Member) -> Member:
    """Refuses the quantity of this name for a solution that lacks what it needs."""
    needs_lineages = QUANTITIES[member.__name__].needs_lineages

    @wraps(member)
    def checked(solution: Any, *arguments: Any, **options: Any) -> Any:
        if not solution._has_lineages:
            solution._process.plan.require_lineages(member.__name__)
        return member(solution, *arguments, **options)

    return cast(Member, checked) if needs_lineages else member


def attribute(member: Member) -> Member:
    """For a property: a solution that refuses it does not have it."""

    @wraps(member)
    def read(solution: Any) -> Any:
        try:
            return member(solution)
        except ExactcoalError as error:
            raise as_attribute_error(error) from None

    return cast(Member, read)
