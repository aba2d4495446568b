"""A fit opens again, pickles, takes another blade and plots."""

import pickle
import re
from concurrent.futures import ProcessPoolExecutor

import h5py
import numpy as np
import pytest
from conftest import LENGTH_M, PRF_HZ, ROOT, WAVELENGTH_M, command, echo, noise

import bladefit
from bladefit._wording import in_keywords

STORED = ROOT / "tests/fixtures/format-1"


@pytest.fixture(scope="module")
def fit(iq):
    pulses = bladefit.Pulses(
        iq, PRF_HZ, WAVELENGTH_M, origin="synthetic", attrs={"start_time": "2025-03-09T12:00:00Z"}
    )
    return bladefit.fit(pulses, blade_length_m=LENGTH_M)


def test_open_and_pickle_give_an_equal_fit(fit, tmp_path):
    fit.save(tmp_path)
    for again in (bladefit.open(tmp_path), pickle.loads(pickle.dumps(fit))):
        assert again == fit and hash(again) == hash(fit) and again.to_dict() == fit.to_dict()
        assert again.to_xarray().identical(fit.to_xarray())
        np.testing.assert_allclose(again.folded.measured_db, fit.folded.measured_db, atol=1e-3)
    assert fit != fit.with_blade(wires=2, spread_deg=5) and fit != "a fit"


def test_another_blade_does_not_show_the_echo_that_was_saved(fit, tmp_path):
    unsaved = pickle.loads(pickle.dumps(fit))
    fit.save(tmp_path)
    np.testing.assert_array_equal(fit.with_blade(spread_deg=9).model_db, unsaved.with_blade(spread_deg=9).model_db)


def test_a_worker_can_return_its_fit(fit):
    with ProcessPoolExecutor(1) as pool:
        assert pool.submit(fit.with_blade, spread_deg=9).result() == fit.with_blade(spread_deg=9)


def test_the_arrays_add_up_as_the_manual_says(fit, tmp_path):
    fit.save(tmp_path)
    with h5py.File(tmp_path / "fit.h5") as file:
        measured, model, rotor, floor = (
            10 ** (file[name][:] / 10) for name in ("measured", "model", "rotor", "floor")
        )
        np.testing.assert_allclose(rotor + floor, model, rtol=1e-4)
        # The noise has a variance of 1 in each of I and Q.
        assert file.attrs["noise_db"] == pytest.approx(10 * np.log10(2), abs=1)
        assert rotor.sum() == pytest.approx(measured.sum(), rel=0.1)


@pytest.mark.parametrize("name", ["fit", "9b7c559/fit"])
def test_the_folders_of_both_releases_open(name):
    opened = bladefit.open(STORED / name)
    with h5py.File(STORED / name / "fit.h5") as file:
        np.testing.assert_allclose(opened.measured_db, file["measured"], atol=1e-3)
        np.testing.assert_allclose(opened.model_db, file["model"], atol=1e-3)
    assert opened.track.rotation_hz.mean() == pytest.approx(opened.parameters["rotation_hz"].value, rel=1e-3)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(opened)).model_db, opened.model_db, atol=1e-4)
    with pytest.raises(bladefit.InputError, match="earlier release"):
        opened.with_blade(wires=2)


def test_a_folder_without_a_report_gives_its_numbers():
    opened = bladefit.open(STORED / "9b7c559/farm/turbines/cell-00000")
    assert opened.parameters["rotation_hz"].value == 0.10000033522615683
    assert pickle.loads(pickle.dumps(opened)) == opened
    with pytest.raises(bladefit.InputError, match="without its report"):
        _ = opened.model_db
    with pytest.raises(FileNotFoundError):
        bladefit.open(STORED / "absent")


def test_another_blade_is_scored_as_the_command_scores_it(fit, tmp_path):
    other = fit.with_blade(wires=4, spread_deg=20, taper=0.5)
    assert other.quality["explained"] < fit.quality["explained"] - 0.2
    assert other.parameters["rotation_hz"] == fit.parameters["rotation_hz"]
    fit.save(tmp_path)
    printed = command("plot", tmp_path, "--wires", 4, "--spread", 20, "--taper", 0.5).stdout
    assert float(re.findall(r"explained (-?[\d.]+)", printed)[0]) == pytest.approx(
        100 * other.quality["explained"], abs=0.6
    )
    for wrong in ({"wires": -1}, {"wires": 2.5}, {"taper": 1}, {"spread_deg": "wide"}):
        with pytest.raises(bladefit.SettingError, match=next(iter(wrong))):
            fit.with_blade(**wrong)


def test_plot_draws_on_the_axes_that_it_is_given(fit):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    figure, axes = pyplot.subplots(2)
    assert fit.plot(axes, time_span_s=(2, 9), doppler_unit="m/s", zero_db="file", colour_map="jet") is figure
    assert axes[0].get_xlim() == (2, 9) and axes[1].get_ylabel() == "Velocity (m/s)"
    shown = (fit.time_s > 2) & (fit.time_s < 9)
    assert axes[0].images[0].get_array().max() == pytest.approx(fit.measured_db[shown].max(), abs=0.01)
    assert "SYNTHETIC DATA" in [text.get_text() for text in axes[0].texts]
    assert sum(len(one.images) for one in fit.plot().axes) == 3
    with pytest.raises(bladefit.SettingError, match="one for each of 3 panels"):
        fit.plot(axes, panels=["measured", "bundle", "residual"])


def test_dates_become_a_coordinate(fit, iq):
    dates = fit.to_xarray()["date"].values
    np.testing.assert_allclose(
        (dates - np.datetime64("2025-03-09T12:00")) / np.timedelta64(1, "s"), fit.time_s, atol=1e-6
    )
    assert "date" not in bladefit.fit(bladefit.Pulses(iq, PRF_HZ)).to_xarray().coords


def test_load_keeps_the_ranges():
    cells = noise((16000, 6)) + echo()[:, None] * [0, 0, 1, 0.5, 0, 0]
    loaded = bladefit.load(bladefit.Pulses(cells, PRF_HZ, range_m=900 + 15 * np.arange(6)), range_cells=(2, 3))
    assert list(loaded.range_m) == [930, 945]
    assert bladefit.fit(loaded).trusted


def test_messages_name_keywords(fit, iq):
    with pytest.raises(bladefit.InputError, match="prf_hz=") as raised:
        bladefit.fit(iq)
    assert "--" not in str(raised.value) + repr(fit) + "".join(fit.assumed)
    assert in_keywords(
        "give --from 3 --to 4.5, --scale db or --range-cells 0:5 (--blade-length), or --blades N."
    ) == ("give from_s=3 to_s=4.5, scale='db' or range_cells=(0, 5) (blade_length_m=), or blades=N.")
    assert in_keywords("a--prf.h5 and --from.csv: --unknown") == "a--prf.h5 and --from.csv: --unknown"
