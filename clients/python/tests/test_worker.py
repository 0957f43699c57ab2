"""The child that is kept between calls."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import popfun
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::popfun.PopFunWarning")
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc.")
ENDLESS = {"paths": 10**9, "threads": 1}


def rate_of(factor):
    return popfun.analyze([[factor]], report="lambda")["lambda"]


def children_of(parent):
    return {int(child) for listed in Path(f"/proc/{parent}/task").glob("*/children") for child in listed.read_text().split()}


def is_running(process):
    return os.path.exists(f"/proc/{process}/fd/1")


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


def kill_children(_report=None):
    for child in children_of(os.getpid()):
        os.kill(child, signal.SIGKILL)


@on_linux
def test_one_child_serves_every_call_and_outlasts_a_refusal():
    rate_of(2)
    before = children_of(os.getpid())
    with pytest.raises(popfun.PopFunError):
        rate_of(-1)
    assert rate_of(3) == pytest.approx(3)
    assert children_of(os.getpid()) == before != set()


@on_linux
def test_a_child_that_died_between_calls_is_replaced():
    rate_of(2)
    kill_children()
    assert rate_of(3) == pytest.approx(3)


@on_linux
def test_a_crash_is_an_error_and_the_next_call_works():
    with pytest.raises(popfun.PopFunError) as caught:
        popfun.simulate("example:orchid", progress=kill_children, **ENDLESS)
    assert caught.value.code == "crashed"
    assert rate_of(3) == pytest.approx(3)


@on_linux
def test_an_interrupt_ends_the_work_and_leaves_no_file(tmp_path):
    working = set()

    def interrupt(_report):
        working.update(children_of(os.getpid()))
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        popfun.simulate("example:orchid", progress=interrupt, plot=tmp_path / "paths.svg", **ENDLESS)
    assert len([child for child in working if not is_running(child)]) == 1
    assert os.listdir(tmp_path) == []
    assert rate_of(3) == pytest.approx(3)


@on_linux
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_the_child_ends_with_its_parent_in_the_middle_of_work(ending):
    script = "import popfun, signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    script += f"popfun.simulate('example:orchid', progress=True, **{ENDLESS})"
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as parent:
        assert parent.stderr.read(1) == b"\r"
        (child,) = children_of(parent.pid)
        parent.send_signal(getattr(signal, ending))
        parent.communicate()
    assert eventually(lambda: not is_running(child))


def test_threads_get_their_own_answers():
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(rate_of, range(1, 41))) == pytest.approx(range(1, 41))


@pytest.mark.parametrize("method", sorted({"fork", "spawn"} & set(multiprocessing.get_all_start_methods())))
def test_processes_have_their_own_children_and_send_back_results_and_errors(method):
    rate_of(2)
    with multiprocessing.get_context(method).Pool(2) as pool:
        results = pool.map(popfun.analyze, [[[factor]] for factor in range(1, 9)])
        with pytest.raises(popfun.PopFunError, match="negative"):
            pool.apply(popfun.analyze, ([[-1]],))
    assert [result["lambda"] for result in results] == pytest.approx(range(1, 9))
    assert rate_of(3) == pytest.approx(3)


@on_linux
def test_a_fork_during_another_thread_s_call_disturbs_neither():
    is_working, is_forked, ended = threading.Event(), threading.Event(), []

    def report(_text):
        is_working.set()
        if is_forked.is_set():
            raise StopIteration

    def work():
        with pytest.raises(StopIteration) as caught:
            popfun.simulate("example:orchid", progress=report, **ENDLESS)
        ended.append(caught)

    (thread := threading.Thread(target=work)).start()
    is_working.wait(60)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        rate = pool.apply(rate_of, (3,))
    is_forked.set()
    thread.join()
    assert rate == pytest.approx(3) and ended


def test_paths_follow_the_working_folder(tmp_path, monkeypatch):
    for value in (2, 3):
        (folder := tmp_path / str(value)).mkdir()
        (folder / "points.csv").write_text(f"k\n{value}\n")
        monkeypatch.chdir(folder)
        model = {"parameters": {"k": 1}, "environments": {"e": {"matrix": "k"}}}
        assert popfun.sweep(model, points="points.csv", report="lambda")[0].result["lambda"] == pytest.approx(value)


def test_results_and_errors_can_be_pickled():
    rows = popfun.sweep("example:deer-harvest", {"harvest": [0, 0.1]}, report="r0")
    result = popfun.sensitivity([[0, 2], [0.5, 0.5]], birth_rows=1)
    for protocol in range(pickle.HIGHEST_PROTOCOL + 1):
        same, same_rows = pickle.loads(pickle.dumps((result, rows), protocol))
        assert (same, str(same), same.value.error) == (result, str(result), result.value.error)
        assert same.elasticity.overall.births.rows == result.elasticity.overall.births.rows
        assert (same_rows, same_rows.figure) == (rows, rows.figure)
    with pytest.raises(popfun.PopFunError) as caught:
        popfun.analyze([[2]], birth_rows="egg")
    assert pickle.loads(pickle.dumps(caught.value)).problems == caught.value.problems
