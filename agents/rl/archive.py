"""The file of a trained policy: a NumPy archive with no pickle. See docs/formats.md."""

import io
import json
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from osar_env import Action, InputError
from osar_env.support.files import require_version, write_atomically

FORMAT, VERSION = "osar-policy", 4
_MAX_BYTES = 100_000_000
_Policy = TypeVar("_Policy")


def write_archive(path: Path, header: dict[str, Any], arrays: dict[str, Any]) -> None:
    content, header = io.BytesIO(), {"format": FORMAT, "version": VERSION} | header
    np.savez(content, header=np.array(json.dumps(header)), **arrays)
    write_atomically(path, content.getvalue())


def read_archive(
    path: Path, readers: Mapping[str, Callable[[dict[str, Any], dict[str, Action]], _Policy]]
) -> _Policy:
    """`readers` make a policy from the header and the arrays, for each layout."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MAX_BYTES:
                raise ValueError(f"it expands past {_MAX_BYTES:,} bytes")
        with np.load(path, allow_pickle=False) as archive:
            header = json.loads(str(archive["header"]))
            require_version(path, header, FORMAT, VERSION)
            arrays = {name: archive[name] for name in archive if name != "header"}
        if header["layout"] not in readers:
            raise InputError(
                f"{path} was trained on the observation layout {header['layout']!r}, but "
                f"this osar-env has {list(readers)}. Train it again."
            )
        if not all(np.isfinite(values).all() for values in arrays.values()):
            raise ValueError("its weights are not all finite")
        return readers[header["layout"]](header, arrays)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"There is no policy file at {path}.") from None
    except Exception as error:  # A damaged archive can fail in any of its libraries' ways.
        raise InputError(f"{path} is damaged or is not a policy file: {error!r}") from None
