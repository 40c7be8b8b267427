"""The basis core and the receiver, in the bit-accurate model: the tables of their two pages.

``python benchmarks/basis.py [accuracy] [honesty] [papers] [detection] [--frames N]``. The scene and
its bound come from the pulse's formula in ``links.py``, and from nothing in the product.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from links import PILOTS, Scene, row

from sagesync.cosim import run_engine, run_receiver
from sagesync.model import BasisConfig, Score, fading, hadamard_pilots, multipath
from sagesync.model.arrays import complex_normal
from sagesync.model.scoring import FrameScore
from sagesync.vectors import load_config

LEVEL = 0.11
"""A link's amplitude at the port, which puts the scene with echoes near the nominal level."""


def with_scene(name: str) -> BasisConfig:
    config = load_config(name)
    assert isinstance(config, BasisConfig)
    return config.changed(pilots=PILOTS)


def draw(scene: Scene, frames: int) -> list[np.ndarray]:
    rng = np.random.default_rng([round(scene.snr_db), 2])
    return [np.array(each) for each in zip(*(scene.draw(rng) for _ in range(frames)), strict=True)]


def figures(fixed: np.ndarray, exact: np.ndarray) -> list[str]:
    """The cells for the error ratios of the fixed engine and of float."""
    score = FrameScore.of(fixed, exact)
    excess, loss = score.excess_db, score.loss_db
    return [
        f"{excess.value:z.2f} ± {excess.margin:.2f}",
        f"{score.outlier_rate:.2%}",
        f"{loss.value:z.2f} ± {loss.margin:.2f}",
    ]


def accuracy(frames: int) -> Iterator[str]:
    config = with_scene("multipath-3")
    scenes = [("Echoes", Scene(snr, echoes=True), config, frames) for snr in (10, 20, 30)]
    one_path = BasisConfig(pilots=PILOTS, cfo_range=0.02, max_delay=40)
    scenes += [("One path, `taps = 0`", Scene(30), one_path, frames // 4)]
    scenes += [
        (
            "The same, powers 0, -10 and -20 dB",
            Scene(30, power_db=(0, -10, -20)),
            one_path,
            frames // 4,
        )
    ]
    for name, scene, chosen, count in scenes:
        samples, cfo, _, bound, _ = draw(scene, count)
        found = (run_engine(each, samples[:, None], chosen) for each in ("fixed", "float"))
        ratios = [(each.cfo[:, 0] - cfo) ** 2 / bound for each in found]
        yield row(name, f"{scene.snr_db:g}", f"{count:,}", *figures(*ratios))


def honesty(frames: int) -> Iterator[str]:
    echoes = Scene(20, echoes=True)
    scenes = {
        "White noise": echoes,
        "Payloads, at 10 dB": replace(echoes, snr_db=10, payloads=True),
        "Payloads, at 30 dB": replace(echoes, snr_db=30, payloads=True),
        "Noise in 70% of the band": replace(echoes, noise_band=0.7),
        "Noise in 30% of the band": replace(echoes, noise_band=0.3),
        "A carrier as strong as a link": replace(echoes, carrier_db=0),
        "One link absent": replace(echoes, power_db=(0, 0, -400)),
        "One link late": replace(echoes, late=True),
    }
    for name, scene in scenes.items():
        samples, cfo, _, bound, _ = draw(scene, frames // 6)
        found = run_engine("fixed", samples[:, None], with_scene("multipath-3"))
        error, sound = found.cfo[:, 0] - cfo, found.link_status[:, 0] == 0
        present = np.broadcast_to(np.array(scene.power_db) > -100, sound.shape)
        good = present & ~(scene.late & (np.arange(3) == 1))
        deviations = error / found.cfo_std[:, 0]
        wrong = sound & (~present | (np.abs(deviations) > 4))
        over = 10 * np.log10(np.mean((error**2 / bound)[sound & good]))
        scatter = np.sqrt(np.mean(deviations[sound & good] ** 2))
        yield row(
            name,
            f"{over:.1f}",
            f"{wrong.mean():.2%}",
            f"{sound[good].mean():.1%}",
            f"{scatter:.2f}",
        )


def papers(frames: int) -> Iterator[str]:
    """Each preset on its paper's signal, beside the float estimator of that paper."""
    rng, config = np.random.default_rng(3), load_config("salari")
    assert isinstance(config, BasisConfig)
    blocks = config.pilots[::6] * np.sqrt(6)
    for snr in (10, 20, 30):
        channel, noise = complex_normal(rng, (2 * frames, 1, 2, 6)) / np.sqrt(6), 10 ** (-snr / 10)
        cfo = rng.uniform(-config.cfo_range, config.cfo_range, len(channel))
        clean = multipath.receive(blocks, cfo, channel)
        samples = clean + np.sqrt(noise) * complex_normal(rng, clean.shape)
        exact = multipath.estimate(samples, blocks, taps=6, cfo_range=config.cfo_range).cfo
        bound = multipath.cramer_rao_bound(blocks, cfo, channel, noise).cfo
        found = run_engine("fixed", samples, config).cfo.ravel()
        ratios = [((each - cfo) ** 2 / bound)[:, None] for each in (found, exact)]
        excess, _, loss = figures(*ratios)
        yield row("`salari`", str(snr), f"offset, {excess} dB over the CRB", loss)
    yield from (_zarikoff(frames, snr, rng) for snr in (10, 20, 30))


def _zarikoff(frames: int, snr: int, rng: np.random.Generator) -> str:
    config, doppler = load_config("zarikoff"), 1e-3
    assert isinstance(config, BasisConfig)
    pilots = hadamard_pilots(8, 64).reshape(4, 2, 64) / np.sqrt(2)
    channel = fading.jakes_channel((frames, 1, 4, 2), 64, doppler, rng=rng)
    cfo = rng.uniform(-config.cfo_range, config.cfo_range, (frames, 4))
    clean = fading.receive(pilots, cfo, channel)
    samples = clean + 10 ** (-snr / 20) * complex_normal(rng, clean.shape)
    exact = fading.estimate(samples, pilots, cfo_range=config.cfo_range).cfo
    paper = fading.estimate_channel(samples, pilots, exact, doppler=doppler)[:, 0]
    found = run_engine("fixed", samples, config)
    assert found.impulse_response is not None
    # Each link's gains are those of its two eigenvectors, each on both antennas.
    modes = config.pilots[[0, 2]] / pilots[0, 0]
    own = np.einsum("flka,kn->flan", found.impulse_response.reshape(frames, 4, 2, 2), modes)

    def error(offsets: np.ndarray, gains: np.ndarray) -> float:
        """The MSE of the channels with their offsets, since neither is known without the other."""
        turn = np.exp(2j * np.pi * (offsets - cfo)[..., None, None] * np.arange(64))
        return float(np.mean(np.abs(gains * turn - channel[:, 0]) ** 2))

    ours, theirs = error(found.cfo[:, 0], own), error(exact, paper)
    return row(
        "`zarikoff`", str(snr), f"channel, MSE {ours:.2e}", f"{10 * np.log10(ours / theirs):z.2f}"
    )


def converted(samples: np.ndarray) -> np.ndarray:
    """Through a 12-bit converter, with DC."""
    return np.round((samples + 0.02 - 0.01j) * 2048) / 2048


def detection(frames: int) -> Iterator[str]:
    config, rng, period = with_scene("receiver-3"), np.random.default_rng(4), 3000
    for snr, level_db in ((10, 0), (10, -15), (10, -30), (5, 0), (0, 0)):
        bursts, cfo, delay, bound, _ = draw(Scene(snr, echoes=True), frames // 2)
        stream = 10 ** (-snr / 20) * complex_normal(rng, (len(bursts), period))
        stream[:, 1000 : 1000 + bursts.shape[1]] = bursts
        port = converted(stream.ravel() * LEVEL * 10 ** (level_db / 20))
        starts, found, _ = run_receiver("fixed", port, config, full_scale=1.0)
        number, arrival = starts // period, (starts % period - 1000)[:, None] + found.delay[:, 0]
        right = (found.link_status[:, 0] == 0) & (np.abs(arrival - delay[number]) < 5)
        score = Score.of((found.cfo[:, 0] - cfo[number]) ** 2 / bound[number])
        shares = (len(set(number[right.any(axis=1)])) / len(bursts), right.sum() / cfo.size)
        yield row(
            f"{snr}", f"{level_db}", *(f"{each:.1%}" for each in shares), f"{score.excess_db:.2f}"
        )
    n = np.arange(10_000_000)
    noise = 0.01 * complex_normal(rng, n.shape)
    for name, samples in (
        ("noise and DC", noise),
        ("DC alone", 0 * noise),
        ("a carrier 20 dB above the noise", noise + 0.1 * np.exp(0.07j * n)),
        ("a carrier that comes and goes", noise + 0.1 * np.exp(0.13j * n) * (n // 5000 % 2)),
    ):
        found = run_receiver("fixed", converted(samples), config, full_scale=1.0)
        yield f"{len(found.starts)} bursts in {len(n):,} samples of {name}"


if __name__ == "__main__":
    tables = {each.__name__: each for each in (accuracy, honesty, papers, detection)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"of {', '.join(tables)}")
    parser.add_argument("--frames", type=int, default=2400)
    arguments = parser.parse_args()
    for table in arguments.tables or tables:
        for line in tables[table](arguments.frames):
            print(line, flush=True)
