"""Ten visitors at once on one server, each loading a demo, choosing automatically and comparing.

    python -m benchmarks.crowd [--visitors 10]

One more visitor switches pages all the while, to show that they still answer. The browsers share
the machine with the server, which makes that figure pessimistic. Needs Linux, for the memory.
"""

import argparse
import re
import statistics
import time
from itertools import cycle

from benchmarks.browser import Visitor, chromium, serve
from benchmarks.resident import megabytes
from imputers.simulation.demos import DEMOS

_LONGEST = 600  # seconds


def advance(user: Visitor, stage: int) -> int:
    """Take the visitor's next step if the last one is over, without waiting for the server."""
    page, text = user.page, user.text
    if "did not work" in text or page.get_by_test_id("stException").count():
        raise RuntimeError(text)
    steps = (
        ("Download CSV", page.get_by_test_id("stTopNavLink").filter(has_text="Compare")),
        ("Compare a sensible set", page.get_by_role("button", name="Compare a sensible set")),
        ("Half the minimum\nMedian", None),
    )
    sign, target = steps[stage]
    if sign not in re.sub(r"\n+", "\n", text):
        return stage
    if target is not None:
        target.first.dispatch_event("click")
    return stage + 1


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--visitors", type=int, default=10)
    count = parser.parse_args().visitors
    with serve({"IMPUTELAB_MEMORY_MB": "690"}) as server, chromium() as browser:
        demos = cycle(DEMOS)
        users = [Visitor(browser, f"{server.url}/impute?demo={next(demos)}") for _ in range(count)]
        onlooker, pages = Visitor(browser, server.url), cycle(("Impute", "Data"))
        started, answers, stages = time.perf_counter(), [], dict.fromkeys(users, 0)
        for user in users:
            user.page.get_by_role("button", name="Fill the gaps").dispatch_event("click")
        while stages:
            if time.perf_counter() - started > _LONGEST:
                raise RuntimeError(f"{len(stages)} visitors did not finish.")
            before = time.perf_counter()
            onlooker.go_to(next(pages))
            answers.append(time.perf_counter() - before)
            stages = {u: now for u, stage in stages.items() if (now := advance(u, stage)) < 3}
        for user in users:
            user.sees_finished("What each way of filling invents")
        print(
            f"{count} visitors finished without an error in {time.perf_counter() - started:.0f} s. "
            f"The server's peak memory was {megabytes(server.pid, 'VmHWM'):.0f} MB. Meanwhile "
            f"{len(answers)} page switches took {statistics.median(answers):.1f} s at the median "
            f"and {max(answers):.1f} s at most."
        )


if __name__ == "__main__":
    main()
