"""Ctrl-C as a real signal to a real process, sent when the work has reached a known place."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest

pytestmark = pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one process alone")

PATIENCE = 30  # seconds; the child that is not stopped waits for ever
PROGRAM = """
import signal, sys, threading, time
signal.signal(signal.SIGINT, signal.default_int_handler)
def wait(*_):
    print("waiting", flush=True)
    forever()
def forever():
    while True: time.sleep(0.01)
def at(event, ending, action=wait):
    sys.addaudithook(lambda name, about: name == event and str(about[0]).endswith(ending) and action())
{setup}
from steadfit.cli import main
main()
"""
FIT = ["fit", "../table.txt", "y ~ x", "--method", "ols", "--rows", "rows.csv"]
PROCESS = ["mt", "process", "../table.txt", "--columns", "hx,hy,ex,ey", "--rate", "1", "-o", "site.edi"]
IN_PLACE_OF_FIT = "from steadfit.cli import fit\nfit.command = lambda: "
PLACES = {
    "the first imports": ("at('import', 'typer')", FIT),
    "an import that makes another error of it": (
        "def fail():\n try: wait()\n except KeyboardInterrupt: raise ImportError\n"
        "at('import', 'numpy', fail)",
        FIT,
    ),
    "a callback from the compiler": (
        "from llvmlite.binding import ExecutionEngine\n"
        "ExecutionEngine._find_module_ptr = lambda *_: wait()\n"
        "from steadfit.kernels.compiling import kernel\n"
        "double = kernel('int')(lambda n: 2 * n)\n"
        "def work():\n try: double(1)\n except RuntimeError: pass\n forever()\n" + IN_PLACE_OF_FIT + "work()",
        ["fit"],
    ),
    "a busy thread of the pool": (
        "from steadfit.kernels import threads\nthreads.available_threads = lambda: 2\n"
        + IN_PLACE_OF_FIT
        + "threads.map_in_order(lambda job: job(), [wait, forever])",
        ["fit"],
    ),
    "a fit, with its file not yet in place": ("at('os.rename', '.part')", FIT),
    "a recording, with its file not yet in place": ("at('os.rename', '.part')", PROCESS),
}


@pytest.mark.parametrize("place", PLACES)
def test_ctrl_c_gives_130_with_no_traceback_and_no_file(tmp_path, place):
    setup, arguments = PLACES[place]
    np.savetxt(tmp_path / "table.txt", np.random.default_rng(0).normal(size=(2000, 4)), header="x y a b")
    (tmp_path / "program.py").write_text(PROGRAM.format(setup=setup), "utf-8")
    (folder := tmp_path / "out").mkdir()
    command = [sys.executable, tmp_path / "program.py", *arguments]
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as child:
        try:
            assert "waiting\n" in child.stdout, child.stderr.read()
            child.send_signal(signal.SIGINT)
            _, said = child.communicate(timeout=PATIENCE)
        finally:
            child.kill()
    assert child.returncode == 130
    assert "Traceback" not in said
    assert not list(folder.iterdir())
