"""
Beside mne-icalabel
===================

Show ICLabel's classes next to our verdicts, and look where the two disagree.
"""

# %%
# ICLabel expects extended Infomax, an average reference and a band from 1 to 100 Hz.
import mne

import mne_icaquality as icaq

mne.set_log_level("error")

raw = icaq.simulate_recording(sfreq=256, n_brain=8, rng=2).raw.filter(None, 100.0)
options = {"ortho": False, "extended": True}
ica = mne.preprocessing.ICA(16, method="picard", fit_params=options, rng=0).fit(raw)

# %%
# ``iclabel=True`` runs it. You can also pass what ``label_components`` returned.
quality = ica.assess_quality(raw, iclabel=True)
figure = quality.plot()

table = quality.to_data_frame()
table[["status", "label", "p_artifact", "iclabel", "p_iclabel"]].round(2)

# %%
# Where ICLabel is sure and disagrees, the verdict is "review", and the reason says why.
for row in table[table.status == "review"].itertuples():
    print(row.component, row.reason)
