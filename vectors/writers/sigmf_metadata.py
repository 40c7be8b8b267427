"""The SigMF metadata of a recording that is made from another."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from ...model.util.documents import plain
from ..readers import Recording
from ..readers.formats.sigmf import EXTENSION_NAME, segments

_EXTENSION = {"name": EXTENSION_NAME, "version": "1.0.0", "optional": True}


def copy_metadata(recording: Recording, annotations: Iterable[Mapping[str, Any]]) -> str:
    """The metadata of a copy of ``recording`` that has more annotations."""
    document, source = _inherited(recording), recording._sigmf
    overall = document["global"]
    if source and source.dataset.size != _stored_size(recording):
        overall.pop("core:sha512", None)
    overall["core:datatype"] = recording.datatype if source else "cf32_le"
    listed = overall.get("core:extensions")
    listed = listed if isinstance(listed, list) else []
    overall["core:extensions"] = [*(each for each in listed if each != _EXTENSION), _EXTENSION]
    for each in map(plain, annotations):
        start = recording.check_span(each["core:sample_start"], 0)
        each["core:sample_start"] = start + (source.first_index if source else 0)
        each.setdefault("core:generator", "sagesync")
        document["annotations"].append(each)
    return _text(document)


def processed_metadata(recording: Recording) -> str:
    """The metadata of ``cf32_le`` samples that stand where those of ``recording`` did."""
    document = _inherited(recording)
    overall = _without(document["global"], "sha512", "data_doi", "meta_doi", "collection")
    return _text(document | {"global": overall | {"core:datatype": "cf32_le"}})


def _inherited(recording: Recording) -> dict[str, Any]:
    """All that the recording's metadata says, less the layout of its own files."""
    source = recording._sigmf
    old = source.metadata if source else {"global": {}}
    overall = _without(old["global"], "dataset", "trailing_bytes", "metadata_only", "sample_rate")
    overall["core:num_channels"] = recording.antennas
    if recording.sample_rate:
        overall["core:sample_rate"] = recording.sample_rate
    first = {"core:sample_start": source.first_index if source else 0, **recording._capture}
    captures = [_without(each, "header_bytes") for each in segments(old, "captures")]
    annotations = segments(old, "annotations")
    return {"global": overall, "captures": captures or [first], "annotations": annotations}


def _text(document: dict[str, Any]) -> str:
    from sigmf import SigMFFile

    document["annotations"].sort(key=lambda each: each.get("core:sample_start", 0))
    return json.dumps(SigMFFile(metadata=document).ordered_metadata(), indent=2) + "\n"


def _stored_size(recording: Recording) -> int:
    return 2 * recording.samples * recording.antennas * recording._view.stored.dtype.itemsize


def _without(table: Mapping[str, Any], *names: str) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key.removeprefix("core:") not in names}
