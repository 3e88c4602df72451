"""What a shared server allows. The settings are environment variables, or secrets on the Cloud."""

import os
from contextlib import suppress
from pathlib import Path

from starlette.formparsers import MultiPartParser

from imputers.errors import InputError

_MB = 1_000_000
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ASSUMED_MEMORY = 8_000 * _MB  # where the system does not say, as on Windows


def keep_uploads_in_memory() -> None:
    """Streamlit's web server would spool any upload over 1 MB to a temporary file."""
    MultiPartParser.spool_max_size = 0


def workers() -> int:
    """How many jobs run at once, for all visitors together."""
    return _setting("IMPUTELAB_WORKERS") or 2


def memory_budget() -> int:
    """The bytes that running jobs may need together. By default, half of what there is."""
    return _setting("IMPUTELAB_MEMORY_MB") * _MB or _machine_memory() // 2


def check_memory(needed: float, what: str, remedy: str) -> None:
    """Refuse work up front, since running out of memory would end everyone's visit."""
    if needed > memory_budget():
        raise InputError(
            f"{what} would need about {needed / _MB:,.0f} MB of memory, and this server allows "
            f"{memory_budget() / _MB:,.0f} MB. {remedy}, or run ImputeLab on your own computer. "
            "Whoever runs the server can raise the setting IMPUTELAB_MEMORY_MB."
        )


def _setting(name: str) -> int:
    text = os.environ.get(name, "").strip()
    if text and not (text.isdecimal() and int(text) > 0):
        raise InputError(
            f'The server\'s setting {name} must be a whole number above 0, not "{text}".'
        )
    return int(text or 0)


def _machine_memory() -> int:
    sizes = []
    with suppress(AttributeError, OSError, ValueError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(Path(path).read_text()))
    return min(sizes, default=_ASSUMED_MEMORY)
