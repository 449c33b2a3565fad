"""palt leaves the process as it found it, and refuses what is too large before it takes the memory."""

import concurrent.futures
import os
import threading
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest

import palt
from palt.errors import warn
from palt.muting import ignoring
from palt.reports.page import drawing

PLAN = palt.LifeTest.plan(params={"scale": 9, "shape": 2}, n=10)
FIT = palt.ConstantStressALT([1, 2, 3, 5], stress=[2, 2, 1, 1], use=0).fit()
HUGE = palt.LifeTest([1, 2, 3], count=[10**9] * 3).fit()
TOO_MANY = np.broadcast_to(1.0, 20_000_001)
LABELS = pd.DataFrame({"time": np.arange(1.0, 20_001), "a": np.arange(20_000) % 150, "b": np.arange(20_000) // 150})


def test_ignoring_warnings_concerns_one_thread_and_leaves_no_filter():
    inside, leave = threading.Event(), threading.Event()

    def other():
        with ignoring(Warning):
            inside.set()
            leave.wait(10)
            warnings.warn("dropped, though the first thread has left", stacklevel=1)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        before, thread = list(warnings.filters), threading.Thread(target=other)
        with ignoring(Warning):
            thread.start()
            inside.wait(10)
        warnings.warn("heard", stacklevel=1)
        leave.set()
        thread.join()
        assert warnings.filters == before
    assert [str(warning.message) for warning in caught] == ["heard"]


def test_a_scipy_family_leaves_the_filters_alone_in_threads():
    family, before = palt.from_scipy("invgauss"), list(warnings.filters)
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: family.log_hazard(np.linspace(0.1, 2, 2000), 0.5), range(60)))
    assert warnings.filters == before


def test_a_report_collects_its_own_threads_warnings_alone():
    with pytest.warns(palt.PaltWarning, match="another's") as heard, drawing() as raised:
        warn("its own")
        with concurrent.futures.ThreadPoolExecutor(1) as pool:
            pool.submit(warn, "another's").result()
    assert (raised, len(heard)) == (["its own"], 1)


class Cancelling:
    def submit(self, *task):
        future = concurrent.futures.Future()
        threading.Timer(0.01, future.cancel).start()
        return future


class ClosedClient:
    """As Dask's, whose tasks never end once it is closed."""

    status = "running"

    def nthreads(self):
        return {"worker": 1}

    def get_executor(self, pure):
        return self

    def submit(self, *task):
        self.status = "closed"
        return concurrent.futures.Future()


@pytest.mark.parametrize("executor", [Cancelling, ClosedClient])
def test_a_study_ends_with_its_executor(executor):
    with pytest.raises(concurrent.futures.CancelledError, match="shut down"):
        PLAN.study(100, rng=1, executor=executor())


@pytest.mark.skipif(os.name == "nt" or not os.path.isdir("/dev/fd"), reason="streams have no names here")
@pytest.mark.parametrize("mode", ["a", "w"])
def test_a_stream_is_written_to_where_it_stands(mode, tmp_path):
    with (tmp_path / "log").open(mode) as log:
        (tmp_path / "link").symlink_to(f"/dev/fd/{log.fileno()}")  # as /dev/stdout is
        print("before", file=log, flush=True)
        text = palt.export_table(pd.DataFrame({"n": [1], "x": [2]}), tmp_path / "link", format="csv")
        print("after", file=log)
    assert (tmp_path / "log").read_text("utf-8") == f"before\n{text}after\n"


def peak_megabytes(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "call",
    [
        lambda: palt.LifeTest(range(1, 10**9)),
        lambda: palt.LifeTest("time", data={"time": range(1, 10**9)}),
        lambda: palt.ConstantStressALT.from_formula("time ~ C(a) * C(b)", LABELS),
        lambda: palt.ConstantStressALT.from_formula("time ~ C(time)", LABELS),
        lambda: palt.ProgressiveTypeII(range(10**9)),
        lambda: palt.Profile(range(10**9), range(10**9)),
        lambda: HUGE.plan(),
        lambda: HUGE.plan(n=100),
        lambda: HUGE.goodness_of_fit(19),
        lambda: FIT.reliability(TOO_MANY),
        lambda: FIT.reliability(range(10**7), [1, 2, 3]),
        lambda: FIT.predict(TOO_MANY),
        lambda: FIT.bootstrap(10**6 + 1),
        lambda: PLAN.study(10, method="bootstrap", resamples=10**6 + 1),
        lambda: PLAN.sensitivity("D", ({"shape": 2} for _ in range(10**9))),
    ],
)
def test_a_limit_is_checked_before_the_memory_is_taken(call):
    import formulaic  # noqa: F401  # not to be counted

    def refused():
        with pytest.raises(palt.InputError, match=r"\d,000"):
            call()

    assert peak_megabytes(refused) < 10


def test_a_small_file_takes_little_memory(tmp_path):
    fleet = palt.LifeTest([2, 3, 9], event=[1, 1, 0], count=[1, 1, 40_000_000], censoring=palt.TypeI(9))
    palt.save_fit(fleet.fit(), tmp_path / "fit.json")
    palt.save_plan(PLAN, tmp_path / "plan.toml")
    assert peak_megabytes(lambda: (palt.load_fit(tmp_path / "fit.json"), palt.load_plan(tmp_path / "plan.toml"))) < 10
