"""The plain model against the fast one, the golden sets and the RTL, in every bit."""

import numpy as np
import pytest

from sagesync.cosim.sage.adapter import SageEngine
from sagesync.cosim.signoff.configurations import random_config
from sagesync.cosim.sim.harness import own_harness
from sagesync.model import RESULT, Config, PilotPacket, SamplePacket, Status, pack_iq, preset
from sagesync.model.fixed import CoreModel, PlainModel
from sagesync.model.sage.ports import PILOT_PORT
from sagesync.vectors import golden, read_vectors
from sagesync.vectors.sage.signals import LOUD, ORDINARY, QUIET, Signals
from sagesync.vectors.sequence import Offer, Reset


def work(config):
    """The samples that pass the correlator in a frame, at most."""
    return config.pilots.size * config.lanes * max(config.max_sweeps, config.tracking_sweeps)


def random_configs(numbers, most_work):
    drawn = (random_config(number) for number in numbers if number % 3 != 2)
    return (config for config in drawn if work(config) <= most_work)


def hostile_packets(config, seed):
    """Sound, tracked, loud, faint and misframed packets; ``None`` is a reset."""
    rng = np.random.default_rng(seed)
    signals = Signals(config.pilots, config.cfo_range, rng)

    def frame(makers, beats=config.length, **fields):
        rows = makers[rng.integers(len(makers))](signals, config.lanes)
        return SamplePacket(np.resize(pack_iq(rows).T, (beats, config.lanes)), **fields)

    sound = frame(ORDINARY, antenna=config.antennas - 1, track=True)
    yield from (sound, sound, None, sound, frame(LOUD), frame(QUIET, track=True))
    yield frame([Signals.anything], rng.integers(1, 2 * config.length), antenna=255, track=True)
    pilots = pack_iq(signals.other_pilots(rng.integers(10)), PILOT_PORT).ravel()
    yield PilotPacket(np.resize(pilots, len(pilots) + rng.integers(-1, 2)))
    yield from (frame(LOUD), frame([Signals.anything, Signals.opposed], track=True))


def answers(core, seed=0, reset=None):
    packets, reset = hostile_packets(core.config, seed), reset or core.reset
    beats = [reset() if packet is None else core.process(packet) for packet in packets]
    return np.concatenate([each for each in beats if each is not None])


@pytest.mark.parametrize(
    ("draws", "most_work"), [(80, 400), pytest.param(240, 3000, marks=pytest.mark.long)]
)
def test_the_fast_model_gives_the_same_words_on_random_configurations(draws, most_work):
    statuses, methods = set(), set()
    for seed, config in enumerate(random_configs(range(draws), most_work)):
        plain = answers(PlainModel(config), seed)
        np.testing.assert_array_equal(answers(CoreModel(config), seed), plain, config.name)
        statuses.update(plain["status"].tolist())
        methods.add(config.method)
    flags = {flag for status in statuses for flag in Status(status)}
    set_by_the_host = {Status.NOT_FINITE, Status.MISFIT, Status.RIVAL}
    assert 0 in statuses and flags == set(Status) - set_by_the_host and len(methods) == 2


def test_the_comparison_sees_one_changed_rule():
    config = preset("paper-2x1")
    other = config.with_formats({"replica": {"rounding": "floor"}})
    assert (answers(PlainModel(config)) != answers(CoreModel(other))).any()


def test_the_rtl_gives_the_same_words_on_a_random_configuration():
    config = next(each for each in random_configs(range(120), 400) if each.transmitters > 1)
    harness = own_harness(config)
    rtl = answers(SageEngine(config, harness), reset=harness.reset)
    np.testing.assert_array_equal(rtl, answers(PlainModel(config)))


def test_the_range_logs_have_the_same_peaks_and_overflows():
    config = preset("paper-2x1")
    plain, fast = PlainModel(config), CoreModel(config, observe=True)
    np.testing.assert_array_equal(answers(plain), answers(fast))
    assert [use[:2] for use in plain.points().values()] == [u[:2] for u in fast.points().values()]


@pytest.mark.parametrize(
    "name",
    ["paper-2x1", *(pytest.param(n, marks=pytest.mark.long) for n in ("odd-3x21", "relay-4"))],
)
def test_the_golden_words(name):
    vectors = read_vectors(golden.FOLDER / name)
    core = PlainModel(Config.from_dict(vectors.manifest["config"]))
    results, unfinished = [], {}
    for step in vectors.steps:
        if isinstance(step, Reset):
            core.reset()
            unfinished.clear()
        elif isinstance(step, Offer):
            beats = np.concatenate([unfinished.get(step.stream, step.beats[:0]), step.beats])
            *packets, unfinished[step.stream] = np.split(beats, np.flatnonzero(beats["last"]) + 1)
            for each in packets:
                if step.stream == "s_pilot":
                    core.process(PilotPacket(each["data"][:, 0]))
                else:
                    fields = int(each["id"][0]), bool(each["user"][0])
                    results.append(core.process(SamplePacket(each["data"], *fields)))
    expected = np.ascontiguousarray(vectors.beats["m_axis"]["data"]).view(RESULT).ravel()
    np.testing.assert_array_equal(np.concatenate(results), expected)
