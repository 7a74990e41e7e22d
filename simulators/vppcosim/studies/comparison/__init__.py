"""`vppcosim.compare`: variants side by side, with differences that are paired by seed."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from vppcosim.errors import InputError
from vppcosim.results import layout
from vppcosim.results.places import locked
from vppcosim.results.reading import Results
from vppcosim.scenario.document import suggestion
from vppcosim.studies.comparison.intervals import Estimate, estimate
from vppcosim.studies.comparison.samples import Sample, sample_of
from vppcosim.studies.sweep.design import label_text
from vppcosim.studies.sweep.jobs import MANIFEST
from vppcosim.studies.sweep.table import write_csv

type Run = str | os.PathLike[str] | Results

_USUAL_KPIS = (
    "profit_eur", "curtailed_mwh", "relief_mwh", "dso_cost_eur", "imbalance_mwh",
    "violated_steps_delivered",
)  # fmt: skip
_FILES = ("means.csv", "differences.csv", layout.REPORT)


class Comparison:
    """`means` and `differences` have a row for each variant and key figure, shown or not."""

    def __init__(
        self,
        sample: Sample,
        by: str | None = None,
        baseline: Any = None,
        kpis: Sequence[str] = (),
        confidence: float = 0.95,
    ) -> None:
        if not 0.5 <= confidence < 1:
            raise InputError(f"--confidence: found {confidence}; give a share such as 0.95")
        self.sample, self.confidence = sample, confidence
        self.by: str = next(iter(sample.axes)) if by is None else by
        """The axis along which differences are taken. The other axes are held fixed."""
        if self.by not in sample.axes:
            raise InputError(f"--by: found {by!r}; {suggestion(by, sample.axes, 'axes')}")
        self.baseline = self._baseline(baseline)
        self.notes = list(sample.notes)
        self.kpis = self._shown(kpis)
        """The key figures that the summary and the report show."""
        self.means = self._means()
        self.differences = self._differences()

    def figure(self, kpi: str, differences: bool = False) -> Any:
        """A plotly figure of the means, or of the paired differences, with error bars."""
        from vppcosim.studies.comparison.figures import figure

        self._check_known([kpi])
        if differences and self.differences.empty:
            raise InputError(f"{self.by} has only one level, so there are no differences to draw")
        return figure(self, kpi, differences)

    def summary(self) -> str:
        from vppcosim.studies.comparison.page import summary

        return summary(self)

    def write(self, out: str | os.PathLike[str], overwrite: bool = False) -> Path:
        """Writes means.csv, differences.csv and report.html, and returns the last."""
        from vppcosim.results.report import write_study_report
        from vppcosim.studies.comparison.page import page_of

        folder = Path(out).expanduser()
        if any(os.path.exists(folder / name) for name in (layout.INFO, MANIFEST)):
            raise InputError(f"{folder} is a run's or a sweep's folder; choose another --out")
        with locked(folder):
            if not overwrite and (taken := [n for n in _FILES if (folder / n).exists()]):
                raise InputError(
                    f"{folder} holds {taken[0]} already; choose another --out, or replace it with "
                    "--overwrite"
                )
            write_tables(self, folder)
            return write_study_report(page_of(self), folder)

    def __repr__(self) -> str:
        return self.summary()

    def _baseline(self, wanted: Any) -> Any:
        levels = self.sample.axes[self.by]
        if wanted is None:
            return levels[0]
        for level in levels:
            if label_text(level) == label_text(wanted) or level == wanted:
                return level
        hint = suggestion(wanted, map(label_text, levels), f"levels of {self.by}")
        raise InputError(f"--baseline: found {wanted!r}; {hint}")

    def _check_known(self, kpis: Iterable[str]) -> None:
        if unknown := self._unknown(kpis):
            raise InputError(*unknown)

    def _unknown(self, kpis: Iterable[str]) -> list[str]:
        known = self.sample.kpis
        return [
            f"there is no key figure {kpi!r}; {suggestion(kpi, known, 'key figures')}"
            for kpi in kpis
            if kpi not in known
        ]

    def _shown(self, asked: Sequence[str]) -> list[str]:
        sample = self.sample
        self._check_known(asked)
        if not asked:
            self.notes += [f"In the sweep's `kpis`, {p}" for p in self._unknown(sample.preferred)]
        chosen = [kpi for kpi in dict.fromkeys(asked or sample.preferred) if kpi in sample.kpis]
        runs = [run for of_variant in sample.values.values() for run in of_variant.values()]
        usual = [kpi for kpi in _USUAL_KPIS if any(run.get(kpi) for run in runs)]
        return chosen or usual or [_USUAL_KPIS[0]]

    def _means(self) -> pd.DataFrame:
        rows = [
            (*labels, kpi, *estimate(values.values(), self.confidence))
            for labels in self.sample.values
            for kpi in self.sample.kpis
            if (values := self.sample.by_seed(labels, kpi))
        ]
        return pd.DataFrame(rows, columns=[*self.sample.axes, "kpi", *Estimate._fields])

    def _differences(self) -> pd.DataFrame:
        rows, position = [], list(self.sample.axes).index(self.by)
        for labels in self.sample.values:
            partner = (*labels[:position], self.baseline, *labels[position + 1 :])
            for kpi in self.sample.kpis if partner != labels else ():
                own, base = self.sample.by_seed(labels, kpi), self.sample.by_seed(partner, kpi)
                pairs = [own[seed] - base[seed] for seed in own if seed in base]
                rows.append((*labels, self.baseline, kpi, *estimate(pairs, self.confidence)))
        columns = [*self.sample.axes, "baseline", "kpi", *Estimate._fields]
        return pd.DataFrame(rows, columns=columns)


def compare(
    *runs: Run | Iterable[Run],
    by: str | None = None,
    baseline: Any = None,
    kpis: Sequence[str] = (),
    confidence: float = 0.95,
) -> Comparison:
    """Compares finished runs, or the runs in one sweep's folder. Raises InputError.

    Runs that differ only in their seed form one variant. Each level of the axis `by` is compared
    with the level `baseline`; both are by default the first. `kpis` chooses what is shown.
    """
    given = [
        run
        for each in runs
        for run in (each if isinstance(each, Iterable) and not isinstance(each, str) else [each])
    ]
    paths = [Path(getattr(run, "path", run)).expanduser() for run in given]  # type: ignore[arg-type]
    chosen = [kpis] if isinstance(kpis, str) else kpis
    return Comparison(sample_of(paths), by, baseline, chosen, confidence)


def write_tables(comparison: Comparison, folder: Path) -> None:
    write_csv(comparison.means, folder / "means.csv")
    write_csv(comparison.differences, folder / "differences.csv")
