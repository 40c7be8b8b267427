"""Digests of the bit-accurate models' output words.

The stimulus is made with integer arithmetic from a hash, so it is the same on every platform and
with every NumPy. Changing it would void the stored records: add a new case instead.
"""

import hashlib

import numpy as np

from sagesync.model import Config, PilotPacket, SamplePacket, pack_iq, pilot_packet
from sagesync.model.fixed import CoreModel
from sagesync.model.ofdm.fixed import OfdmCoreModel

_ONE = 1 << 28


def output_words(config):
    outputs = main_outputs(config) if isinstance(config, Config) else ofdm_outputs(config)
    return {case: _digest(*arrays) for case, arrays in outputs.items()}


def _digest(*arrays):
    return hashlib.sha256(b"".join(each.tobytes() for each in arrays)).hexdigest()[:16]


def _uniform(label, peak, *shape):
    """Integers from ``-peak`` to ``peak``, with I and Q along a further last axis."""
    stream = hashlib.shake_128(label.encode()).digest(8 * int(np.prod(shape)))
    return np.frombuffer(stream, "<u4").astype(np.int64).reshape(*shape, 2) % (2 * peak + 1) - peak


def _times(a, b):
    re, im = a[..., 0] * b[..., 0] - a[..., 1] * b[..., 1], (a * b[..., ::-1]).sum(axis=-1)
    return np.stack([re, im], axis=-1)


def _turned(parts, slope):
    """``parts[samples, 2]`` with an offset of ``atan(slope / 1024) / pi`` cycles per sample."""
    size = 1024**2 + slope**2
    step = np.array([(1024**2 - slope**2) * _ONE // size, 2048 * slope * _ONE // size])
    phasors = [np.array([_ONE, 0])]
    for _ in parts[1:]:
        phasors.append(_times(phasors[-1], step) // _ONE)
    return _times(parts, np.array(phasors)) // _ONE


def _pack(parts):
    return np.ascontiguousarray(parts.clip(-32768, 32767), "<i2").view("<u4")[..., 0]


def _unpack(words):
    return np.ascontiguousarray(words, "<u4")[..., None].view("<i2").astype(np.int64)


def _frames(label, pilots, count, *, gain=4000, noise=300, drift=None):
    """``[count, length]`` words. With ``drift`` the offsets move by that slope in each frame."""
    links, length = pilots.shape[:2]
    frames = _uniform(f"{label} noise", noise, count, length)
    gains, slopes = (
        _uniform(f"{label} gain", gain, count, links),
        _uniform(label, 250, count, links),
    )
    for frame, link in np.ndindex(count, links):
        slope = slopes[frame, link, 0] if drift is None else slopes[0, link, 0] + frame * drift
        frames[frame] += _turned(_times(pilots[link], gains[frame, link]) >> 14, int(slope))
    return _pack(frames)


def main_samples(config):
    """Two frames of complex samples, ``[frames, 1, length]``."""
    pilots = _unpack(pilot_packet(config.pilots).words).reshape(config.transmitters, -1, 2)
    return _unpack(_frames("samples", pilots, 2))[:, None] @ [1, 1j]


def main_outputs(config):
    """The result beats of each case, in the order in which one core meets them."""
    model = CoreModel(config)
    loaded = pilot_packet(config.pilots).words
    pilots = _unpack(loaded).reshape(config.transmitters, config.length, 2)

    def run(words, **options):
        return [model.run(np.repeat(words[..., None], config.lanes, axis=-1), **options)]

    outputs = {
        "clean": run(_frames("clean", pilots, 24)),
        "noisy": run(_frames("noisy", pilots, 24, noise=4000)),
        "weak": run(_frames("weak", pilots, 8, gain=40, noise=3)),
        "clipped": run(_frames("clipped", pilots, 8, gain=40000)),
        "no signal": run(_frames("none", pilots, 4, gain=0, noise=8000)),
        "silence": run(_frames("silence", pilots, 1, gain=0, noise=0)),
    }
    two = np.stack([_frames(f"antenna {n}", pilots, 8, drift=2) for n in (0, 1)], axis=1)
    outputs["tracking"] = run(
        two.reshape(16, -1), antenna=np.arange(16) % 2, track=np.arange(16) >= 2
    )
    short = np.repeat(two[0, 0, :-3, None], config.lanes, axis=-1)
    outputs["short frame"] = [model.process(SamplePacket(short))]
    model.process(PilotPacket(_pack(pilots[::-1, ::-1]).ravel()))
    outputs["new pilots"] = run(_frames("new", pilots[::-1, ::-1], 8))
    return outputs


def _preamble(config):
    if config.preamble.waveform is not None:
        return _unpack(pack_iq(config.preamble.waveform / 8))
    parts = np.zeros((config.preamble.length, 2), np.int64)
    for field in config.preamble.fields:
        symbol = _uniform(f"field {field.start}", 5000, field.period)
        parts[field.start : field.end] = symbol[np.arange(field.length) % field.period]
    return parts


def _stream(label, config, *, gain=16, noise=150, dc=0):
    """Words and marks of four packets, each between a gap and a payload."""
    gap, preamble = np.zeros((400, 2), np.int64), _preamble(config)
    packet = np.concatenate([gap, preamble, _uniform(f"{label} payload", 5000, 240)])
    sent = np.concatenate([_turned(packet, slope) for slope in (3, -17, 40, -71)])
    gains = np.array([[gain - n, 5 * n] for n in range(config.antennas)])
    parts = (_times(sent[:, None], gains) >> 4) + _uniform(label, noise, len(sent), len(gains)) + dc
    return _pack(parts), np.arange(len(sent)) % len(packet) == len(gap)


def ofdm_outputs(config):
    """The packet beats, corrected samples and marks of each case."""
    model = OfdmCoreModel(config)

    def run(words, marks):
        output = model.process(words, marks if config.timing == "external" else None, last=True)
        return [output.packets, output.words, output.marks]

    outputs = {
        "clean": run(*_stream("clean", config)),
        "noisy": run(*_stream("noisy", config, noise=2000)),
        "weak with dc": run(*_stream("weak", config, gain=2, noise=30, dc=700)),
        "clipped": run(*_stream("clipped", config, gain=120)),
    }
    model.set_weights(200 - 70 * (np.arange(config.antennas) % 3))
    return outputs | {"weighted": run(*_stream("weighted", config, noise=900))}
