"""A BIDS study of eight recordings, one truncated: series, parallel, Dask, killed.

Run with ``python benchmarks/study_runs.py``. It needs mne-bids, pybv, Dask and psutil.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
from distributed import LocalCluster
from study_data import make_study

import mne_icaquality as icaq


def command(root: Path, out: Path, *options: str) -> list[str]:
    start = [sys.executable, "-m", "mne_icaquality", "assess", str(root)]
    start += ["--montage", "colin27_1005", "--n-components", "12"]
    return [*start, "--out", str(out), *options]


def run(root: Path, out: Path, *options: str) -> str:
    done = subprocess.run(command(root, out, *options), capture_output=True, text=True)
    errors = [line for line in done.stderr.splitlines() if ": error: " in line]
    assert done.returncode == 1 and len(errors) == 1, done.stderr
    assert "truncated" in errors[0]
    return done.stdout


def kill_midway(root: Path, out: Path) -> None:
    """Kill the command and its workers once three recordings are done."""
    silent = subprocess.DEVNULL
    process = psutil.Popen(
        command(root, out, "--n-jobs", "2"), stdout=silent, stderr=silent
    )
    while len(list(out.glob("sub-*/eeg/*_provenance.json"))) < 3 or not any(
        out.glob("sub-*/eeg/.partial-*/*_quality.h5")
    ):
        assert process.poll() is None, "The study ended before it could be killed."
        time.sleep(0.05)
    for member in [process, *process.children(recursive=True)]:
        member.kill()
    process.wait()
    for path in out.glob("sub-*/eeg/*_quality.h5"):
        icaq.read_result(path)


def tables(out: Path) -> dict[Path, bytes]:
    return {path.relative_to(out): path.read_bytes() for path in out.rglob("*.tsv")}


def files(out: Path) -> set[Path]:
    return {path.relative_to(out) for path in out.rglob("*")}


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        root = make_study(folder / "bids")
        logs = {"series": run(root, folder / "series")}
        logs["two jobs"] = run(root, folder / "two jobs", "--n-jobs", "2")
        with LocalCluster(
            n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
        ) as cluster:
            address = cluster.scheduler_address
            logs["Dask"] = run(root, folder / "Dask", "--scheduler", address)
        kill_midway(root, folder / "killed")
        logs["killed"] = run(root, folder / "killed")
        expected = tables(folder / "series")
        print(f"{'run':10}{'identical tables':>18}{'same files':>12}{'skipped':>9}")
        for way, log in logs.items():
            found = tables(folder / way)
            same = sum(found.get(path) == text for path, text in expected.items())
            whole = files(folder / way) == files(folder / "series")
            count = f"{same} of {len(expected)}"
            print(f"{way:10}{count:>18}{whole!s:>12}{log.count('skipped'):>9}")


if __name__ == "__main__":
    main()
