"""
Run the bootstrap on a Dask cluster
===================================

Runs go through joblib, so its Dask backend takes them to a cluster with no change to
the call. The data reach each worker once. This needs
``pip install "mne-icaquality[dask]"``, also on the workers.
"""

# %%
import joblib
import mne
import numpy as np
from distributed import Client, LocalCluster

import mne_icaquality as icaq

mne.set_log_level("warning")

raw = icaq.simulate_recording("eeg", duration=60, rng=0).raw
ica = icaq.fit_ica(raw, "picard-o", n_components=18, rng=0)

# %%
# This cluster is two threads that only this computer can reach. For a real one, give
# ``Client`` the address of its scheduler. Workers in local processes, with
# ``processes=True``, need the script under ``if __name__ == "__main__":``.
with (
    LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=False,
        host="127.0.0.1",
        protocol="tcp",
        dashboard_address=None,
    ) as cluster,
    Client(cluster),
    joblib.parallel_config(backend="dask"),
):
    quality = icaq.score_reliability(ica, raw, n_runs=20, rng=0)
print(quality.round(2))

# %%
# One seed gives one result, wherever the runs are made. Between different processors
# or builds of NumPy, rounding may move an unstable component's score a little.
print(np.array_equal(quality, icaq.score_reliability(ica, raw, n_runs=20, rng=0)))
