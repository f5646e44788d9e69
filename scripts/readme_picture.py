"""Draw docs/images/forecast.png from simulated data."""

import tempfile
from pathlib import Path

import causetrends as ct

with tempfile.TemporaryDirectory() as folder:
    m = ct.harmonise(ct.read(ct.write_simulated_who(folder))["Avalor (simulated)", "male"])
heading = f"{m.label}: standardised rates"
figure = ct.project(m, 20).forecast.plot(heading=heading, rates_per=100_000)
figure.savefig(Path(__file__).parents[1] / "docs" / "images" / "forecast.png", dpi=90)
