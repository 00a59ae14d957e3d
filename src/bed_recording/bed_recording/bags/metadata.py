"""A bag's folder: which files it holds, and its `metadata.yaml`."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml

from bed_common.drafts import replace_text
from bed_recording.bags.storage import (
    FORMAT_KEY,
    FORMAT_VERSION,
    Contents,
    TopicInfo,
    check_format,
    joined,
)

NAME = "metadata.yaml"
SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
_ROOT = "rosbag2_bagfile_information"
# Jazzy's version of the file.
_VERSION = 9
# A hundred beds' topics take about 2 MB.
_MAX_BYTES = 2**24


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, data: object) -> bool:
        return True


def is_bag(path: Path) -> bool:
    """Tell whether a path is a bag's folder, its `metadata.yaml` or one of its files."""
    if path.is_dir():
        return (path / NAME).is_file() or bool(storage_files(path))
    return path.name == NAME or path.name.endswith(SUFFIXES)


def storage_files(folder: Path) -> list[Path]:
    """Return a bag's files in the order of writing. After a crash the metadata omits some."""
    files = {
        path
        for path in folder.iterdir()
        if path.name.endswith(SUFFIXES) and not path.name.startswith(".") and path.is_file()
    }
    # A recorder killed while compressing leaves both forms, and the plain one is whole.
    files -= {path.with_name(f"{path.name}.zstd") for path in files}
    return sorted(files, key=lambda path: (file_number(path), path.name))


def mcap_files(bag: Path) -> list[Path]:
    return [path for path in storage_files(bag) if path.suffix == ".mcap"]


def nights_in(folder: Path) -> dict[date, Path]:
    """Return a bed's bags, oldest first. Whatever else people keep there is not one of them."""
    found = {}
    for path in sorted(folder.iterdir()) if folder.is_dir() else ():
        with suppress(ValueError):
            night = date.fromisoformat(path.name)
            if path.name == night.isoformat() and path.is_dir():
                found[night] = path
    return found


def file_number(path: Path) -> int:
    """Return the number by which rosbag2 counts the files of a bag."""
    found = re.search(r"_([0-9]+)\.(mcap|db3)[.a-z]*$", path.name)
    return int(found[1]) if found else 0


def read_metadata(folder: Path) -> dict[str, Any]:
    """Return a bag's metadata, which is empty if lost: the files themselves tell the rest."""
    try:
        with (folder / NAME).open("rb") as stream:
            # The C loader overflows its stack on deep nesting.
            found = yaml.safe_load(stream.read(_MAX_BYTES))[_ROOT]
    except (OSError, yaml.YAMLError, ValueError, LookupError, TypeError, RecursionError):
        return {}
    if not isinstance(found, dict):
        return {}
    if isinstance(custom := found.get("custom_data"), dict):
        check_format(folder, custom.get(FORMAT_KEY))
    return found


def write_metadata(folder: Path, files: Mapping[str, Contents]) -> None:
    """Replace the metadata, all at once, by that of these MCAP files."""
    whole = joined(files.values())
    information = {
        "version": _VERSION,
        "storage_identifier": "mcap",
        **_extent(whole),
        "topics_with_message_count": [_topic(topic) for topic in whole.topics.values()],
        "compression_format": "",
        "compression_mode": "",
        "relative_file_paths": list(files),
        "files": [{"path": name, **_extent(contents)} for name, contents in files.items()],
        "custom_data": {FORMAT_KEY: str(FORMAT_VERSION)},
        "ros_distro": "jazzy",
    }
    replace_text(folder / NAME, yaml.dump({_ROOT: information}, Dumper=_Dumper, sort_keys=False))


def _extent(contents: Contents) -> dict[str, Any]:
    start_ns, end_ns = (contents.start_ns, contents.end_ns) if contents.count else (0, 0)
    return {
        "starting_time": {"nanoseconds_since_epoch": start_ns},
        "duration": {"nanoseconds": end_ns - start_ns},
        "message_count": contents.count,
    }


def _topic(topic: TopicInfo) -> dict[str, Any]:
    described = {
        "name": topic.name,
        "type": topic.type_name,
        "serialization_format": "cdr",
        "offered_qos_profiles": _profiles(topic.qos),
        "type_description_hash": topic.type_hash,
    }
    return {"topic_metadata": described, "message_count": topic.count}


@lru_cache(maxsize=16)
def _profiles(qos: str) -> Any:
    return yaml.safe_load(qos) or []
