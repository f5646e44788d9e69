"""Write simulated series, and freeze what gretl makes of them.

    python tests/frozen/freeze_gretl.py        (needs gretlcli: Debian's package gretl)

Nothing of causetrends is imported, and the dummies are built in gretl, so the check is an
outside one.
"""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
CASES = {
    "none": "--nc",
    "restricted_constant": "--rc",
    "constant": "",
    "restricted_trend": "--crt",
    "trend": "--ct",
}
# Unrestricted and restricted regressors at two lags, and the deterministic case.
EVENTS = {
    "step": ("i1985 i1986 ; after1985", "constant"),
    "impulse": ("i1995 i1996 i1997", "constant"),
    "trend_break": ("after1990 i1991 ; bend1990", "restricted_trend"),
    "exog": ("x", "constant"),
}
RESTRICTIONS = {
    "exclude_c": ("constant", ["b3 = 0"]),
    "opposite_b_d": ("constant", ["b2 + b4 = 0"]),
    "exogenous_d": ("constant", ["a4 = 0"]),
    "exclude_c_exogenous_d": ("constant", ["b3 = 0", "a4 = 0"]),
    "no_trend": ("restricted_trend", ["b5 = 0"]),
    "stationary_b": (
        "constant",
        ["b[1,1] = 0", "b[1,2] = 1", "b[1,3] = 0", "b[1,4] = 0", "b[2,1] = 1", "b[2,2] = 0"],
    ),
    "trend_stationary_b": (
        "restricted_trend",
        ["b[1,1] = 0", "b[1,2] = 1", "b[1,3] = 0", "b[1,4] = 0", "b[2,1] = 1", "b[2,2] = 0"],
    ),
    "by_relation": (
        "constant",
        ["b[1,1] = 1", "b[1,2] = 0", "b[1,4] = 0", "b[2,1] = 0", "b[2,2] = 1", "a[2,1] = 0"],
    ),
    "across_relations": (
        "constant",
        ["b[1,1] = 1", "b[1,2] = 0", "b[2,1] = 0", "b[2,2] = 1", "b[1,3] - b[2,4] = 0"],
    ),
}
PRELUDE = """
function void emit(string name, matrix m)
    printf "@@ %s %d %d", name, rows(m), cols(m)
    matrix v = vec(m')
    loop i=1..rows(v)
        printf " %.15g", v[i]
    endloop
    printf "\\n"
end function
set verbose off
open simulated_series.csv --quiet
setobs 1 1961 --time-series
dataset addobs 10
series yr = 1960 + time
loop foreach k 1985 1986 1991 1995 1996 1997
    series i$k = yr == $k
endloop
series after1985 = yr > 1985
series after1990 = yr > 1990
series bend1990 = (yr - 1991) * after1990
series x = sin(yr)
smpl 1961 2010
"""
ACCESSORS = {"loglik": "{$lnl}", "alpha": "$jalpha", "beta": "$jbeta"}


def simulated_series():
    """Four series with two relations, drift, and one lagged difference."""
    rng = np.random.default_rng(2010)
    alpha = np.array([[-0.4, 0.1], [0.1, -0.5], [0.15, 0.1], [0.0, 0.0]])
    beta = np.array([[1, 0], [0, 1], [-0.8, 0.1], [0.0, -0.7]])
    mixing = 0.03 * (np.eye(4) + 0.3 * np.tri(4, k=-1))
    y = np.zeros((52, 4))
    for t in range(2, 52):
        change = alpha @ beta.T @ y[t - 1] - 0.2 * (y[t - 1] - y[t - 2]) - 0.012
        y[t] = y[t - 1] + change + mixing @ rng.standard_normal(4)
    years = pd.Index(range(1961, 2011), name="year")
    return pd.DataFrame(y[2:] - [5, 6, 7, 7.5], years, list("abcd")).round(6)


def emit(key, **matrices):
    return [f'emit("{key}/{name}", {matrix})' for name, matrix in matrices.items()]


def model(key, lags, case, extra=""):
    variables = f"a b c d {'; ' + extra if extra else ''} {CASES[case]} --silent"
    return [
        f"johansen {lags} {variables} --asy",
        *emit(key, statistics="$test", p_values="$pvalue"),
        f"vecm {lags} 2 {variables}",
        *emit(key, **ACCESSORS, beta_variance="diag($jvbeta)", coeff="$coeff", stderr="$stderr"),
        "fcast 2011 2020 --dynamic --quiet",
        *emit(key, forecast="$fcast", forecast_se="$fcse"),
    ]


def script():
    lines = [PRELUDE]
    for case in CASES:
        for lags in (1, 2, 3):
            lines += model(f"{case}_{lags}", lags, case)
    for name, (extra, case) in EVENTS.items():
        lines += model(name, 2, case, extra)
    for name, (case, rules) in RESTRICTIONS.items():
        lines += [f"vecm 2 2 a b c d {CASES[case]} --silent", "restrict --full --silent", *rules]
        lines += ["end restrict", *emit(name, test="{$test, $pvalue}", **ACCESSORS)]
        if "[" in rules[0]:
            lines += emit(name, beta_variance="diag($jvbeta)")
    lines += ["set horizon 8", "vecm 2 2 a b c d --silent"]
    lines += emit("dynamics", responses="$vma", decomposition="$fevd")
    lines += ["var 2 a b c d --silent", "modtest 2 --autocorr --silent"]
    lines += emit("var", lm="$test ~ $pvalue")
    lines += ["modtest 1 --arch --silent", *emit("var", arch="$test ~ $pvalue")]
    return "\n".join(lines) + "\n"


def main():
    series = simulated_series()
    series.to_csv(HERE / "simulated_series.csv")
    with tempfile.TemporaryDirectory() as folder:
        series.to_csv(Path(folder, "simulated_series.csv"), index=False)
        Path(folder, "run.inp").write_text(script())
        command = ["gretlcli", "--english", "--batch", "run.inp"]
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if run.returncode:
        raise SystemExit(run.stdout[-2000:] + run.stderr)
    results = {"program": run.stdout.splitlines()[0]}
    for line in run.stdout.splitlines():
        if line.startswith("@@ "):
            name, rows, columns, *values = line.split()[1:]
            key, field = name.split("/")
            values = ["nan" if value == "NA" else value for value in values]
            matrix = np.array(values, dtype=float).reshape(int(rows), int(columns))
            results.setdefault(key, {})[field] = matrix.squeeze().tolist()
    entries = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in results.items())
    (HERE / "gretl.json").write_text("{\n" + ",\n".join(entries) + "\n}\n")


if __name__ == "__main__":
    main()
