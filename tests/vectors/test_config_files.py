import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sagesync.model import Config, InputError, SagesyncWarning, preset
from sagesync.model.ofdm import OfdmConfig
from sagesync.vectors import CONFIG_PRESETS, load_config, save_config

TEXT = 'preset = "wide-4"\nname = "Küche"\n\n[formats.gain]\nrounding = "floor"\n'


@pytest.fixture
def load(tmp_path):
    def run(text):
        (tmp_path / "c.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_config(tmp_path / "c.toml")

    return run


@pytest.mark.parametrize("name", CONFIG_PRESETS)
def test_presets_round_trip(tmp_path, name):
    config = load_config(name)
    assert config.name == name
    assert load_config(save_config(config, tmp_path / "c.toml")).digest == config.digest


@settings(max_examples=40)
@given(st.text(max_size=20), st.integers(1, 3), st.integers(8, 20), st.floats(1e-3, 0.5))
def test_any_name_and_pilots_round_trip(tmp_path_factory, name, count, length, cfo_range):
    pairs = np.random.default_rng(length).normal(size=(count, length, 2))
    config = Config(name=name, pilots=pairs.view(complex)[..., 0], cfo_range=cfo_range)
    assert load_config(save_config(config, tmp_path_factory.getbasetemp() / "c.toml")) == config


def test_a_saved_file_ends_in_its_pilots_and_has_short_lines(tmp_path):
    text = save_config(preset("wide-4"), tmp_path / "c.toml").read_text()
    assert "=" not in text.partition("\npilots = [")[2]
    assert max(map(len, text.splitlines())) <= 100


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_preset_as_base_however_windows_saves_it(load, encoding):
    config = load(TEXT.replace("\n", "\r\n").encode(encoding))
    assert (config.name, config.formats["gain"].rounding) == ("Küche", "floor")
    assert np.array_equal(config.pilots, preset("wide-4").pilots)


def test_pilots_are_found_beside_the_file(load, tmp_path):
    np.save(tmp_path / "p.npy", preset("relay-4").pilots[:2, :20])
    assert np.array_equal(load('pilots = "p.npy"').pilots, preset("relay-4").pilots[:2, :20])


def test_the_core_key_picks_the_type(load):
    assert isinstance(load('core = "ofdm"'), OfdmConfig)
    assert load('preset = "wifi"\nclock_mhz = 80').clock_mhz == 80


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('preset = "wide-4"\ncfo_rang = 0.1', "did you mean 'cfo_range'"),
        ('preste = "wide-4"', "did you mean 'preset'"),
        ('preset = "wide-4"\ncfo_range = 2', "cfo_range must be a number from .* to 0.5"),
        ('preset = "wide4"', "preset must be one of"),
        ('preset = "wifi"\ncore = "sage"', "is for 'ofdm'"),
        ('pilots = "hadamrd"', "did you mean 'hadamard'"),
        ('pilots = "gone.npy"', "gone.npy"),
        ('preset = "wide-4"\nversion = 99', "version must be 1"),
        ("name = wide", "not valid TOML.*'name = wide'"),
        ("# nothing", "no setting"),
        (TEXT.encode("cp1252"), "not in UTF-8"),
    ],
)
def test_refusals(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)


def test_a_misspelt_preset():
    with pytest.raises(InputError, match="neither a file nor a preset; did you mean 'wide-4'"):
        load_config("wide4")


def test_other_pilots_written_into_a_saved_file_are_refused_or_doubted(tmp_path):
    chirps = np.exp(1j * np.pi * np.outer([1, 3], np.arange(32) ** 2) / 32)
    np.save(tmp_path / "chirps.npy", chirps)

    def edited(config, more=""):
        path = save_config(config, tmp_path / "c.toml")
        text = path.read_text().partition("pilots = [")[0]
        path.write_text(f'{text}{more}\npilots = "chirps.npy"\n')
        return load_config(path)

    with pytest.raises(InputError, match="remove the formats"):
        edited(preset("paper-2x1"))
    assert edited(preset("paper-2x1"), "round_pilots = true").formats["pilot"].width == 2
    with pytest.warns(SagesyncWarning, match=r"formats\.pilot rounds these pilots"):
        edited(preset("paper-2x1").with_formats({"pilot": {"width": 4}}))
