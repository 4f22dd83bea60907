"""``python -m mne_icaquality`` is the command ``mne-icaquality``."""

from .doors.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
