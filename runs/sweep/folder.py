"""A sweep's folder. All that it holds is JSON or CSV, and every file is written atomically."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from metaheur.errors import InputError
from metaheur.result import to_json
from metaheur.storage import write_text

FORMAT = 1
Record = dict[str, Any]

_DIGEST = re.compile(r"[0-9a-f]{24}")


class Folder:
    """`study.json` lists the study's runs; `runs/` and `inputs/` hold records by digest."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Make the folder and keep other sweeps out. The lock ends with the process."""
        lock = FileLock(self.path / ".lock", timeout=0)
        with self.writing():
            self.path.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire()
            except Timeout:
                raise InputError(
                    f"{self.path}: another sweep is running in this folder; wait for it to end, "
                    "or give another folder."
                ) from None
        try:
            self._prepare()
            yield
        finally:
            lock.release()

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Explain a full disk, or a folder that cannot be written."""
        try:
            yield
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be written ({error.strerror}). Make room or check the path, "
                "then give the same command again: the stored runs are safe."
            ) from None

    def read_manifest(self) -> Record:
        """The study that was last swept here."""
        manifest = self._read(self.path / "study.json")
        if manifest is None or "settings" not in manifest:
            raise InputError(
                f"{self.path}: holds no sweep (study.json is missing or damaged); give the --out "
                "folder of a sweep, or run that sweep again to restore it."
            )
        return manifest

    def write_manifest(self, manifest: Record) -> None:
        """Make a study the folder's current one."""
        self.write("study.json", to_json({"format": FORMAT} | manifest))

    def stored(self, shelf: str) -> set[str]:
        """The digests that have a record under `runs` or `inputs`."""
        return {path.stem for path in (self.path / shelf).glob("[!.]*.json")}

    def load(self, shelf: str, digest: str) -> Record | None:
        """A record, or None if it is missing or damaged."""
        if not _DIGEST.fullmatch(digest):
            return None
        record = self._read(self.path / shelf / f"{digest}.json")
        return record if record is not None and record.get("digest") == digest else None

    def store(self, shelf: str, record: Record) -> None:
        """Keep a record under its digest."""
        self.write(f"{shelf}/{record['digest']}.json", to_json({"format": FORMAT} | record))

    def write(self, name: str, text: str) -> None:
        """Write one of the folder's files."""
        with self.writing():
            write_text(self.path / name, text)

    def _prepare(self) -> None:
        manifest, table = self.path / "study.json", self.path / "results.csv"
        is_ours = "settings" in (self._read(manifest) or {}) or self.stored("inputs")
        for path in (manifest, table):
            if path.exists() and not is_ours:
                raise InputError(f"{path}: no sweep wrote it; move it, or give another folder.")
        with self.writing():
            for shelf in (self.path, self.path / "runs", self.path / "inputs"):
                shelf.mkdir(exist_ok=True)
                for scratch in shelf.glob(f".{'[0-9a-f]' * 32}.part.json"):  # left by a kill
                    scratch.unlink()

    def _read(self, path: Path) -> Record | None:
        try:
            record = json.loads(path.read_bytes())
        except (FileNotFoundError, NotADirectoryError, ValueError, RecursionError):
            return None
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror}); check it.") from None
        if not isinstance(record, dict) or "format" not in record:
            return None
        if record["format"] != FORMAT:
            raise InputError(
                f"{path}: it has format {record['format']!r} and this version reads format "
                f"{FORMAT}; upgrade Metaheur."
            )
        return record
