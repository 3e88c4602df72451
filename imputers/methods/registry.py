"""Every method, by name."""

from collections.abc import Mapping
from types import MappingProxyType

from imputers.contract.entry import Method
from imputers.errors import InputError, listing
from imputers.methods import (
    bayesmetab,
    constant,
    detection,
    forest,
    gsimp,
    knn,
    lowrank,
    mice,
    ppca,
    qrilc,
    robust,
)

_FAMILIES = (
    detection,
    constant,
    knn,
    lowrank,
    ppca,
    forest,
    mice,
    qrilc,
    gsimp,
    bayesmetab,
    robust,
)

METHODS: Mapping[str, Method] = MappingProxyType(
    {method.name: method for family in _FAMILIES for method in family.ENTRIES}
)


def lookup(name: object) -> Method:
    """The entry of that name, or an error that lists the names."""
    if not isinstance(name, str) or name not in METHODS:
        raise InputError(
            f'There is no method "{name}". Allowed: {listing(["auto", *METHODS], None)}.'
        )
    return METHODS[name]
