import json
import struct
import warnings

import h5py
import numpy as np
import pytest

from sagesync.model import SagesyncWarning


@pytest.fixture(autouse=True)
def no_unexpected_doubt():
    """An ordinary file must be read without a warning, unless the test expects one."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", SagesyncWarning)
        yield


@pytest.fixture(scope="session")
def counts():
    """Two antennas of whole numbers that fit in eight bits."""
    pairs = np.random.default_rng(0).normal(0, 25, (2, 64, 2)).round().clip(-120, 120)
    return pairs[..., 0] + 1j * pairs[..., 1]


class Writers:
    """Files made from the formats' specifications, with none of the code under test."""

    @staticmethod
    def interleave(samples):
        """``[antennas, samples]`` as ``[samples, antennas, 2]``."""
        samples = np.atleast_2d(samples).T
        return np.stack([samples.real, samples.imag], axis=-1)

    @staticmethod
    def sigmf(base, content, datatype="ci16_le", captures=(), annotations=(), **fields):
        overall = {"datatype": datatype, "version": "1.2.0", **fields}
        document = {
            "global": {f"core:{key}": value for key, value in overall.items()},
            "captures": list(captures) or [{"core:sample_start": 0}],
            "annotations": [{"core:sample_start": start} for start in annotations],
        }
        base.with_name(fields.get("dataset", f"{base.name}.sigmf-data")).write_bytes(content)
        meta = base.with_name(f"{base.name}.sigmf-meta")
        meta.write_text(json.dumps(document))
        return meta

    @staticmethod
    def chunk(name, body, size=None):
        size = len(body) if size is None else size
        return name + struct.pack("<I", size) + body + b"\0" * (len(body) % 2)

    @classmethod
    def format_chunk(cls, rate=48000, channels=2, tag=1):
        body = struct.pack("<HHIIHH", tag, channels, rate, 2 * channels * rate, 2 * channels, 16)
        return cls.chunk(b"fmt ", body)

    @classmethod
    def wav(cls, path, *chunks):
        path.write_bytes(cls.chunk(b"RIFF", b"WAVE" + b"".join(chunks)))
        return path

    @staticmethod
    def matlab_73(path, **variables):
        with h5py.File(path, "w", userblock_size=512) as file:
            for name, value in variables.items():
                stored = np.atleast_2d(value).T
                if np.iscomplexobj(stored):
                    stored = np.rec.fromarrays([stored.real, stored.imag], names="real,imag")
                dataset = file.create_dataset(name, data=stored, compression="gzip")
                dataset.attrs["MATLAB_class"] = np.bytes_("double")
        with path.open("r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
        return path


@pytest.fixture(scope="session")
def write():
    return Writers
