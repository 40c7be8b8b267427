"""Time and memory of large studies, and their gain from more cores.

``python benchmarks/scale.py [FRAMES]``, on a machine that is otherwise idle.
"""

import subprocess
import sys
import tempfile
import time

import psutil


def study(frames: int, workers: int) -> tuple[float, float, float]:
    """Seconds, CPU seconds, and the peak megabytes of all its processes together."""
    with tempfile.TemporaryDirectory() as folder:
        flags = f"--snr 30 --engine fixed --frames {frames} --workers {workers}".split()
        start, peak, cpu = time.perf_counter(), 0, {}
        process = psutil.Popen(
            [
                sys.executable,
                "-m",
                "sagesync.cli",
                "simulate",
                "paper-2x1",
                *flags,
                "--out",
                folder,
            ],
            stdout=subprocess.DEVNULL,
        )
        while process.poll() is None:
            try:
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
                cpu |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
            except psutil.NoSuchProcess:
                pass
            time.sleep(0.1)
    if process.returncode:
        sys.exit(f"simulate exited with {process.returncode}")
    return time.perf_counter() - start, sum(cpu.values()), peak / 1e6


def main() -> None:
    frames = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
    cores = len(psutil.Process().cpu_affinity()) if sys.platform == "linux" else psutil.cpu_count()
    study(1, 1)  # Compiles the model, if that has not been done.
    print("| Frames | Workers | Seconds | CPU seconds | Peak MB |", "|---" * 5 + "|", sep="\n")
    seconds = []
    for count, workers in ((1, 1), (frames, 1), (frames, cores), (10 * frames, cores)):
        wall, cpu, peak = study(count, workers)
        seconds.append(wall)
        print(f"| {count:,} | {workers} | {wall:.1f} | {cpu:.1f} | {peak:.0f} |", flush=True)
    fixed, one, every, large = seconds
    print(
        f"Less the {fixed:.1f} s of starting and reporting: {cores} workers are "
        f"{(one - fixed) / (every - fixed):.2f} times as fast as one, and ten times the frames "
        f"take {(large - fixed) / (every - fixed):.1f} times as long."
    )


if __name__ == "__main__":
    main()
