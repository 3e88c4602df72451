import threading
from concurrent.futures import ThreadPoolExecutor

import scipy.linalg  # noqa: F401
from threadpoolctl import threadpool_info, threadpool_limits

from imputers.running.threads import single_thread


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_overlapping_runs_in_other_threads_get_one_thread_and_give_the_setting_back():
    first_in, second_in, first_out = (threading.Event() for _ in range(3))

    def first():
        with single_thread():
            first_in.set()
            second_in.wait()
            seen = blas_threads()
        first_out.set()
        return seen

    def second():
        first_in.wait()
        with single_thread():
            second_in.set()
            first_out.wait()
            return blas_threads()

    before = blas_threads()
    with threadpool_limits(2), ThreadPoolExecutor(2) as pool:
        runs = [pool.submit(first), pool.submit(second)]
        assert [run.result() for run in runs] == [{1}, {1}]
        assert blas_threads() == {2}
    assert blas_threads() == before
