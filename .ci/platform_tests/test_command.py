"""What differs between systems, tried on each emulated command: paths, line ends, encodings, signals and open files."""

import json
import math
import os
import pty
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

BUILT = Path(os.environ["POPFUN_BUILT"])
WINE = "/usr/lib/wine/wine64"
NEHALEM = ["qemu-x86_64", "-cpu", "Nehalem"]
NATIVE = [BUILT / "linux-x64/popfun"]
WINDOWS = [WINE, BUILT / "win-x64/popfun/popfun.exe"]
ARM = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu", BUILT / "linux-arm64/popfun"]
ENDLESS = ["sweep", "example:orchid", "--vary", "grazing=0:0.3:900", "--vary", "pollination=0.2:0.8:900", "--format", "csv"]
everywhere = pytest.mark.parametrize("command", [WINDOWS, ARM], ids=["windows", "arm"])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for year, growth in [("1985", 2), ("1986", 8)]:
        Path("Données 调查", year).mkdir(parents=True)
        Path("Données 调查", year, "été.csv").write_bytes(f",œuf\r\nœuf,{growth}\r\n".encode())
    Path("A.csv").write_text("2\n")


def run(command, *arguments, status=0, stdin=b""):
    done = subprocess.run([*command, *arguments], input=stdin, capture_output=True, timeout=600)
    assert done.returncode == status, done.stderr
    return done


def growth_rate(command, *arguments):
    return json.loads(run(command, "analyze", *arguments, "--format", "json").stdout)["growthRate"]["value"]


@contextmanager
def started(command, *arguments):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*command, *arguments], **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def drafts():
    return list(Path().glob(".popfun-*"))


@everywhere
def test_wildcards_reach_any_part_of_a_path(command):
    assert growth_rate(command, "Données 调查/198?/*.csv", "--switching", "cycle") == pytest.approx(math.log(4))
    assert b"no such file" in run(command, "analyze", "*.xlsx", status=2).stderr


@everywhere
def test_standard_input_and_messages_are_utf8(command):
    assert "œuf" in run(command, "check", "-", stdin=",œuf\r\nœuf,2\r\n".encode()).stdout.decode()
    assert "调查.csv" in run(command, "analyze", "调查.csv", status=2).stderr.decode()


@everywhere
def test_ctrl_c_changes_no_file(command):
    Path("rates.csv").write_text("old")
    with started(command, *ENDLESS, "-o", "rates.csv") as process:
        while not any(draft.stat().st_size for draft in drafts()):
            assert process.poll() is None
            time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        assert b"Interrupted" in process.communicate(timeout=60)[1]
    assert (process.returncode, Path("rates.csv").read_text(), drafts()) == (130, "old", [])


@everywhere
def test_work_ends_when_its_reader_leaves(command):
    with started(command, *ENDLESS) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.wait(120) == 0


@everywhere
def test_the_packages_worker_answers_and_ends_with_its_input(command):
    request = {"command": "analyze", "inputs": ["1985/été.csv"], "folder": os.path.abspath("Données 调查")}
    with started(command, "worker") as worker:
        for _ in range(2):
            worker.stdin.write(json.dumps(request, ensure_ascii=False).encode() + b"\n")
            worker.stdin.flush()
            reply = next(reply for reply in map(json.loads, worker.stdout) if "status" in reply)
            assert reply["output"]["growthRate"]["value"] == pytest.approx(math.log(2))
        worker.stdin.close()
        assert worker.wait(60) == 0


@everywhere
def test_the_deepest_formula_fits_on_the_stack(command):
    layers = "".join(f"  p{layer + 1}: {'abs(' * 170}p{layer}{')' * 170}\n" for layer in range(4))
    Path("deep.yaml").write_text(f"parameters:\n  p0: 2\n{layers}environments:\n  only: {{matrix: [[p4]]}}\n")
    assert growth_rate(command, "deep.yaml") == pytest.approx(math.log(2))
    run(command, "sensitivity", "deep.yaml")
    run(command, "sweep", "deep.yaml", "--vary", "p0=1:2:4", "--threads", "2")


@pytest.mark.parametrize(
    "arguments",
    [
        "--help",
        "analyze --help",
        "example orchid",
        "check example:measles-flows --format yaml",
        "analyze example:wet-and-dry",
        "analyze example:wet-and-dry --format json",
        "analyze example:wet-and-dry --format csv",
        "simulate example:wet-and-dry --until 5 --initial 10,10 --plot written",
        "report example:wet-and-dry -o written",
    ],
)
def test_windows_ends_lines_as_linux_does(arguments):
    Path("written").touch()
    done = run(WINDOWS, *arguments.split())
    assert b"\r" not in done.stdout + done.stderr + Path("written").read_bytes()


def test_windows_paths():
    drive = "Z:" + os.getcwd().replace("/", "\\")
    for path in [r".\données 调查\1985\ÉTÉ.CSV", rf"{drive}\A.csv", rf"\\?\{drive}\A.csv", rf"{drive}\Don*\1985\*.CSV"]:
        assert growth_rate(WINDOWS, path) == pytest.approx(math.log(2))
    run(WINDOWS, "analyze", "A.csv", "-o", r"Données 调查\résultat.txt")
    assert "grows" in Path("Données 调查/résultat.txt").read_text()
    assert run(WINDOWS, "analyze", "A.csv", "-o", "NUL").stdout == b""
    assert b"also the input" in run(WINDOWS, "analyze", "A.csv", "-o", r".\a.CSV", status=2).stderr


def test_windows_reads_an_open_file_and_does_not_replace_it():
    # Like Excel, cmd holds the file for writing, and lets others only read it.
    with started([WINE, "cmd", "/c", "cmd /c (echo held 1^>^&2 ^& pause ^>NUL) >>A.csv"]) as holder:
        assert b"held" in holder.stderr.readline()
        assert growth_rate(WINDOWS, "A.csv") == pytest.approx(math.log(2))
        assert b"another program has it open" in run(WINDOWS, "analyze", "example:orchid", "-o", "A.csv", status=2).stderr
        holder.communicate(b"\n", timeout=60)
    assert (Path("A.csv").read_text(), drafts()) == ("2\n", [])
    run(WINDOWS, "analyze", "example:wet-and-dry", "-o", "A.csv")
    assert "R0" in Path("A.csv").read_text()


def test_windows_console_shows_any_letter():
    screen, terminal = pty.openpty()
    arguments = [*WINDOWS, "check", "Données 调查/1985/été.csv"]
    with subprocess.Popen(arguments, stdin=terminal, stdout=terminal, stderr=terminal, start_new_session=True):
        os.close(terminal)
        shown = b""
        # Linux ends a terminal's output with an error.
        with suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
    assert "œuf" in shown.decode()


@pytest.mark.parametrize("command", [WINDOWS, ARM, [*NEHALEM, *NATIVE]], ids=["windows", "arm", "baseline"])
def test_the_vector_kernels_give_the_growth_rate_of_avx2(command):
    orchid = ["example:orchid", "--report", "growthRate", "--tolerance", "1e-9"]
    assert growth_rate(command, *orchid) == pytest.approx(growth_rate(NATIVE, *orchid), abs=2e-9)


def test_a_missing_baseline_file_is_named():
    shutil.copy(NATIVE[0], "popfun")
    assert b"popfun-baseline" in run(NEHALEM, "./popfun", "--version", status=1).stderr
