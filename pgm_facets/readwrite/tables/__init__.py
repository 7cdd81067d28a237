"""Read a table as people really save it.

A format's module opens the file as a `Source` of raw blocks of rows; `cleaning` turns the cells
into numbers and categories, in the same way for every format.
"""

import os
from collections.abc import Collection, Mapping, Sequence

import pandas as pd

from pgm_facets.readwrite.tables.options import ColumnType, MissingCodes, Options, as_list
from pgm_facets.readwrite.tables.reader import TableFile

__all__ = ["read_table"]


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str] | None = None,
    ignore: Sequence[str] = (),
    types: Mapping[str, ColumnType] | None = None,
    missing: MissingCodes | Mapping[str, MissingCodes] = (),
    header_row: int | None = None,
    skip_rows: Collection[int] = (),
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, ARFF, Excel, Parquet, SPSS, Stata or SAS file.

    The format, encoding, delimiter, header and number notation are detected. A guess that could
    be wrong is reported in a warning. Rows are counted from 1, as an editor shows them.

    Parameters
    ----------
    path : str or path
        The file, or a folder of Parquet parts. A file may be in a zip archive, and a text file
        may be compressed by gzip, bzip2 or xz.
    columns : list of str, optional
        Read only these columns, in this order.
    ignore : list of str
        Leave these columns out.
    types : dict, optional
        For some columns, "number", "category", "text" (kept as written), or a list of the
        categories; a cell that is none of them becomes missing, with a warning.
    missing : list or dict
        Codes for a missing cell, such as -99, beside the usual ones (empty, ``?``, ``NA``, ``.``).
        A value label stands for its code. A dict gives each column its own.
    header_row : int, optional
        The row with the column names, or 0 if there is none.
    skip_rows : list of int
        Rows to leave out, such as one with units.
    delimiter : str, optional
        The character between cells.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The text encoding, such as "cp1250".
    sheet : str or int, optional
        A workbook's sheet, by name or counted from 1. By default the first with a table. It also
        chooses among the files of a zip archive, and the data sets of a SAS transport file.

    Returns
    -------
    pandas.DataFrame
        ARFF's nominal columns, and the labelled ones of SPSS and Stata, are categoricals.
        ``attrs["column_labels"]`` has the columns' questions, if the file has any. A model that
        is fitted to the table remembers these and the `missing` codes.

    Raises
    ------
    ValueError
        If the file is damaged or ambiguous. The message names the place and the cure.
    ImportError
        If the format needs an extra that is not installed.

    Warns
    -----
    DataWarning
        For each guess, and for each row, column or spelling that is not kept as it stands.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> from pgm_facets import read_table
    >>> with TemporaryDirectory() as folder:
    ...     path = Path(folder, "survey.csv")
    ...     _ = path.write_text("id;height;pet\\n1;1,82;cat\\n2;-99;dog\\n3;1,65;cat\\n")
    ...     read_table(path, ignore=["id"], missing=[-99])
       height  pet
    0    1.82  cat
    1     NaN  dog
    2    1.65  cat
    """
    options = Options(
        columns=columns,
        ignore=ignore,
        types={
            name: kind if isinstance(kind, str) else list(kind)
            for name, kind in (types or {}).items()
        },
        missing=missing if isinstance(missing, Mapping) else {None: missing},
        header_row=header_row,
        skip_rows=as_list(skip_rows),
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    return TableFile(path, options).read()
