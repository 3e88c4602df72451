"""What one visitor has: a table, its runs, jobs and drawn figures. It lives in memory only."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from imputers.dataset import Dataset
from imputers.errors import InputError, counted
from imputers.progress import Progress
from imputers.result import Result
from imputers.ui.state import hosting
from imputers.ui.state.jobs import Job

if TYPE_CHECKING:
    from imputers.benchmarking.benchmark_result import BenchmarkResult
    from imputers.diagnosis.mechanism import Diagnosis

_T = TypeVar("_T")

MOST_RUNS = 12

_MOST_REMEMBERED = 24
_RUN_COPIES = 3  # a run's values, mask and intervals, as a multiple of the table's size
_KEPT_SHARE = 0.25  # of the memory budget, for one visitor's runs


@dataclass(frozen=True)
class Upload:
    """A file as it came, and how to read it."""

    name: str
    content: bytes
    options: dict[str, Any] = field(default_factory=dict)
    sample_info: "Upload | None" = None


@dataclass
class Visit:
    upload: Upload | None = None
    refused: Upload | None = None
    """The last file that could not be read, kept so that other settings can be tried."""
    tables: list[Dataset] = field(default_factory=list)
    """The table as it was loaded, then after each filter."""
    version: int = 0
    """Counts changes of the table. Widgets that depend on the table have it in their keys."""
    scale: str = "auto"
    """The option of `impute` and `diagnose`, which the pages share."""
    runs: dict[str, Result] = field(default_factory=dict)
    diagnosis: "Diagnosis | None" = None
    benchmark: "tuple[str, BenchmarkResult] | None" = None
    """With a title that says what was run."""
    messages: list[tuple[str, str]] = field(default_factory=list)
    """(kind, text), to be shown once."""
    jobs: dict[str, tuple[Job, Callable[[Any], None]]] = field(default_factory=dict)
    stopped: set[str] = field(default_factory=set)
    """The slots whose last job was refused, cancelled or failed."""
    choices: dict[str, str] = field(default_factory=dict)
    """What was picked in boxes that several tabs or pages share, such as the run."""
    _remembered: dict[Hashable, Any] = field(default_factory=dict)

    @property
    def data(self) -> Dataset | None:
        return self.tables[-1] if self.tables else None

    def use(self, tables: list[Dataset], upload: Upload | None) -> None:
        """Change the table, and let go of all that was made from the old one."""
        working = [job for slot, (job, _) in self.jobs.items() if slot != "diagnosis"]
        lost = [counted(len(self.runs), "run")] if self.runs else []
        lost += ["the benchmark"] * (self.benchmark is not None) + ["unfinished work"] * bool(
            working
        )
        if lost:
            self.messages.append(
                ("notice", f"The data changed, so this was dropped: {', '.join(lost)}.")
            )
        for job, _ in self.jobs.values():
            job.cancel()
        if not (self.tables and tables and tables[0] is self.tables[0]):
            self.scale = "auto"
        self.tables, self.upload, self.refused = tables, upload, None
        self.runs, self.jobs, self.stopped, self._remembered = {}, {}, set(), {}
        self.diagnosis = self.benchmark = None
        self.choices = {}
        self.version += 1

    def set_scale(self, scale: str) -> None:
        """Let go of the diagnosis and the figures, which were made on another scale."""
        if "diagnosis" in self.jobs:
            self.jobs.pop("diagnosis")[0].cancel()
        self.stopped.discard("diagnosis")
        self.scale, self.diagnosis, self._remembered = scale, None, {}

    def keep(self, label: str, result: Result) -> str:
        """Keep a run, numbered if its label is taken, and return the label. The oldest give way."""
        room = _KEPT_SHARE * hosting.memory_budget() / (_RUN_COPIES * result.data.array.nbytes)
        most = min(max(int(room), 2), MOST_RUNS)
        numbered = (label if n == 1 else f"{label} #{n}" for n in range(1, MOST_RUNS + 2))
        label = next(name for name in numbered if name not in self.runs)
        self.runs[label] = result
        while len(self.runs) > most:
            oldest = next(iter(self.runs))
            del self.runs[oldest]
            self._remembered.clear()
            self.messages.append(
                ("notice", f"Up to {most} runs are kept, so the oldest went: {oldest}.")
            )
        return label

    def keep_benchmark(self, title: str, result: "BenchmarkResult") -> None:
        self.benchmark = title, result
        self._remembered.clear()

    def remember(self, key: Hashable, make: Callable[[], _T]) -> _T:
        """What `make` gives, worked out once for this table. The least recently used give way."""
        value = self._remembered.pop(key) if key in self._remembered else make()
        self._remembered[key] = value
        if len(self._remembered) > _MOST_REMEMBERED:
            del self._remembered[next(iter(self._remembered))]
        return value

    def start(
        self,
        slot: str,
        title: str,
        work: Callable[[Progress], _T],
        finish: Callable[[_T], None],
        *,
        memory: float,
    ) -> None:
        """Queue a job, unless its slot is busy. `finish` gets its value, on a page's thread."""
        if slot in self.jobs:
            return
        self.stopped.discard(slot)
        try:
            self.jobs[slot] = Job(title, work, memory=memory, present=_presence()), finish
        except InputError as error:
            self.stopped.add(slot)
            self.messages.append(("error", str(error)))

    def collect(self) -> None:
        """Take in the jobs that have ended."""
        for slot, (job, finish) in list(self.jobs.items()):
            if not job.done:
                continue
            del self.jobs[slot]
            if job.value is not None:
                finish(job.value)
            if job.error or job.cancelled:
                self.stopped.add(slot)
                cancelled = "notice", f"Cancelled: {job.title}."
                self.messages.append(("error", job.error) if job.error else cancelled)


def current() -> Visit:
    if "visit" not in st.session_state:
        st.session_state["visit"] = Visit()
    return st.session_state["visit"]


def _presence() -> Callable[[], bool]:
    """A test, safe on any thread, of whether this visitor's tab is still connected."""
    context = get_script_run_ctx()
    if context is None or not runtime.exists():
        return lambda: True
    server, session = runtime.get_instance(), context.session_id
    return lambda: server.is_active_session(session)
