"""What the commands that read sequences do first."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from typer import BadParameter

from hmmc.cli.options import assignments
from hmmc.cli.terminal import Bar, progress_bar
from hmmc_runtime import Dataset, Model
from hmmc_runtime.errors import warn
from hmmc_runtime.settings import Schedule, Settings
from hmmc_runtime.toolkit import Analysis, Annotations, analyse, display_name


@dataclass(frozen=True, slots=True)
class Sources:
    """The data that a command names."""

    files: list[Path]
    headers: dict[str, str]
    tracks: dict[str, str]
    bin: int | None

    @classmethod
    def checked(
        cls,
        files: list[Path] | None,
        headers: list[str] | None,
        tracks: list[str] | None,
        size: int | None,
    ) -> "Sources":
        if not (files or tracks):
            raise BadParameter("name the files to read, or give --track", param_hint="SEQS")
        return cls(
            files or [], assignments(headers, "--column"), assignments(tracks, "--track"), size
        )

    @property
    def paths(self) -> list[Path]:
        return [*self.files, *map(Path, self.tracks.values())]

    def encoded(self, model: Model, memory: str) -> Dataset:
        return model.encode(
            self.files, columns=self.headers, tracks=self.tracks, bin=self.bin, memory=memory
        )


@dataclass(frozen=True, slots=True)
class Inputs:
    sources: Sources
    annotations: Annotations
    band: int | None
    tube: str | None
    gaps: int | None
    threads: int | None
    memory: str
    quiet: bool
    weights: Path | None = None

    @property
    def files(self) -> list[Path | str | None]:
        annotated = (each for each in self.annotations[:2] if isinstance(each, Path))
        return [*self.sources.paths, *annotated, self.tube, self.weights]

    @contextmanager
    def opened(
        self,
        model: Model,
        title: str,
        passes: int = 1,
        schedule: Schedule = "auto",
        block: int | None = None,
        skip_impossible: bool = False,
        for_training: bool = False,
    ) -> Iterator[tuple[Analysis, Bar]]:
        """The model with the data, and their progress bar."""
        with progress_bar(title, self.quiet, passes) as bar:
            settings = Settings.checked(
                self.threads, self.memory, schedule, block, skip_impossible, bar.watch, self.gaps
            )
            settings = replace(settings, pass_empty=True)
            analysis = analyse(
                model,
                self.sources.encoded(model, self.memory),
                settings,
                self.annotations,
                self.band,
                self.tube,
                weights=self.weights,
            )
            if not (analysis.n_records or for_training):
                warn(f"{', '.join(map(display_name, self.sources.paths))}: there are no records")
            yield analysis, bar
