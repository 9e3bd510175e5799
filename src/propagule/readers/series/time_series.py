"""Time series: one value a step, evenly spaced, with nothing missing."""

from dataclasses import dataclass
from typing import Literal

from propagule.arrays import Floats
from propagule.errors import ScenarioError
from propagule.readers.files import File
from propagule.readers.numbers import Sentinels
from propagule.readers.series.calendars import Calendar
from propagule.readers.series.long_or_wide import DatedValues, dated_values, with_header
from propagule.readers.series.month_tables import tidied
from propagule.readers.series.time_axis import Moment, TimeAxis, TimeOptions, first_repeat
from propagule.readers.tables.table import Column, Where, read_table


@dataclass(frozen=True, eq=False)
class TimeSeries:
    """Finite values in order of time.

    Attributes:
        values: One number for each step.
        times: Each step's label, such as "17", "1990" or "1990-01".
    """

    values: Floats
    times: tuple[str, ...]


def read_series(
    file: File,
    *,
    column: Column | None = None,
    time: Column | Literal[False] | None = None,
    where: Where | None = None,
    start: Moment | None = None,
    end: Moment | None = None,
    average: Literal["year", "month"] | int | None = None,
    missing: Literal["skip", "interpolate"] | None = None,
    sentinels: Sentinels | None = None,
    day_first: bool | None = None,
    header: bool | None = None,
    sheet: str | int | None = None,
    skip: int | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
) -> TimeSeries:
    """Read a series from a long table, or from a wide one with months, seasons or years across.

    The arguments not described here are those of `read_connectivity`.

    Args:
        file: The path.
        column: The column of values, by name or counted from 1, if there are several.
        time: The column of dates, years or step numbers, unless its name makes that plain.
            False takes the rows in their order.
        where: The rows to keep, such as ``{"species": "bass"}``.
        start: The first time to keep: a number, a year, "1990-01" or "1990-01-31".
        end: The last, inclusive.
        average: Make one step of each "year", each "month", or each run of so many values.
        missing: What to do with gaps, which are otherwise refused. "skip" leaves them out, so
            a mean takes what there is; "interpolate" bridges them with straight lines.
        sentinels: Markers of a missing value, such as ``[999.99]``. Numbers that look like
            markers are refused until they are listed; ``[]`` says that all are real.
        day_first: Whether 01/02/1990 is in February, where no other date settles it.
        header: Whether the first row names the columns, where that is in doubt.
        sheet: The sheet of a workbook, or which of several tables of months in a text file.
    """
    time_options = TimeOptions(start, end, average, missing, sentinels)
    table = read_table(
        file,
        sheet=sheet,
        skip=skip,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        tidy=tidied,
    )
    table = with_header(table, header, column, time, *(where or ())).where(where)
    records = dated_values(
        table, column=column, time=time, day_first=day_first, sentinels=sentinels
    )
    if repeat := first_repeat(records.times):
        raise _repeated(records, *repeat)
    axis = TimeAxis(table.name, records.times, Calendar(), time_options)
    read = records.values[axis.wanted, None]
    values, times = axis.steps_from(read, lambda record, _: records.place(record))
    return TimeSeries(values[:, 0], times)


def _repeated(records: DatedValues, first: int, second: int) -> ScenarioError:
    table = records.table
    column = table.telling_apart(records.row(first), records.row(second), records.columns)
    remedy = "Keep one row for each time."
    if column is not None:
        choice = table.where_option(records.row(first), column)
        remedy = f"If there are several series, choose one, as in {choice}."
    return ScenarioError(
        f"{records.place(second)}: the time {records.times[first]} comes a second time. {remedy}"
    )
