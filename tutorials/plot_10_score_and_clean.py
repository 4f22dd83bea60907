"""
Score and clean an ICA
======================

Fit an ICA to real EEG, see which components to remove and why, and clean the data.
"""

# %%
# Prepare the recording as for any ICA: positions, a high-pass filter and a reference.
import mne

import mne_icaquality  # noqa: F401  (adds methods to every ICA)

mne.set_log_level("warning")

paths = mne.datasets.eegbci.load_data(1, [3, 7], update_path=False)
raw = mne.concatenate_raws([mne.io.read_raw(path, preload=True) for path in paths])
mne.datasets.eegbci.standardize(raw)
raw.set_montage("colin27_1005").filter(1.0, None).set_eeg_reference("average")

ica = mne.preprocessing.ICA(n_components=25, method="picard", rng=0).fit(raw)

# %%
# The verdict
# -----------
# One call computes the scores and judges each component.
quality = ica.assess_quality(raw)
print(quality)
figure = quality.plot()

# %%
# Each verdict has a reason. Components to review are kept, but deserve a look.
table = quality.to_data_frame()
table.loc[table.status != "keep", ["component", "status", "p_artifact", "reason"]]

# %%
# The notes say what this assessment could not go by.
print(*quality.notes, sep="\n")

# %%
# Check it
# --------
# The excluded maps should look like eyes, muscle or single electrodes.
figure = ica.plot_components(quality.exclude, ncols=7)

# %%
# Their dipoles gather at the edge of the brain.
figure = quality.plot_dipoles()

# %%
# The artifacts should go, and the rhythms should stay.
figure = quality.plot_cleaning()

# %%
# Plausibility
# ------------
# r² model compares each map with the one that sources all over the brain would give its
# filter, and r² transfer with its map in the second half of the recording. Many good
# components lie above the published line at 0.2, which is why it does not decide.
figure = quality.plot_ranking()
figure = quality.plot_maps()

# %%
# Clean, and keep a record
# ------------------------
ica.exclude = quality.exclude
cleaned = ica.apply(raw.copy())

report = mne.Report(title="Subject 1")
quality.add_to_report(report)

# %%
# ``report.save("subject-1.html")`` writes all of the above, with a card per component.
# ``quality.save`` keeps the scores, and ``quality.write_tsv`` a table to edit by hand.
