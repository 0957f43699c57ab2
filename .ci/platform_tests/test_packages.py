"""Each runtime's command, wheel and R package hold the same program, for the processor that they name, and the notices."""

import os
import re
import struct
import subprocess
import tarfile
import zipfile
from pathlib import Path

import pytest

BUILT = Path(os.environ["POPFUN_BUILT"])
NOTICES = {"LICENSE", "dotnet-notices.txt", *(path.name for path in (Path(__file__).parents[2] / "licenses").iterdir())}
# The wheel's tag, and how the command file describes the program.
RUNTIMES = {
    "linux-x64": ("manylinux_2_34_x86_64", "ELF 64-bit .* x86-64"),
    "linux-arm64": ("manylinux_2_34_aarch64", "ELF 64-bit .* aarch64"),
    "win-x64": ("win_amd64", r"PE32\+ executable \(console\) x86-64"),
    "osx-arm64": ("macosx_14_0_arm64", "Mach-O 64-bit arm64"),
    "osx-x64": ("macosx_14_0_x86_64", "Mach-O 64-bit x86_64"),
}


def program_files(runtime):
    folder = BUILT / runtime
    paths = [*folder.glob("popfun"), *folder.glob("popfun-baseline")] if "linux" in runtime else (folder / "popfun").iterdir()
    return {path.name: path for path in paths if path.is_file()}


def program_name(runtime):
    return "popfun.exe" if "win" in runtime else "popfun"


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_command(runtime):
    program = program_files(runtime)[program_name(runtime)]
    assert re.match(RUNTIMES[runtime][1], subprocess.check_output(["file", "--brief", program], text=True))
    assert {path.name for path in (program.parent / "licenses").iterdir()} == NOTICES


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_wheel(runtime):
    [path] = (BUILT / runtime).glob(f"popfun-*-py3-none-{RUNTIMES[runtime][0]}.whl")
    with zipfile.ZipFile(path) as wheel:
        assert NOTICES <= {Path(name).name for name in wheel.namelist() if ".dist-info/" in name}
        assert wheel.getinfo(f"popfun/bin/{program_name(runtime)}").external_attr >> 16 & 0o100
        for name, file in program_files(runtime).items():
            assert wheel.read(f"popfun/bin/{name}") == file.read_bytes()


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_r_package(runtime):
    [path] = (BUILT / runtime).glob("popfun_*.tar.gz")
    with tarfile.open(path) as package:
        contents = {member.name: package.extractfile(member).read() for member in package if member.isfile()}
        assert package.getmember(f"popfun/inst/bin/{program_name(runtime)}").mode & 0o100
    assert {f"popfun/inst/licenses/{name}" for name in NOTICES} <= contents.keys()
    for name, file in program_files(runtime).items():
        assert contents[f"popfun/inst/bin/{name}"] == file.read_bytes()


@pytest.mark.parametrize("runtime", ["linux-x64", "linux-arm64"])
def test_linux_files_need_only_glibc(runtime):
    listing = subprocess.check_output(["readelf", "--dynamic", *program_files(runtime).values()], text=True)
    assert all(re.match(r"libc\.|libm\.|ld-linux", name) for name in re.findall(r"Shared library: \[(.*)\]", listing))


def test_apple_silicon_program_is_signed():
    """macOS on Arm starts no program without a signature, if only an ad hoc one."""
    image = program_files("osx-arm64")["popfun"].read_bytes()
    place, commands, code_signature = 32, [], 0x1D
    for _ in range(struct.unpack_from("<I", image, 16)[0]):
        command, size = struct.unpack_from("<II", image, place)
        commands.append(command)
        place += size
    assert code_signature in commands
