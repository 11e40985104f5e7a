"""Where results lie. Given names such as "{case}", the methods return Snakemake's patterns."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePosixPath


@dataclass(frozen=True)
class Layout:
    root: str

    def snapshots(self, case: str, part: str) -> str:
        return self._under(f"snapshots/{case}/{part}.zarr")

    def pod(self, case: str) -> str:
        return self._under(f"pod/{case}.zarr")

    def projection(self, case: str, part: str) -> str:
        return self._under(f"projections/{case}/{part}.zarr")

    def fit(self, case: str) -> str:
        return self._under(f"fits/{case}.zarr")

    def validation(self, case: str) -> str:
        return self._under(f"validation/{case}.zarr")

    def model(self, speed: str) -> str:
        return self._under(f"models/u{speed}.zarr")

    def prediction(self, case: str) -> str:
        return self._under(f"predictions/{case}.zarr")

    def realisation(self, speed: str, index: int | str) -> str:
        return self._under(f"realisations/u{speed}/r{index:0>4}.zarr")

    def export(self, speed: str, index: int | str, ending: str) -> str:
        return self._under(f"exports/u{speed}/r{index:0>4}{ending}")

    def loads(self, speed: str, index: int | str) -> str:
        return self._under(f"loads/u{speed}/r{index:0>4}.zarr")

    def batch(self, dlc: str, wind: str, speed: str, index: int | str) -> str:
        return self._under(f"loads/{dlc}/{wind}/u{speed}/r{index:0>4}.zarr")

    def openfast(
        self, dlc: str, wind: str, speed: str, index: int | str, pose: str, ending: str
    ) -> str:
        return self._under(f"loads/openfast/{dlc}/{wind}/u{speed}/r{index:0>4}_{pose}{ending}")

    def history(self, dlc: str, wind: str, speed: str, index: int | str, pose: str) -> str:
        return self._under(f"loads/histories/{dlc}/{wind}/u{speed}/r{index:0>4}_{pose}.outb")

    @property
    def loads_summary(self) -> str:
        return self.loads_table("summary.csv")

    def loads_table(self, name: str) -> str:
        return self._under(f"loads/{name}")

    def analysis(self, name: str) -> str:
        return self._under(f"analysis/{name}.zarr")

    def report(self, name: str) -> str:
        return self._under(f"report/{name}")

    def log(self, name: str) -> str:
        return self._under(f"logs/{name}.log")

    def _under(self, path: str) -> str:
        return self._prefix + path

    @cached_property
    def _prefix(self) -> str:
        """In the one spelling that Snakemake matches: without "./" or a doubled slash."""
        return str(PurePosixPath(self.root, "_")).removesuffix("_")
