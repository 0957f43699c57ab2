"""The web page in headless Chromium: from a move of a slider to the new answer, against the whole native command."""

import json
import os
import shlex
import statistics
import subprocess
import sys

from harness import NATIVE, ROOT, popfun, report

WEB = ROOT / "src" / "Host.CSharp" / "Web"
QUESTIONS = ["songbird:analyze", "dengue:analyze", "deer-harvest:analyze", "orchid:analyze", "weekly-cases:calibrate"]


def main() -> None:
    # A site that is already built, to measure in place of a fresh one.
    if not (site := os.environ.get("POPFUN_SITE")):
        subprocess.run([WEB / "build", site := str(ROOT / "artifacts" / "web")], stdout=sys.stderr, check=True)
    settings = {**os.environ, "POPFUN_SITE": os.path.abspath(site), "POPFUN_COMMAND": os.path.abspath(NATIVE[0])}
    found = json.loads(subprocess.check_output(["npm", "run", "--silent", "measure", "--", *QUESTIONS], cwd=WEB, env=settings))
    report("Seconds from opening the page to its first verdict", found["opening"], "On loopback, with nothing cached")
    for slide in found["slides"]:
        _, command, _, *options = shlex.split(slide["line"])
        page = statistics.median(slide["seconds"])
        native = popfun(command, f"example:{slide['example']}", *options).seconds
        report(f"`{command}` of {slide['example']} in the page, over the native command", page / native,
               f"{page:.3f} s from the slider to the answer, against {native:.3f} s")
