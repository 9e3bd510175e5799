"""The page's small pieces. Users' text only ever becomes text nodes."""

from collections.abc import Callable
from typing import Any

import solara

from propagule.viz.viewer.tables import Table


@solara.component_vue("picture.vue")
def Picture(address: str, label: str, event_clicked: Callable[[Any], None] | None = None) -> None:
    """An image that reports a click as shares of its width and height."""


@solara.component_vue("table.vue")
def _Table(name: str, header: list[str], rows: list[list[str]], changed: list[str]) -> None:
    """One widget for the whole table, which may have hundreds of cells."""


def TextTable(name: str, table: Table) -> None:
    """A table with an id."""
    _Table(name=name, header=table.header, rows=table.rows, changed=list(table.changed))


@solara.component
def Field(label: str, text: str, entered: Callable[[str], None]) -> None:
    """A value to edit, which is entered by Enter or by leaving the field."""

    def on_value(typed: str | None) -> None:
        if (typed or "") != text:
            entered(typed or "")

    solara.InputText(
        label,
        value=text,
        on_value=on_value,
        dense=True,
        hide_details=True,
        style="margin-top: 14px",
    )


def Choice(label: str, value: str, values: list[str], chosen: Callable[[Any], None]) -> None:
    """A drop-down list."""
    solara.v.Autocomplete(
        label=label,
        v_model=value,
        items=values,
        on_v_model=chosen,
        dense=True,
        hide_details=True,
        auto_select_first=True,
        style_="margin-top: 14px",
    )
