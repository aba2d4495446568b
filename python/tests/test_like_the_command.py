"""Python and the command give the same results, files and messages."""

import json
import re
import warnings
from importlib import metadata

import h5py
import numpy as np
import pytest
from conftest import LENGTH_M, PRF_HZ, ROOT, ROTATION_HZ, WAVELENGTH_M, command, echo, noise

import bladefit
from bladefit import _keywords

FILES = ["comparison.png", "config.toml", "fit.h5", "report.html", "result.json", "rotation.csv"]


@pytest.fixture(scope="module")
def by_command(iq, tmp_path_factory):
    """A recording in a file, and the folder that the command makes of it."""
    folder = tmp_path_factory.mktemp("command")
    with h5py.File(folder / "pulses.h5", "w") as file:
        file["iq"] = iq
        file.attrs.update(prf_hz=PRF_HZ, wavelength_m=WAVELENGTH_M)
    run = command("fit", folder / "pulses.h5", "--blade-length", LENGTH_M, "--out", folder / "out")
    assert run.returncode == 0, run.stderr
    return folder / "pulses.h5", folder / "out", run.stdout


@pytest.fixture(scope="module")
def fitted(by_command):
    return bladefit.fit(by_command[0], blade_length_m=LENGTH_M)


def test_a_file_gives_the_same_folder_byte_for_byte(by_command, fitted, tmp_path):
    _, out, printed = by_command
    assert sorted(path.name for path in fitted.save(tmp_path)) == FILES
    assert [name for name in FILES if (tmp_path / name).read_bytes() != (out / name).read_bytes()] == []
    assert fitted.to_dict() == json.loads((out / "result.json").read_text())
    for name in ("burst", "hop", "window"):
        printed = printed.replace(f"(--{name})", f"({name}=)")
    assert printed.replace("--blades N", "blades=N").startswith(repr(fitted))


def test_arrays_give_the_same_result_but_for_the_input(iq, by_command, fitted):
    for recording in (
        bladefit.Pulses(iq, prf_hz=PRF_HZ, wavelength_m=WAVELENGTH_M),
        bladefit.load(by_command[0]),
    ):
        result = bladefit.fit(recording, blade_length_m=LENGTH_M).to_dict()
        assert result | {"input": None} == fitted.to_dict() | {"input": None}


def test_a_loaded_spectrogram_fits_as_its_file_does():
    path = ROOT / "data" / "e82-idling.h5"
    direct, by_arrays = (bladefit.fit(it, blade_length_m=41).to_dict() for it in (path, bladefit.load(path)))
    assert by_arrays | {"input": None} == direct | {"input": None} and by_arrays["input"]["synthetic"]


def test_the_pictures_and_the_track_are_those_of_the_files(by_command, fitted):
    dataset, out = fitted.to_xarray(), by_command[1]
    with h5py.File(out / "fit.h5") as file:
        for name, values in {"measured": fitted.measured_db, "model": fitted.model_db}.items():
            assert np.array_equal(file[name], values) and np.array_equal(dataset[f"{name}_db"], values)
        assert np.array_equal(file["time"], dataset.time) and np.array_equal(file["doppler"], dataset.doppler)
    table = np.genfromtxt(out / "rotation.csv", delimiter=",", names=True)
    assert dataset.track_time.values == pytest.approx(table["time_s"], abs=1e-6)
    for name in ("rotation_hz", "azimuth_deg", "azimuth_deg_sigma"):
        assert dataset[name].values == pytest.approx(table[name], rel=0.01 if "sigma" in name else 1e-7)


def test_the_folded_period_and_the_blade_are_the_rotors(fitted):
    assert fitted.folded.time_s[-1] == pytest.approx(1 / (3 * ROTATION_HZ), rel=0.05)
    assert fitted.folded.measured_db.shape == (len(fitted.folded.time_s), len(fitted.folded.doppler_hz))
    assert [wire["end"] for wire in fitted.blade["shape"]["wires"]] == [1]


def test_a_notebook_gets_the_table_and_the_picture(fitted):
    page = fitted._repr_html_()
    assert "Maximum Doppler" in page and "data:image/png;base64,iVBOR" in page


def test_saving_spares_a_file_of_the_users(fitted, tmp_path):
    (tmp_path / "rotation.csv").write_text("mine")
    with pytest.raises(bladefit.InputError, match="did not write"):
        fitted.save(tmp_path)
    assert len(fitted.save(tmp_path, report=False)) == 2 and (tmp_path / "rotation.csv").read_text() == "mine"


def test_a_simulation_is_the_commands_and_so_is_a_replay(by_command, fitted, tmp_path):
    flags = ("--snr", 30, "--duration", 4, "--seed", 5, "--out", tmp_path / "made.h5")
    stored = by_command[1] / "result.json"
    for arguments, results in (((), [None]), ((stored,), [fitted, stored])):
        assert command("simulate", *arguments, *flags).returncode == 0
        for result in results:
            simulated = bladefit.simulate(result, snr_db=30, duration_s=4, seed=5)
            with h5py.File(tmp_path / "made.h5") as file:
                assert np.array_equal(file["iq"], simulated.pulses.iq)
                assert np.allclose(file["spectrogram"], 10 * np.log10(simulated.spectrogram.power), atol=1e-4)
            assert simulated.pulses.origin.startswith("synthetic")


def test_errors_have_the_commands_messages(tmp_path):
    np.save(tmp_path / "parked.npy", noise(8000))
    (tmp_path / "text.h5").write_text("no recording")
    kinds = {
        "parked.npy": bladefit.NoRotorError,
        "text.h5": bladefit.InputError,
        "absent.h5": FileNotFoundError,
    }
    for name, kind in kinds.items():
        with pytest.raises(kind) as raised:
            bladefit.fit(tmp_path / name, prf_hz=1000)
        run = command("fit", tmp_path / name, "--prf", 1000, "--out", tmp_path / "out")
        assert (run.returncode, run.stderr) == (3 if name == "parked.npy" else 1, f"error: {raised.value}\n")


def test_warnings_are_python_warnings_from_the_callers_line():
    short = bladefit.Pulses(echo(seconds=5) + noise(5000), PRF_HZ)
    with pytest.warns(bladefit.BladefitWarning, match="few_periods: .* Record ten or more") as caught:
        fitted = bladefit.fit(short, wires=1)
    assert caught[0].filename == __file__ and not fitted.trusted
    assert [warning.code for warning in fitted.warnings] == [entry.message.code for entry in caught]


def test_keywords_go_over_a_config_and_a_log_is_compared(by_command, tmp_path):
    (tmp_path / "site.toml").write_text("[turbine]\nblade_length_m = 33\n[blade]\nwires = 1\n")
    rows = "".join(f"{second},{60 * ROTATION_HZ / 1.05:.3f}\n" for second in range(17))
    (tmp_path / "log.csv").write_text(f"time_s,rotor_rpm\n{rows}")
    keywords = {
        "rotor_diameter_m": np.float32(40),
        "bounds": {"rotation_hz": np.array([0.1, 0.3])},
        "taper": None,
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fitted = bladefit.fit(
            by_command[0], config=tmp_path / "site.toml", reference=tmp_path / "log.csv", **keywords
        )
    settings = fitted.to_dict()["settings"]
    assert (settings["blade_length_m"], settings["wires"], settings["bounds"]["rotation_hz"]) == (
        20,
        1,
        [0.1, 0.3],
    )
    assert fitted.parameters["speed_ratio"].value == pytest.approx(1.05, abs=0.002)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"blade_lenght": 41}, "Did you mean `blade_length_m`"),
        ({"prf": 1000}, "Did you mean `prf_hz`"),
        ({"bounds": {"rotation": (0, 1)}}, "Did you mean `rotation_hz`"),
        ({"snr_db": 30}, "`snr_db`"),
        ({"blade_length_m": "long"}, 'blade_length_m is "long", but must be a number'),
        ({"blade_length_m": float("nan")}, "blade_length_m is NaN"),
        ({"burst": 1 << 70}, "whole number"),
        ({"model": "plate"}, "must be one of single, parallel, bundle, profile"),
        ({"taper": 1j}, "taper is 1j"),
        ({"zone": "UTC"}, "log is missing"),
        ({"range_cells": [1, 2, 3]}, "range_cells.*a list of 2 values"),
        ({"bounds": {"wires": (2, 3, 16)}}, "a list of 2 values"),
    ],
)
def test_a_wrong_keyword_is_named(keywords, words):
    with pytest.raises(bladefit.SettingError, match=words):
        bladefit.fit("unread.h5", **keywords)


@pytest.mark.parametrize("function", ["load", "fit", "farm", "simulate"])
def test_the_typed_keywords_are_the_configs_keys(function):
    with pytest.raises(bladefit.SettingError) as raised:
        getattr(bladefit, function)("unread.h5" if function != "simulate" else None, qqq=1)
    known = set(re.split(", ", str(raised.value).split("one of ")[1]))
    assert set(getattr(_keywords, f"{function.title()}Keywords").__annotations__) == known


def test_the_package_and_its_command_have_one_version():
    assert command("--version").stdout.split() == ["bladefit", bladefit.__version__]
    assert metadata.version("bladefit") == bladefit.__version__
    assert command("fit", "--no-such-flag").returncode == 2
