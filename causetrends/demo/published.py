"""Real series that ship with the package."""

from importlib.resources import as_file, files

import pandas as pd

from causetrends.readers.series import read_series

CREDIT = (
    "Oliveira, S. G. de (2022), Evolution of Cardiovascular Diseases in Portugal and Japan and "
    "its Impact on Mortality Risk, NOVA Information Management School, Table 4.1"
)


def published_series() -> pd.DataFrame:
    """Eight real series from Table 4.1 of Oliveira (2022), for 1995-2016.

    They are deaths per 100,000 from ischaemic heart and cerebrovascular disease, for men and
    women in Portugal and Japan. Ages 30-84 carry their ESP 2013 weights, not rescaled to one.

    Returns
    -------
    pandas.DataFrame
        A row for each year, and columns named by country, sex and cause.

    Examples
    --------
    >>> import causetrends as ct
    >>> ct.published_series().shape
    (22, 8)
    """
    with as_file(files("causetrends.demo").joinpath("oliveira_2022.csv")) as path:
        return read_series(path)
