"""Finding a shipped study by name."""

from pathlib import Path


def shipped_studies() -> dict[str, Path]:
    """Each shipped study's name, with its file."""
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.toml"))}
