"""`clean` gives what the command writes."""

import h5py
import numpy as np
import pytest
from conftest import PRF_HZ, WAVELENGTH_M, command, noise

import bladefit


def test_pulses_give_the_commands_pulses(iq, tmp_path):
    with h5py.File(tmp_path / "in.h5", "w") as file:
        file["iq"] = iq
        file.attrs.update(prf_hz=PRF_HZ, wavelength_m=WAVELENGTH_M, start_time="2025-03-09T12:00:00Z")
    assert command("clean", tmp_path / "in.h5", "--out", tmp_path / "out.h5").returncode == 0
    cleaned = bladefit.clean(tmp_path / "in.h5")
    with h5py.File(tmp_path / "out.h5") as file:
        assert np.array_equal(file["iq"], cleaned.iq) and file["iq"].shape == iq.shape
        assert file["cleaning/gain"].dims[1][0].name == "/cleaning/doppler" and file["cleaning/gain"][:].min() < -20
    assert np.var(cleaned.iq) < np.var(iq) / 5 and cleaned.attrs["suppression_db"] > 10
    assert (cleaned.prf_hz, cleaned.attrs["start_unix_s"]) == (PRF_HZ, 1741521600)


def test_range_cells_and_channels_are_kept(iq):
    cells = np.stack([noise(iq.size, 2), iq, noise(iq.size, 3)], axis=1).astype(np.complex64)
    cleaned = bladefit.clean(bladefit.Pulses(cells, PRF_HZ, range_m=[900, 1000, 1100]))
    assert cleaned.iq.shape == cells.shape and list(cleaned.range_m) == [900, 1000, 1100]
    assert np.var(cleaned.iq[:, 1]) < np.var(iq) / 5
    assert np.var(cleaned.iq[:, 0] - cells[:, 0]) < 1e-3

    # As many cells as channels, so that only their order tells the two axes apart.
    xarray = pytest.importorskip("xarray")
    both = xarray.Dataset({"iq_hh": (("pulse", "range"), cells[:, :2]), "iq_vv": (("pulse", "range"), cells[:, :2] / 2)})
    channels = bladefit.clean(both, prf_hz=PRF_HZ, channels=["HH", "VV"])
    assert np.allclose(channels["HH"].iq, 2 * channels["VV"].iq) and np.var(channels["HH"].iq[:, 1]) < np.var(iq) / 5


def test_a_spectrogram_gives_a_spectrogram_of_every_cell(picture):
    power, time_s, doppler_hz = picture
    cube = np.stack([power, power / 4], axis=1)
    cleaned = bladefit.clean(bladefit.Spectrogram(cube, time_s, doppler_hz, burst=64, window="hamming", range_m=[1, 31]))
    assert cleaned.power.shape == cube.shape and np.allclose(cleaned.time_s, time_s)
    assert np.allclose(cleaned.power[:, 0], 4 * cleaned.power[:, 1], rtol=1e-3) and cleaned.power.sum() < cube.sum() / 5


def test_a_period_in_doubt_raises(iq):
    with pytest.raises(bladefit.InputError, match="in doubt"):
        bladefit.clean(bladefit.Pulses(iq[:5500], PRF_HZ))
