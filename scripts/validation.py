"""Fill the tables of docs/validation.md.

python scripts/validation.py SHARED
"""

import json
import re
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import causetrends as ct

ROOT, SHARED = Path(__file__).parents[1], Path(sys.argv[1])
DATA, REFERENCE = SHARED / "data", SHARED / "reference"
SEXES, NAN = ("male", "female"), float("nan")


def number(value, digits):
    if np.isnan(value):
        return "none"
    return f"{value:,.0f}" if abs(value) >= 10**digits else f"{value:z,.{digits}g}"


def markdown(source, rows, digits=4, *, what="Result"):
    lines = [f"| {what} | {source} | Ours | Difference |", "|---|--:|--:|--:|"]
    for name, theirs, ours in rows:
        cells = (number(theirs, digits), number(ours, digits), number(ours - theirs, 2))
        lines.append(f"| {name} | {' | '.join(cells)} |")
    return "\n".join(lines)


def known(name):
    return json.loads((REFERENCE / name).read_text())


def hmd(country, sex, ages, years):
    [m] = ct.read(DATA / "hmd" / country, sexes=sex, years=tuple(years)).values()
    return m.select(ages=tuple(ages))


def of_series():
    for stem in ("NOR_male", "JPN_female"):
        y = ct.read_series(REFERENCE / "timeseries" / f"{stem}.csv")
        both = known(f"timeseries/{stem}.json")
        for model in both["gretl_2022c"]["models"]:
            options = {"lags": model["lags"], "deterministic": model["deterministic"]}
            test, fit = ct.johansen(y, bootstrap=0, **options), ct.vecm(y, rank=2, **options)
            ahead = fit.forecast(10, paths=2).point.iloc[-1]
            yield "gretl 2022c: trace statistics", model["trace"], test.trace
            yield "gretl: p-values of the trace test", model["trace_p"], test.trace_p
            yield "gretl: VECM likelihoods", model["rank2_loglik"], fit.loglik
            yield "gretl: forecasts", model["rank2_forecast_step_10"], ahead
        r = both["urca_1.3.3_vars_1.6.1"]
        roots = ct.unit_roots(y).to_frame().reset_index()
        keys = {"ADF": "adf_trend_lags1", "KPSS": "kpss_trend_lags3", "PP": "pp_tau_trend_lags3"}
        for row in roots.groupby(["series", "test"]).head(1).itertuples():
            if row.test in keys:
                theirs = r["unit_roots"][row.series][keys[row.test]]
                yield f"urca 1.3.3: {row.test}", theirs, row.statistic
        responses = ct.vecm(y, rank=2, lags=2).impulse_responses(5, bootstrap=0).point
        theirs = r["lags2_rank2_constant"]["orthogonal_irf_of_first_series_steps_0_5"]
        yield "vars 1.6.1: impulse responses", theirs, responses.loc["circulatory"]


def of_surfaces():
    for case in known("gapc_stmomo.json"):
        m = hmd("PRT", case["sex"], (55, 90), (1980, 2010))
        for name, theirs in case["models"].items():
            what = "deviance of rh" if name == "rh" else "deviances of six other models"
            yield f"StMoMo 0.4.1: {what}", theirs["deviance"], ct.gapc(m, name).deviance
    for case in known("psplines_mortalitysmooth.json"):
        m = hmd(*(case[key] for key in ("country", "sex", "ages", "years")))
        logs = np.log(ct.psplines(m, smoothing=100).fitted.loc["65"])
        yield "MortalitySmooth 2.3.4: log rates", case["lambdas_100_100"]["log_rate_age_65"], logs
        yield "MortalitySmooth: lowest BIC", case["best_bic"]["bic"], ct.psplines(m).bic
    panel = ct.read(DATA / "portugal", years=(1995, 2016))
    for case in known("bayesian_apc_bamp.json"):
        fit = ct.bayesian_apc(
            panel["PRT", case["sex"]].select(ages=(30, 84), causes=[case["cause"]])
        )
        for name, theirs in case["precision_quantiles_5_50_95"].items():
            yield f"bamp 2.1.5: {name} precision", theirs[1], fit.precision[name].median()
    r = pd.read_csv(REFERENCE / "breakpoint_2011_r_glm.csv", dtype={"age": str})
    for m in ct.read(DATA / "england-wales/twelve_causes.csv").values():
        theirs = r[r["sex"] == m.sex].set_index(["cause", "age"])["slope_change"]
        ours = ct.breakpoint_glm(m, year=2011).coefficients["slope_change"]
        yield "R's glm: changes of slope in the breakpoint model", theirs, ours[theirs.index]
    for m in ct.read(DATA / "hmd/JPN-2022", years=(1950, None)).values():
        table = pd.read_csv(
            DATA / f"hmd/JPN-2022/{m.sex[0]}ltper_1x1.txt.gz", skiprows=2, sep=r"\s+"
        )
        theirs = table.query("Age == '0' and Year >= 1950")["ex"]
        yield "HMD: Japan's e0 from 1950", theirs, ct.life_expectancy(m, [0])


def programs():
    worst = {}
    for name, theirs, ours in (*of_series(), *of_surfaces()):
        pairs = [*zip(np.ravel(theirs), np.ravel(ours), strict=True), worst.get(name, (0, 0))]
        worst[name] = max(pairs, key=lambda pair: abs(pair[0] - pair[1]))
    return markdown("Theirs", [(name, *pair) for name, pair in worst.items()], 6)


def gaille_sherris():
    rows = []
    options = {"countries": ["NOR", "SWE"], "years": (1960, 2005), "causes": "gaille_sherris"}
    for m in ct.read(DATA / "who", **options).values():
        y = ct.standardise(ct.harmonise(m, method="two-year"), standard="last-year", log=True)
        rows.append((m.label, 1, ct.johansen(y.drop(columns="other"), lags=1, bootstrap=0).rank))
    return markdown("Paper", rows, what="Cointegration rank")


def kleinow():
    paper = {"male": (3.872, 0.656, 0.00457, 0.01078), "female": (3.023, 0.234, 0.00107, 0.00485)}
    names = (
        "Yearly gain in e0 before 2011, in months",
        "Yearly gain in e0 after 2011, in months",
        "Yearly fall in the log standardised rate after 2011",
        "The same with circulatory reverted",
    )
    rows = []
    for m in ct.read(DATA / "england-wales/twelve_causes.csv").values():
        found = ct.breakpoint_glm(m, year=2011).attribution(closure="curtate", draws=2)
        ours = [*found.periods["months"], found.periods.loc["after", "improvement"]]
        ours.append(found.causes.loc["circulatory", "improvement"])
        rows += zip((f"{name}, {m.sex}" for name in names), paper[m.sex], ours, strict=True)
    return markdown("Paper", rows)


def reis():
    thesis = {"lc": 1489.48, "rh": 1049.69, "apc": 1554.10, "cbd": 3670.00, "m6": 1356.68}
    thesis |= {"m7": 1158.18, "plat_reduced": 1123.96}
    m = hmd("PRT", "male", (55, 90), (1980, 2010))
    rows = [
        (f"Deviance of {name}", theirs, ct.gapc(m, name).deviance)
        for name, theirs in thesis.items()
    ]
    risk = ct.risk_measures(29_472_002 + 1_347_175 * np.array([-1, 0, 1]), [0.95]).iloc[0]
    rows.append(("Value at risk at 95%", 31_687_909, risk["normal_var"]))
    rows.append(("Expected shortfall at 95%", 32_250_838, risk["normal_es"]))
    return markdown("Thesis", rows, 6)


def oliveira():
    study = ct.load_study(ROOT / "data/cardiovascular.toml")
    source = [DATA / path.relative_to(ROOT / "data") for path in study.source]
    result = ct.run_study(study.changed(source=source), jobs=None)
    rates, rows = result.measures["direct_rates"][0].table["rate"], []
    for key, values in {("JPN", "male"): (133.5, 48.7), ("PRT", "female"): (176.9, 41.6)}.items():
        for year, theirs in zip((1995, 2016), values, strict=True):
            name = f"{result.populations[key].data.label}: cerebrovascular rate in {year}"
            rows.append((name, theirs, rates[*key, year, "cerebrovascular"]))
    split = result.measures["bashir_esteve"][0].table.loc["PRT", "male", 2016, "ischaemic_heart"]
    heart = "Portugal, male, ischaemic_heart"
    for part, theirs in {"risk": -57.5, "structure": 16.6}.items():
        rows.append((f"{heart}: change due to {part}, %", theirs, 100 * split[f"{part}_share"]))
    fit = result.populations["PRT", "male"].surface_fit["ischaemic_heart"]
    for name, theirs in {"age": 4.128, "period": 239.8, "cohort": 1046}.items():
        rows.append((f"{heart}: {name} precision", theirs, fit.precision[name].median()))
    errors = result.backtest.scores("population")["mape"]["rates"]
    for label, values in {
        heart: (26.7, 19.7),
        "Japan, female, cerebrovascular": (8.3, 18.4),
    }.items():
        for model, theirs in zip(("lc", "bayesian_apc"), values, strict=True):
            rows.append((f"{label}: MAPE of {model}, %", theirs, errors[model, label]))
    return markdown("Thesis", rows)


def richards():
    # The last year, and the difference for men and for women.
    table_5 = {
        "JPN": (2004, -6.8, 89.1),
        "FRATNP": (2004, 669.2, NAN),
        "CAN": (2003, 140.8, 164.0),
        "SWE": (2005, 12.5, -13.7),
        "DEUTW": (2002, -163.4, -67.1),
        "USA": (2003, -588.9, -54.2),
        "GBRTENW": (2003, 173.5, 333.2),
    }
    rows = []
    for country, (last, *published) in table_5.items():
        for sex, theirs in zip(SEXES, published, strict=True):
            m = hmd(country, sex, (40, 100), (1961, last))
            cohort, period = (ct.psplines(m, penalty=name) for name in ("age-cohort", "age-period"))
            ours = (
                round(cohort.bic - period.bic, 1) if cohort.converged and period.converged else NAN
            )
            rows.append((f"Table 5: {m.label}", theirs, ours))
    men = hmd("GBRTENW", "male", (60, 100), (1961, 2002))
    found = ct.gompertz(men).comparison
    names = (f"Table 18: X2 of the model `{name}`" for name in found.index)
    published = (24_365.3, 6668.9, 2880.4, 1896.2)
    rows += zip(names, published, found["x2"], strict=True)
    rows.append(
        (
            "Table 18: yearly slope of the model with a trend alone",
            -0.01435,
            found.loc["trend", "delta"],
        )
    )
    tenth = (np.array(men.ages.starts) % 10 == 0)[:, None]
    sampled = ct.gompertz(replace(men, deaths=men.deaths * tenth, exposure=men.exposure * tenth))
    names = (f"Table 18 on every tenth age: X2 of `{name}`" for name in found.index)
    rows += zip(names, published, sampled.comparison["x2"], strict=True)
    rows.append(
        (
            "Table 18: the paper's best X2, against our deviance of Plat",
            published[-1],
            ct.gapc(men, "plat").deviance,
        )
    )
    return markdown("Paper", rows)


if __name__ == "__main__":
    makers = {f.__name__: f for f in (programs, gaille_sherris, kleinow, reis, oliveira, richards)}
    page = ROOT / "docs" / "validation.md"
    text = re.sub(
        r"<!-- (\w+) -->\n.*?<!-- end -->",
        lambda match: f"<!-- {match[1]} -->\n\n{makers[match[1]]()}\n\n<!-- end -->",
        page.read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )
    page.write_text(text, encoding="utf-8")
