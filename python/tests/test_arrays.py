"""Arrays of every kind go in, and bad ones raise."""

import cftime
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray
from conftest import LENGTH_M, PRF_HZ, WAVELENGTH_M, assert_is_the_turbine, echo, noise

import bladefit
from bladefit import InputError, Pulses, Spectrogram


def fit(recording, **keywords):
    return bladefit.fit(recording, blade_length_m=LENGTH_M, wires=1, **keywords)


def loaded_power(power, time_s, doppler_hz):
    return bladefit.load(Spectrogram(power, time_s, doppler_hz, burst=64, window="hamming")).power


@pytest.mark.parametrize("dtype", ["f2", ">f4", "f8", np.longdouble, "u1", ">i2", "i8"])
def test_every_real_type_and_order_gives_the_same_cells(picture, dtype):
    _, time_s, doppler_hz = picture
    power = np.random.default_rng(2).integers(1, 120, (len(time_s), len(doppler_hz)))
    typed = power.astype(dtype)
    for form in (typed, np.asfortranarray(typed), typed.repeat(2, 1)[:, ::2], typed[::-1].copy()[::-1]):
        assert np.array_equal(loaded_power(form, time_s, doppler_hz), np.fft.fftshift(power, 1))


@pytest.mark.parametrize("dtype", ["c8", ">c16", np.clongdouble])
def test_every_complex_type_gives_the_same_pulses(iq, dtype):
    strided = iq.astype(dtype).repeat(2)[::2]
    assert np.array_equal(bladefit.load(Pulses(strided, PRF_HZ)).iq, iq)


def test_an_array_of_many_slabs_is_read_whole_and_in_order():
    power = np.asfortranarray(np.random.default_rng(3).exponential(size=(20_000, 128)).astype("f4"))
    assert np.array_equal(loaded_power(power, 0.064 * np.arange(20_000), 7.8125 * np.arange(-64, 64)), power)


def test_two_real_columns_are_i_and_q(iq):
    assert_is_the_turbine(fit(Pulses(np.column_stack([iq.real, iq.imag]).astype("i2"), PRF_HZ, WAVELENGTH_M)))


def test_masked_values_are_missing(iq, picture):
    spoilt = np.ma.masked_array(iq.copy())
    spoilt.data[5000:6000], spoilt[5000:6000] = 1e9, np.ma.masked
    assert_is_the_turbine(fit(Pulses(spoilt, PRF_HZ, WAVELENGTH_M)))

    power, time_s, doppler_hz = picture
    masked = np.ma.masked_greater(power, 1e6)
    assert masked.mask.any()
    assert np.array_equal(np.isnan(loaded_power(masked, time_s, doppler_hz)), np.fft.fftshift(masked.mask, 1))


def test_a_spectrogram_needs_no_radar_settings_and_says_what_it_assumed(picture):
    fitted = fit(Spectrogram(*picture, wavelength_m=WAVELENGTH_M))
    assert_is_the_turbine(fitted)
    assert any("the burst is 64 pulses" in line for line in fitted.assumed)


def test_levels_in_db_need_their_keyword(picture):
    power, time_s, doppler_hz = picture
    in_db = (10 * np.log10(power / power.max()), time_s, doppler_hz, WAVELENGTH_M)
    with pytest.raises(InputError, match="scale"):
        fit(Spectrogram(*in_db))
    assert_is_the_turbine(fit(Spectrogram(*in_db, scale="db")))


def test_a_data_array_brings_its_axes_units_and_dates(picture):
    power, time_s, doppler_hz = picture
    dates = np.datetime64("2025-03-09T12:00:00") + (time_s * 1e9).astype("m8[ns]")
    coordinates = {"when": dates, "v": ("v", doppler_hz * WAVELENGTH_M / 2, {"units": "m/s"}), "site": "north"}
    attrs = {"units": "dB", "wavelength": "10 cm", "origin": "synthetic", "extra": {"a": 1}}
    labelled = xarray.DataArray(10 * np.log10(power.T), coordinates, ("v", "when"), attrs=attrs)
    fitted = fit(labelled)
    assert_is_the_turbine(fitted)
    assert fitted.to_dict()["input"]["synthetic"]
    assert bladefit.load(labelled).attrs["start_unix_s"] == pytest.approx(1741521600 + time_s[0], abs=1e-4)


def test_pulses_may_be_a_data_array_a_dataset_a_bare_array_or_still_on_disk(iq, tmp_path):
    labelled = xarray.DataArray(iq, {"time": ("time", np.arange(len(iq)), {"units": "ms"})})
    with h5py.File(tmp_path / "pulses.h5", "w") as file:
        on_disk = Pulses(file.create_dataset("x", data=iq), PRF_HZ)
        for recording in (labelled, labelled.to_dataset(name="echo"), on_disk):
            read = bladefit.load(recording)
            assert np.array_equal(read.iq, iq) and read.prf_hz == pytest.approx(PRF_HZ)
    assert np.array_equal(bladefit.load(iq, prf_hz=PRF_HZ).iq, iq)


def test_labelled_pulses_keep_their_gaps_and_the_names_of_their_channels(iq):
    time_s = np.arange(len(iq)) / PRF_HZ
    kept = (time_s < 4) | (time_s >= 4.1)
    dates = pd.to_datetime(np.arange(len(iq))[kept], unit="ms", utc=True)
    pair = np.column_stack([iq.imag, iq.real])[kept]
    for labelled in (
        xarray.DataArray(iq[kept], {"time": time_s[kept]}),
        xarray.DataArray(pair, {"time": time_s[kept], "channel": ["Q", "I"]}),
        pd.Series(iq[kept], time_s[kept]),
        pd.DataFrame(pair, dates, ["Q", "I"]).convert_dtypes(),
    ):
        for recording in (labelled, Pulses(labelled, PRF_HZ)):
            read = bladefit.load(recording).iq
            assert np.array_equal(read[kept], iq[kept]) and np.isnan(read[~kept]).all()


def test_thinned_pulses_with_their_old_rate_are_refused(iq):
    labelled = xarray.DataArray(iq, {"time": np.arange(len(iq)) / PRF_HZ}, attrs={"prf_hz": PRF_HZ})
    with pytest.raises(InputError, match="PRF of 1000 Hz, but the times .* give 500"):
        bladefit.load(labelled[::2])


def test_the_axes_of_a_spectrogram_keep_their_own_units(picture):
    power, time_s, doppler_hz = picture
    in_ms, in_khz = (
        xarray.DataArray(values, attrs={"units": unit})
        for values, unit in ((1e3 * time_s, "ms"), (doppler_hz / 1e3, "kHz"))
    )
    read = bladefit.load(Spectrogram(power, in_ms, in_khz))
    assert read.time_s == pytest.approx(time_s) and read.doppler_hz == pytest.approx(np.sort(doppler_hz))


def test_a_packed_file_reads_the_same_through_xarray(picture, tmp_path):
    power, time_s, doppler_hz = picture
    stored = (1000 * np.log10(power) - 2000).astype("i2")
    stored[7], stored[20:24, 9] = -32767, 30_000
    attrs = {
        "units": "dB",
        "scale_factor": np.float32(0.01),
        "add_offset": np.float32(20),
        "valid_max": np.int16(9000),
    }
    axes = {"time": time_s, "doppler": doppler_hz}
    xarray.DataArray(stored, axes, name="p", attrs=attrs).to_netcdf(tmp_path / "packed.nc", engine="scipy")
    by_path = bladefit.load(tmp_path / "packed.nc").power
    assert np.isnan(by_path).sum() == 128 + 4
    for decodes in (True, False):
        with xarray.open_dataarray(tmp_path / "packed.nc", engine="scipy", mask_and_scale=decodes) as opened:
            assert np.array_equal(bladefit.load(opened).power, by_path, equal_nan=True)


def test_an_array_that_fails_to_deliver_raises_with_its_cause():
    class Vanishing:
        chunks, shape, dtype, size = None, (16000,), np.dtype("c8"), 16000

        def __getitem__(self, _):
            raise OSError("the disk has gone")

    with pytest.raises(InputError, match="the disk has gone"):
        bladefit.load(Pulses(Vanishing(), PRF_HZ))


def test_a_farm_comes_from_an_array(tmp_path):
    cells = noise((16000, 24))
    cells[:, 5] += echo()
    cells[:, 17] += echo(0.26, 60)
    sweeps = Pulses(cells, PRF_HZ, WAVELENGTH_M, range_m=30_000 + 30 * np.arange(24))
    near, far = bladefit.farm(sweeps, blade_length_m=LENGTH_M, wires=1, out=tmp_path)
    assert_is_the_turbine(near)
    assert_is_the_turbine(far, 0.26, 60)
    assert [fit.parameters["range_m"].value for fit in (near, far)] == pytest.approx([30_150, 30_510], abs=10)
    assert len((tmp_path / "summary.csv").read_text().splitlines()) == 3
    with pytest.raises(bladefit.NoRotorError):
        bladefit.farm(Pulses(noise((16000, 24)), PRF_HZ))


AXES = 0.064 * np.arange(200), 7.8125 * np.arange(-64, 64)
BAD = [
    ("empty", lambda: Pulses(np.zeros(0, complex), PRF_HZ)),
    ("is empty", lambda: Spectrogram(np.zeros((0, 128)), [], AXES[1])),
    (r"shape \(\)", lambda: Pulses(np.complex64(1), PRF_HZ)),
    (r"shape \(9, 8, 7\)", lambda: Pulses(np.ones((9, 8, 7), complex), PRF_HZ)),
    ("more pulses than cells", lambda: Pulses(noise((8, 4000)), PRF_HZ)),
    (r"shape \(200,\)", lambda: Spectrogram(np.ones(200), *AXES)),
    ("transposing", lambda: Spectrogram(np.ones((128, 200)), *AXES)),
    ("type <U1", lambda: Pulses(["a", "b"], PRF_HZ)),
    ("type object", lambda: None),
    ("equal length", lambda: Pulses([[1, 2], [3]], PRF_HZ)),
    ("start_s is nan", lambda: Pulses(noise(4000), PRF_HZ, start_s=np.nan)),
    ("burst is 64.5", lambda: Spectrogram(np.ones((200, 128)), *AXES, burst=64.5)),
    ("prf_hz is -1", lambda: Pulses(noise(4000), -1)),
    ("prf_hz is None", lambda: Pulses(noise(4000), None)),
    ("wavelength_m is nan", lambda: Pulses(noise(4000), PRF_HZ, np.nan)),
    ("missing", lambda: Pulses(np.full(4000, np.nan, complex), PRF_HZ)),
    ("all missing", lambda: Spectrogram(np.full((200, 128), np.nan), *AXES)),
    ("all missing", lambda: Spectrogram(np.ma.masked_all((200, 128)), *AXES)),
    ("cells to load are over the limit", lambda: Pulses(np.broadcast_to(1j, 1 << 31), PRF_HZ)),
    ("cells in an array are over the limit", lambda: Pulses(np.broadcast_to(1j, (1 << 30, 1 << 10)), PRF_HZ)),
    ("time axis", lambda: Spectrogram(abs(noise((200, 128))), np.full(200, np.nan), AXES[1])),
]


@pytest.mark.parametrize(("words", "make"), BAD)
def test_a_bad_array_raises_and_says_why(words, make):
    with pytest.raises(InputError, match=words):
        bladefit.fit(make())


def test_a_matrix_from_read_csv_has_its_axes(picture, tmp_path):
    power, time_s, doppler_hz = picture
    pd.DataFrame(power, pd.Index(time_s, name="time_s"), doppler_hz).to_csv(tmp_path / "matrix.csv")
    assert_is_the_turbine(fit(pd.read_csv(tmp_path / "matrix.csv", index_col=0), wavelength_m=WAVELENGTH_M))


def test_records_of_two_integers_are_complex(iq):
    records = np.rec.fromarrays([iq.real.round(), iq.imag.round()], formats="i2,i2", names="r,i")
    assert np.array_equal(bladefit.load(Pulses(records, PRF_HZ)).iq, iq.round())


def test_dates_as_objects_are_a_time_axis(picture):
    power, time_s, doppler_hz = picture
    dates = cftime.num2date(time_s, "seconds since 2025-03-09", "noleap")
    array = xarray.DataArray(power, {"time": dates, "doppler": doppler_hz})
    assert np.allclose(bladefit.load(array).time_s, time_s - time_s[0], atol=1e-5)


@pytest.mark.parametrize("stored", ["f4", "i2"])
def test_a_valid_range_holds_of_the_stored_values(picture, stored):
    power, time_s, doppler_hz = picture
    level_db = 10 * np.log10(power)
    attrs = {
        "units": "dB",
        "scale_factor": 0.01,
        "add_offset": -100.0,
        "valid_range": np.array([1, 30_000], stored),
    }
    packed = (("time", "doppler"), (100 * (level_db + 100)).astype(stored), attrs)
    unpacked = xarray.decode_cf(
        xarray.Dataset({"level": packed}, {"time": time_s, "doppler": doppler_hz})
    ).level
    for array in [unpacked] + [unpacked.drop_encoding()] * (stored == "i2"):
        assert np.allclose(bladefit.load(array).power, np.fft.fftshift(power, 1), rtol=0.01)


def test_one_missing_pulse_in_a_hundred_is_bridged(iq):
    gappy = np.where(np.arange(len(iq)) % 100 == 50, np.nan, iq)
    assert_is_the_turbine(fit(Pulses(gappy, PRF_HZ, WAVELENGTH_M)))


def test_beat_samples_and_channels_come_from_a_labelled_array(iq):
    xarray = pytest.importorskip("xarray")
    tone = np.exp(2j * np.pi * 9 * np.arange(32) / 32)
    beat = np.multiply.outer([1, 0.1, 0.5], iq.conj()[:, None] * tone) + noise((3, len(iq), 32), seed=2)
    labelled = xarray.DataArray(beat, {"polarisation": ["HH", "HV", "VV"]}, ("polarisation", "sweep", "sample"))
    radar = {"prf_hz": PRF_HZ, "wavelength_m": WAVELENGTH_M, "bandwidth_hz": 1e6, "channels": ["HH", "HV", "VV"]}
    fit = bladefit.fit(labelled, radar_constant_db=100, blade_length_m=LENGTH_M, **radar)
    assert fit.parameters["range_m"].value == pytest.approx(9 * 149.9, abs=10)
    assert fit.parameters["zdr_db"].value == pytest.approx(6.02, abs=0.1)
    replay = bladefit.simulate(fit, match_power=True, polarisation="VV", duration_s=4)
    assert "in VV" in replay.pulses.origin
