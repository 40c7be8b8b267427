"""The check that an output can be written, and would destroy no input."""

from collections.abc import Iterable
from pathlib import Path

from ...model.errors import InputError
from ...model.util.files import PathLike, make_folder


def check_output(path: PathLike, inputs: Iterable[PathLike]) -> Path:
    """Refuse an output before the work starts. Links to an input count as that input."""
    target = Path(path)
    make_folder(target.parent)
    if target.is_dir():
        raise InputError(f"cannot write {target}: it is a folder")
    if target.exists():
        for each in inputs:
            if Path(each).exists() and target.samefile(each):
                raise InputError(f"the output {target} would overwrite an input; name another file")
    return target
