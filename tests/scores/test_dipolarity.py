import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mne_icaquality import ica_from_unmixing
from tests import planted


def published(data_dir, algorithm):
    with np.load(data_dir / "delorme2012" / "subject-03.npz") as study:
        info = mne.create_info(71, 250.0, "eeg")
        for channel, position in zip(info["chs"], study["positions"], strict=True):
            channel["loc"][:3] = position
        ica = ica_from_unmixing(study["unmixing"][algorithm], info)
        return ica, study["dipfit_rv"][algorithm], study["dipfit_pos"][algorithm]


@pytest.mark.parametrize("algorithm", [0, 9])
def test_the_residual_variance_is_dipfits(data_dir, algorithm):
    ica, theirs, positions = published(data_dir, algorithm)
    with pytest.warns(RuntimeWarning, match=r"0, 1 \(no position"):
        ours = ica.fit_dipoles(bounds="head")
    inside = (np.linalg.norm(positions, axis=1) < 0.065) & (theirs < 0.4)
    assert np.mean(np.abs(1 - ours.gof / 100 - theirs)[inside] < 0.002) >= 0.95
    assert np.median(np.linalg.norm(ours.pos - positions, axis=1)[inside]) < 5e-4
    assert abs(np.sum(ours.gof > 95) - np.sum(theirs < 0.05)) <= 3


def test_position_direction_and_moment_come_back(five_dipoles):
    dipoles = planted.ica_of(
        3e-8 * five_dipoles.maps, five_dipoles.raw.info
    ).fit_dipoles()
    assert_allclose(dipoles.pos, five_dipoles.positions, atol=1e-4)
    moments = dipoles.ori * dipoles.amplitude[:, None]
    assert_allclose(moments, 3e-8 * planted.MOMENTS, atol=2e-10)
    assert_allclose(dipoles.times, np.arange(5))


@pytest.mark.parametrize("bounds", ["brain", "head"])
def test_both_engines_agree_on_noisy_eeg(five_dipoles, bounds):
    noise = np.random.default_rng(0).standard_normal((32, 5)) * [0.1, 0.3, 0.5, 1, 3]
    maps = five_dipoles.maps / five_dipoles.maps.std(axis=0) + noise
    ica = planted.ica_of(maps, five_dipoles.raw.info)
    ours, theirs = (ica.fit_dipoles(bounds=bounds, engine=e) for e in ("batch", "mne"))
    assert np.all(ours.gof > theirs.gof - 0.2)
    assert_allclose(ours.gof[:3], theirs.gof[:3], atol=0.05)
    assert_allclose(ours.pos[:3], theirs.pos[:3], atol=1e-3)
    assert_allclose(ours.amplitude[:3], theirs.amplitude[:3], rtol=0.02)


@pytest.mark.parametrize("weighted", [False, True])
def test_both_engines_agree_on_meg_with_eeg(sample, weighted):
    raw = sample.raw
    rng = np.random.default_rng(0)
    maps = sample.maps[:, :2] * (
        1 + (0.03 if weighted else 0.3) * rng.standard_normal((366, 2))
    )
    ica = planted.ica_of(maps, raw.info)
    cov = mne.read_cov(sample.folder / "sample_audvis-cov.fif") if weighted else None
    ours, theirs = (ica.fit_dipoles(cov=cov, engine=e) for e in ("batch", "mne"))
    assert np.all(ours.gof < 99)
    assert np.all(ours.gof > theirs.gof - 0.2)
    assert_allclose(ours.pos, theirs.pos, atol=1e-3)


def test_both_engines_agree_on_a_bem(sample):
    picks = mne.pick_types(sample.raw.info, eeg=True)
    maps = sample.maps[picks, :1] * np.random.default_rng(0).normal(1, 0.2, (60, 1))
    ica = planted.ica_of(maps, mne.pick_info(sample.raw.info, picks))
    ours = ica.fit_dipoles(sample.bem, sample.trans)
    theirs = ica.fit_dipoles(sample.bem, sample.trans, engine="mne")
    assert_allclose(ours.gof, theirs.gof, atol=0.02)
    assert_allclose(ours.pos, theirs.pos, atol=1e-3)


def test_picks_fit_one_type_alone(sample):
    maps = sample.maps.copy()
    maps[306:] = np.random.default_rng(0).normal(0, maps[306:].std(), (60, 5))
    ica = planted.ica_of(maps, sample.raw.info)
    assert ica.score_dipolarity(sample.bem, sample.trans, picks="mag").max() < 1e-4
    assert ica.score_dipolarity(picks="eeg").min() > 0.5


def test_wrong_options_are_named(five_dipoles, sample):
    ica = planted.ica_of(sample.maps, sample.raw.info)
    surfaces = sample.folder / "sample-1280-1280-1280-bem.fif"
    wrong = mne.Transform("head", "mri", mne.transforms.translation(0, 0.09, 0))
    for arguments, options, message in [
        ((), {"engine": "fast"}, "engine must be one of 'batch', 'mne'"),
        ((), {"bounds": "skull"}, "bounds must be one of"),
        ((sample.bem,), {}, "needs trans"),
        ((sample.bem, wrong), {}, "from the BEM's scalp"),
        ((surfaces, sample.trans), {}, "make_bem_solution"),
        ((mne.make_sphere_model(head_radius=None),), {}, "sphere with shells"),
        ((sample.bem, sample.trans), {"bounds": "head", "picks": "eeg"}, "a sphere"),
    ]:
        with pytest.raises(ValueError, match=message):
            ica.fit_dipoles(*arguments, **options)
