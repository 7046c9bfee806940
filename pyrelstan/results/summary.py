"""A table that prints its caveats with it."""

from html import escape
from typing import Any

import pandas as pd

from pyrelstan.base.formatting import show


class Summary(pd.DataFrame):
    """A DataFrame that prints whole, followed by the sentences in `attrs["notes"]`."""

    def to_string(self, buf: Any = None, **options: Any) -> Any:
        options.setdefault("float_format", show)
        options.setdefault("na_rep", "")
        if buf is not None:
            return super().to_string(buf, **options)
        return "\n".join([super().to_string(**options), *self.attrs.get("notes", ())])

    def __repr__(self) -> str:
        return self.to_string()

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.attrs.get("notes", ()))
        with pd.option_context("display.max_colwidth", None):
            return self.to_html(float_format=show, na_rep="", border=0) + notes
