"""Time, memory and size of the verdict, the assessment and the report."""

import tempfile
from pathlib import Path

import mne
import numpy as np
from common import motor_raw, peak_bytes, timed
from mne_icalabel import label_components

import mne_icaquality


def verdict(ica: mne.preprocessing.ICA, raw: mne.io.BaseRaw) -> None:
    ours = timed(lambda: ica.copy().find_bads_quality(), 3)[0]
    theirs = timed(lambda: label_components(raw, ica.copy(), "iclabel"), 2)[0]
    print(
        f"Verdict from maps {ours:.3f} s, ICLabel {theirs:.2f} s: {theirs / ours:.0f}×"
    )


def growth(ica: mne.preprocessing.ICA, raw: mne.io.BaseRaw) -> None:
    for times in (1, 10):
        long = mne.io.RawArray(np.tile(raw.get_data(), times), raw.info)
        seconds = timed(lambda inst=long: ica.assess_quality(inst))[0]
        peak = peak_bytes(lambda inst=long: ica.assess_quality(inst))
        print(
            f"assess_quality, {long.duration / 60:.0f} min "
            f"({8 * long.n_times * len(long.ch_names) / 1e6:.0f} MB): {seconds:.1f} s, "
            f"{peak / 1e6:.0f} MB beyond the data"
        )


def reports(ica: mne.preprocessing.ICA, raw: mne.io.BaseRaw) -> None:
    builders = {
        "assessment and report": lambda r: ica.assess_quality(raw).add_to_report(r),
        "Report.add_ica": lambda r: r.add_ica(ica, "ICA", inst=raw, n_components=None),
    }
    for name, build in builders.items():
        report = mne.Report()
        seconds = timed(lambda build=build, report=report: build(report))[0]
        with tempfile.TemporaryDirectory() as folder:
            path = Path(report.save(Path(folder) / "report.html", open_browser=False))
            print(f"{name}: {seconds:.0f} s, {path.stat().st_size / 1e6:.1f} MB")


def main() -> None:
    # A little noise restores the rank that the average reference took.
    raw = motor_raw()
    noise = np.random.default_rng(0).normal(0, 1e-6, (64, raw.n_times))
    raw = mne.io.RawArray(raw.get_data() + noise, raw.info)
    ica = mne_icaquality.fit_ica(raw, n_components=64, rng=0)
    verdict(ica, raw)
    growth(ica, raw)
    reports(ica, raw)


if __name__ == "__main__":
    main()
