"""What Streamlit keeps of a visitor, and letting it go. All that leans on its insides is here."""

import asyncio
import logging
import time
from collections.abc import Mapping
from functools import cache
from typing import Any, cast

import streamlit as st
from starlette.formparsers import MultiPartException, MultiPartParser
from streamlit import config, runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx
from streamlit.runtime.state.common import user_key_from_element_id
from streamlit.runtime.uploaded_file_manager import UploadedFile

from imputers.ui.state import hosting, memory, process
from imputers.ui.state.jobs import log_fault

_SMALL_SERVER = 2_000 * hosting.MB
_UPLOAD_COPIES = 2.2  # the growing buffer, and the bytes that are read from it
_HANDING_OVER = 2.0  # seconds for a browser to ask for a download, or Streamlit to store an upload
_PLAIN = (int, float, str, bytes)

_last_download = 0.0


@cache
def prepare_server() -> None:
    # Streamlit's web server would spool any upload over 1 MB to a temporary file.
    MultiPartParser.spool_max_size = 0
    logging.getLogger("streamlit.error_util").addFilter(_without_text)
    if hosting.memory_budget() < _SMALL_SERVER:
        process.be_frugal()
    _claim_for_uploads()


def limit_uploads() -> None:
    """On every run, since Streamlit reads its settings again when their file changes."""
    if config.get_option("server.maxUploadSize") > (largest := hosting.largest_upload_mb()):
        config.set_option("server.maxUploadSize", largest)


def hide_faults() -> None:
    """A fault in a callback or a fragment is Streamlit's to show, and a host may tell it to."""
    if st.get_option("client.showErrorDetails") != "none":
        st.set_option("client.showErrorDetails", "none")


def _without_text(record: logging.LogRecord) -> bool:
    if record.exc_info and record.exc_info[1]:
        log_fault(record.exc_info[1])
    return not record.exc_info


def _claim_for_uploads() -> None:
    """An upload arrives before any page can refuse it."""
    parse = MultiPartParser.parse

    async def claiming(parser: MultiPartParser) -> Any:
        stated = parser.headers.get("content-length", "")
        size = int(stated) if stated.isdecimal() else largest_upload()
        claim = memory.Claim("The upload", _UPLOAD_COPIES * size, kept=size)
        try:
            await asyncio.to_thread(memory.acquire, claim)
        except memory.NoRoom as error:
            raise MultiPartException(str(error)) from None
        try:
            return await parse(parser)
        finally:
            # Streamlit makes its copy as soon as this returns.
            loop = asyncio.get_running_loop()
            loop.call_later(0.05, loop.run_in_executor, None, memory.LEDGER.release, claim)

    MultiPartParser.parse = claiming  # type: ignore[method-assign, assignment]


def largest_upload() -> int:
    return config.get_option("server.maxUploadSize") << 20


def session() -> str | None:
    """The running page's, or None without a server."""
    context = get_script_run_ctx(suppress_warning=True)
    return context.session_id if context and runtime.exists() else None


def is_connected(session: str | None) -> bool:
    """Safe on any thread."""
    if session is None or not runtime.exists():
        return True
    return runtime.get_instance().is_active_session(session)


def close(session: str | None) -> None:
    """End a session that has lost its connection, with its widgets, uploads and downloads.

    Streamlit has no timer for this: it would wait until another visitor leaves.
    """

    def if_still_away() -> None:
        if session is not None and not is_connected(session):
            server.close_session(session)

    if runtime.exists():
        server = runtime.get_instance()
        cast("asyncio.Future[None]", server.stopped).get_loop().call_soon_threadsafe(if_still_away)


def forget_uploads() -> None:
    """The callbacks have taken them. Streamlit would keep each until the session ends."""
    context = get_script_run_ctx()
    remove = getattr(context and context.uploaded_file_mgr, "remove_file", None)
    for value in st.session_state.to_dict().values():
        if context and remove and isinstance(value, UploadedFile):
            remove(context.session_id, value.file_id)


def note_download() -> None:
    global _last_download
    _last_download = time.monotonic()


def forget_downloads(*, now: bool = False) -> None:
    """Streamlit marks a download at one call and drops it at the next, but has no timer either."""
    if not runtime.exists():
        return
    early = _last_download + _HANDING_OVER - time.monotonic()
    if now:
        time.sleep(max(early, 0))
    for _ in range(2 if now else early < 0):
        runtime.get_instance().media_file_mgr.remove_orphaned_files()


def page_choices(before: Mapping[str, Any]) -> dict[str, Any]:
    """The session's values that a new session can be given: not those of buttons or selections.

    A button's value is a truth value too, so those count only once they were seen as a switch's.
    """
    context = get_script_run_ctx()
    switches = before.keys() | {
        user_key_from_element_id(state.id)
        for state in (context.session_state.get_widget_states() if context else ())
        if state.WhichOneof("value") == "bool_value"
    }
    return {
        str(key): value
        for key, value in st.session_state.to_dict().items()
        if (key in switches if isinstance(value, bool) else _is_plain(value))
    }


def _is_plain(value: Any) -> bool:
    return all(map(_is_plain, value)) if type(value) in (list, tuple) else type(value) in _PLAIN
