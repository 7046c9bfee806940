"""From a source to a Table."""

import os
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import IO, Any, Protocol, TypeAlias, Unpack, cast

import numpy as np
import pandas as pd

from pyrelstan.errors import DataError
from pyrelstan.tables.cells import as_text, column_letter, match_key
from pyrelstan.tables.column import Column
from pyrelstan.tables.decoding import decode, plain_lines
from pyrelstan.tables.delimited import read_delimited
from pyrelstan.tables.layout import Block, Known, header_names
from pyrelstan.tables.margins import within_margins
from pyrelstan.tables.notation import Notation
from pyrelstan.tables.options import ReadOptions, checked
from pyrelstan.tables.rows import Rows
from pyrelstan.tables.sources import content_of, frame_of, read_parquet
from pyrelstan.tables.table import Table
from pyrelstan.tables.totals import rows_of_data
from pyrelstan.tables.workbook import OLD_OFFICE, ZIP, read_workbook


class Columnar(Protocol):
    """A Polars or Arrow table."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


Source: TypeAlias = pd.DataFrame | str | os.PathLike[str] | IO[Any] | Columnar | Table

_PARQUET = b"PAR1"
_CLOSING_ROWS = 30
_FOR_ANY_SOURCE = {"decimal", "date_order", "totals"}


def read_table(
    source: Source,
    columns: Iterable[str | None] = (),
    *,
    known: Known | None = None,
    **options: Unpack[ReadOptions],
) -> Table:
    """Read the table that has these columns; a None among them is skipped.

    The names tell the header from a title, and the right sheet from the others; with no names,
    the headers that are `known` do. A Table passes through, so that part of one can be read with
    its rows' own numbers.
    """
    options = checked(options)
    names = [name for name in columns if name is not None]
    if isinstance(source, Table):
        table = source.with_notation(options.get("decimal"), options.get("date_order"))
    elif (frame := frame_of(source)) is not None:
        table = _from_frame(frame, names, known, options)
    elif isinstance(source, str | os.PathLike) or hasattr(source, "read"):
        content = content_of(cast(IO[Any], source))
        table = _from_file(content, list(dict.fromkeys(map(str, names))), known, options)
    else:
        raise DataError(
            "The source must be a DataFrame, a Polars or Arrow table, a file's path or an open "
            f"file, not a {type(source).__name__}."
        )
    for name in names:
        table.find(name)
    if len(table) == 0:
        raise DataError("The table has a header but no rows of data.")
    return table


def _from_frame(
    frame: pd.DataFrame, wanted: Sequence[str], known: Known | None, options: ReadOptions
) -> Table:
    _refuse_options(options.keys() - _FOR_ANY_SOURCE, "a DataFrame or a Parquet file")
    index = frame.index
    whole = index.dtype.kind in "iu" and not index.hasnans
    labels = index.to_numpy(np.int64) if whole else np.array([str(i) for i in index], dtype=object)
    levels = [n for n in index.names if isinstance(n, str) and n not in frame.columns]
    keys = {match_key(str(name)) for name in wanted}
    if asked := [n for n in levels if match_key(n) in keys or (known and known(n))]:
        frame = frame.reset_index(asked)
    names = _distinct(header_names(list(frame.columns)))
    frame = frame.set_axis(names, axis="columns")
    cells = {name: Column.of(frame[name]) for name in names}
    return _table(cells, Rows(labels, "frame"), wanted, known, options, assumed=".", frame=frame)


def _from_file(
    content: bytes | str, wanted: Sequence[str], known: Known | None, options: ReadOptions
) -> Table:
    if isinstance(content, str):
        _refuse_options(options.keys() & {"encoding"}, "a file that is already open as text")
        text = plain_lines(content)
    elif content.startswith(_PARQUET) and b"\0" in content:
        return _from_frame(read_parquet(content), wanted, known, options)
    elif content.startswith((ZIP, OLD_OFFICE)):
        _refuse_options(options.keys() & {"encoding", "separator"}, "a workbook")
        block = read_workbook(content, wanted, known, options)
        return _from_block(block, wanted, known, options, assumed=None)
    else:
        text = decode(content, options.get("encoding"), wanted)
    _refuse_options(options.keys() & {"sheet"}, "a text file")
    block, separator = read_delimited(text, wanted, known, options)
    # Where commas part the cells, a point is a decimal point unless the numbers say otherwise.
    return _from_block(block, wanted, known, options, assumed="." if separator == "," else None)


def _refuse_options(names: Iterable[str], source: str) -> None:
    for name in sorted(names):
        raise DataError(f"{name}= has no meaning for {source}.")


def _from_block(
    block: Block,
    wanted: Sequence[str],
    known: Known | None,
    options: ReadOptions,
    *,
    assumed: str | None,
) -> Table:
    keep = np.ones(len(block.numbers), bool)
    if last := options.get("last_row"):
        keep &= block.numbers <= last
    if skipped := options.get("skip_rows"):
        keep &= ~np.isin(block.numbers, skipped)
    keep, notes = within_margins(block, keep, header_given="header_row" in options)
    columns, rows = block.columns, Rows(block.numbers, "file")
    if not keep.all():
        columns, rows = [column.take(keep) for column in columns], rows.take(keep)
    cells = {
        name: column
        for name, heading, column in zip(
            _distinct(block.header), block.header, columns, strict=True
        )
        if heading or not column.blank.all()
    }
    table = _table(cells, rows, wanted, known, options, assumed=assumed, shown=block.marks_shown)
    above = [cell for record in block.above for cell in record if isinstance(cell, str)]
    titles = (*above, *block.captions, *block.sheets[:1])
    return replace(table, titles=titles, sheets=block.sheets).noting(*notes)


def _table(
    cells: dict[str, Column],
    rows: Rows,
    wanted: Sequence[str],
    known: Known | None,
    options: ReadOptions,
    *,
    assumed: str | None,
    shown: frozenset[str] = frozenset(),
    frame: pd.DataFrame | None = None,
) -> Table:
    """`assumed` is the mark that this kind of source has, for want of other signs."""
    notes: tuple[str, ...] = ()
    closing: tuple[dict[str, str], ...] = ()
    keys = {match_key(str(name)) for name in wanted}

    def needed(name: str) -> bool:
        return match_key(name) in keys or bool(known and known(name))

    if cells and len(rows):
        named = known is None
        keep, notes = rows_of_data(cells, rows, options.get("totals"), needed, named=named)
        if not keep.all():
            closing = tuple(
                {name: as_text(column.cell(position)) for name, column in cells.items()}
                for position in np.flatnonzero(~keep)[-_CLOSING_ROWS:].tolist()
            )
            cells = {name: column.take(keep) for name, column in cells.items()}
            rows, frame = rows.take(keep), None if frame is None else frame.iloc[keep]
    shown |= {mark for column in cells.values() for mark in column.marks_shown}
    notation = Notation(options.get("decimal"), options.get("date_order"), shown, assumed)
    return Table(cells, rows, notation, frame, notes, closing)


def _distinct(header: Sequence[str]) -> list[str]:
    """Columns with no name, or the same name, are told apart by their letters."""
    uses = Counter(header)
    return [
        name if name and uses[name] == 1 else f"{name} (column {column_letter(position)})".strip()
        for position, name in enumerate(header)
    ]
