import os
from pathlib import Path

import matplotlib
import mne
import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

matplotlib.use("agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=15,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _quiet_and_single_threaded():
    with mne.use_log_level("warning"), threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture(scope="session")
def data_dir():
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("MNE_ICAQUALITY_DATA", default))
    if not folder.is_dir():
        pytest.skip("the real data are absent: set MNE_ICAQUALITY_DATA")
    return folder.resolve()
