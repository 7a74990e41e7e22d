"""One day of one table as a Parquet file."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from vppcosim.clock import STEP, Clock
from vppcosim.results import layout
from vppcosim.results.facts import Facts
from vppcosim.results.files import write_atomically
from vppcosim.results.folder import damaged

_TIME = pa.timestamp("ns", tz="UTC")
_TYPES = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_()}

type Rows = Sequence[tuple[Any, ...]]


class DayFiles:
    """The tables of a run folder, day by day."""

    def __init__(self, path: Path, facts: Facts) -> None:
        self.path, self.clock = path, facts.clock
        self.schemas = {
            table: pa.schema(
                {"time": _TIME}
                | {name: _TYPES[kind] for name, kind in layout.columns_of(table, facts).items()}
            )
            for table in layout.TABLES
        }

    def file(self, table: str, day: int) -> Path:
        return layout.day_file(self.path, table, self.clock.date_of(day))

    def write_rows(self, table: str, day: int, rows: Rows) -> None:
        """Each row has its step, and then its values in the order of the table's columns."""
        names = ["step", *self.schemas[table].names[1:]]
        columns = zip(*rows, strict=True) if rows else [()] * len(names)
        self.write_columns(table, day, dict(zip(names, columns, strict=True)))

    def write_columns(self, table: str, day: int, columns: Mapping[str, Any]) -> None:
        """`step` stands in for `time`. NaN is stored as null."""
        schema = self.schemas[table]
        values = {**columns, "time": _nanoseconds(self.clock, columns["step"])}
        arrays = [pa.array(values[field.name], field.type, from_pandas=True) for field in schema]
        sink = pa.BufferOutputStream()
        pq.write_table(
            pa.Table.from_arrays(arrays, schema=schema),
            sink,
            compression="zstd",
            use_dictionary=[
                f.name for f in schema if f.type != pa.float64() and f.name != "payload"
            ],
            write_statistics=["time"],
        )
        write_atomically(self.file(table, day), sink.getvalue().to_pybytes())

    def read(self, table: str, day: int, columns: Sequence[str] | None = None) -> pa.Table:
        """Raises InputError for a file that is missing or damaged."""
        file, schema = self.file(table, day), self.schema(table, columns)
        try:
            with file.open("rb") as source:
                stored = pq.ParquetFile(source)
                if missing := [n for n in schema.names if n not in stored.schema_arrow.names]:
                    raise damaged(file, f"it lacks the column {', '.join(missing)}")
                found = stored.read(schema.names, use_threads=False)
            return found.select(schema.names).cast(schema)
        except (OSError, ValueError, pa.ArrowException) as error:
            raise damaged(file, getattr(error, "strerror", None) or str(error)[:200]) from None

    def schema(self, table: str, columns: Sequence[str] | None = None) -> pa.Schema:
        whole = self.schemas[table]
        return whole if columns is None else pa.schema([whole.field(name) for name in columns])


def _nanoseconds(clock: Clock, steps: Any) -> Any:
    seconds = int(clock.time(0).timestamp()) + STEP.seconds * np.asarray(steps, dtype=np.int64)
    return seconds * 10**9
