"""Where results lie. Given names such as "{case}", the methods return Snakemake's patterns."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Layout:
    root: str

    def snapshots(self, case: str, part: str) -> str:
        return f"{self.root}/snapshots/{case}/{part}.zarr"

    def pod(self, case: str) -> str:
        return f"{self.root}/pod/{case}.zarr"

    def projection(self, case: str, part: str) -> str:
        return f"{self.root}/projections/{case}/{part}.zarr"

    def fit(self, case: str) -> str:
        return f"{self.root}/fits/{case}.zarr"

    def validation(self, case: str) -> str:
        return f"{self.root}/validation/{case}.zarr"

    def model(self, speed: str) -> str:
        return f"{self.root}/models/u{speed}.zarr"

    def prediction(self, case: str) -> str:
        return f"{self.root}/predictions/{case}.zarr"

    def realisation(self, speed: str, index: int | str) -> str:
        return f"{self.root}/realisations/u{speed}/r{index:0>4}.zarr"

    def export(self, speed: str, index: int | str, ending: str) -> str:
        return f"{self.root}/exports/u{speed}/r{index:0>4}{ending}"

    def analysis(self, name: str) -> str:
        return f"{self.root}/analysis/{name}.zarr"

    def report(self, name: str) -> str:
        return f"{self.root}/report/{name}"

    def log(self, name: str) -> str:
        return f"{self.root}/logs/{name}.log"
