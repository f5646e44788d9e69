"""Whether series end in values that a forecast should not start from."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from causetrends.core.cautions import Caution, Severity
from causetrends.core.forecast import Forecast
from causetrends.core.text import listed, year_spans
from causetrends.timeseries.system.terms import Dummy

# Standard deviations of a change. `benchmarks/pandemic.py` measures the false alarms.
_OUTLYING = 4.0
_LONGEST = 3
_FEWEST_CHANGES, _MOST_CHANGES = 10, 30


def with_outlier_note(forecast: Forecast, y: pd.DataFrame, dummies: Sequence[Dummy]) -> Forecast:
    """A series ends in an outlier if it jumped in one of its last rows, and has not come back."""
    declared = {dummy.year for dummy in dummies}
    values, odd = y.to_numpy(), dict[str, int]()
    for count in range(1, _LONGEST + 1):
        earlier = np.diff(values[:-count], axis=0)[-_MOST_CHANGES:]
        if len(earlier) < _FEWEST_CHANGES or y.index[-count] in declared:
            break
        gaps = values[-count:] - values[-count - 1]
        gaps = gaps - np.arange(1, count + 1)[:, None] * earlier.mean(axis=0)
        # A series without noise has rounding errors alone.
        limit = _OUTLYING * earlier.std(axis=0, ddof=1) + 1e-9 * np.abs(values[-1])
        outlying = (gaps * np.sign(gaps[0]) > limit).all(axis=0)
        odd |= dict.fromkeys(y.columns[outlying], count)
    if not odd:
        return forecast
    years = list(y.index[-max(odd.values()) :])
    dates = [str(year) if isinstance(year, int) else repr(str(year)) for year in years]
    note = Caution.detailed(
        "The series end in an outlier, which the forecast takes for a lasting change",
        f"{listed(odd)} in {year_spans(years)}.",
        Severity.SERIOUS,
        # A table of series is forecast alone, so this advice is never shared and can name years.
        advice="If you expect the jump to pass, give "
        f"dummies=[{', '.join(f'Impulse({date})' for date in dates)}], or in a command "
        f"--impulses {','.join(map(str, years))}.",
    )
    return replace(forecast, notes=(*forecast.notes, note))
