"""Build the wheel, install it with no extras in a fresh environment, and try it outside the checkout."""

import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[1]
COMPILING = "Compiling for this machine"
BAD_INPUT = 2
HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
NEEDS_EXTRA = {
    "cluster": ("fit", "demo", "y ~ x", "--scheduler", "unused"),
    "instruments": ("mt", "info", "site.h5"),
}
_NOT_INHERITED = ("DISPLAY", "WAYLAND_DISPLAY", "MPLBACKEND", "PYTHONPATH", "NUMBA_CACHE_DIR")


def run(folder: Path, *command: object, code: int = 0) -> str:
    """What the command wrote on standard error."""
    environment = {name: value for name, value in os.environ.items() if name not in _NOT_INHERITED}
    words = [str(word) for word in command]
    done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True)
    expect(done.returncode == code, f"{' '.join(words)} exited with {done.returncode}:\n{done.stderr}")
    return done.stderr


def expect(holds: object, complaint: str) -> None:
    if not holds:
        sys.exit(f"wheel: {complaint}")


def new_environment(folder: Path) -> Path:
    """The folder of a new environment's commands."""
    run(folder, sys.executable, "-m", "venv", "env")
    return folder / "env" / ("Scripts" if os.name == "nt" else "bin")


def build(scripts: Path, folder: Path) -> Path:
    run(folder, scripts / "pip", "wheel", "--no-deps", SOURCE)
    (wheel,) = folder.glob("*.whl")
    root = SOURCE / "src"
    files = [file for file in root.rglob("*") if file.is_file() and "__pycache__" not in file.parts]
    with zipfile.ZipFile(wheel) as archive:
        absent = {file.relative_to(root).as_posix() for file in files} - set(archive.namelist())
    expect(not absent, f"{wheel.name} lacks {sorted(absent)}")
    return wheel


def install(wheel: Path, scripts: Path) -> Path:
    """The installed command."""
    run(wheel.parent, scripts / "pip", "install", "--no-compile", wheel)
    # A file in the place of Numba's cache folder keeps even root from writing there.
    (kernels,) = scripts.parent.glob("[Ll]ib/**/site-packages/steadfit/kernels")
    (kernels / "__pycache__").touch()
    return scripts / "steadfit"


def try_out(steadfit: Path, folder: Path) -> None:
    expect(COMPILING in run(folder, steadfit, "demo", "--out", "demo"), "the first run did not compile")
    expect((folder / "demo" / "demo.png").stat().st_size, "the demo drew no picture")
    fit = (steadfit, "fit", SOURCE / "src/steadfit/data/starsCYG.csv", "log.light ~ log.Te")
    expect(COMPILING not in run(folder, *fit, "--report", "fit.html"), "the second run compiled again")
    expect("log.Te" in (folder / "fit.html").read_text("utf-8"), "the report does not name the predictor")
    (folder / "site.h5").write_bytes(HDF5_SIGNATURE)
    for extra, arguments in NEEDS_EXTRA.items():
        refusal = run(folder, steadfit, *arguments, code=BAD_INPUT)
        expect(refusal.count("\n") == 1 and f"[{extra}]" in refusal, f"a missing extra gave: {refusal}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        scripts = new_environment(folder)
        wheel = build(scripts, folder)
        steadfit = install(wheel, scripts)
        os.environ["XDG_CACHE_HOME"] = str(folder / "cache")  # only now, so that pip keeps its own
        try_out(steadfit, folder)
        print(f"{wheel.name} installs and runs")
