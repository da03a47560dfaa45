"""Seeded results of every model on every kind of column, through the public interface alone.

The test allows for another processor's rounding. After a change that is meant to move a result, write
``tests/data/seeded.json`` with ``python -m tests.test_seeded``. To see whether a change moves any bit, add
``--digests``, which prints those instead, and compare them before and after it on one machine.

On a few tables a spline's search magnifies rounding, and no record of them would hold on another processor.
So run a new case under ``OPENBLAS_CORETYPE=Nehalem`` too, before it is recorded.
"""

import json
import sys
import tempfile
import warnings
from functools import partial
from hashlib import sha256
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import npgen

RECORD = Path(__file__).parent / "data" / "seeded.json"
SPLINES = ("geds", "radial-spline")
OF_ANY_TABLE = (*SPLINES, "gnz", "clayton", "gaussian", "student", "vine")
OF_A_PAIR = ("tilted-spline", "genest-rivest")
FAMILIES = ("gumbel", "frank", "joe", "amh", "bb1", "independence")


def losses(n, dim=2):
    return pd.DataFrame(-np.log1p(-npgen.Gumbel(1.8, dim).rvs(n, 1)), columns=list("abcd"[:dim]))


def with_gaps():
    data = losses(200, 3)
    return {"data": data.mask(np.random.default_rng(2).random(data.shape) < 0.1), "missing": "use"}


def with_limits():
    data = losses(200)
    return {"data": data.clip(lower=0.2), "detected": data > 0.2}


def with_caps():
    data = losses(200)
    return {"data": data.clip(upper=2.5), "observed": data < 2.5, "survival": False}


TABLES = {
    "pair": lambda: {"data": losses(300)},
    "four columns": lambda: {"data": losses(500, 4)},
    "negative": lambda: {"data": losses(200) * [1, -1], "flip": "auto"},
    "uniform": lambda: {"data": npgen.Clayton(2).rvs(150, 3), "margins": "uniform"},
    "ties": lambda: {"data": losses(200).round(0)},
    "midranks": lambda: {"data": npgen.datasets.load("pima"), "ties": "midrank"},
    "gaps": with_gaps,
    "lifetimes": lambda: {
        "data": npgen.datasets.load("retinopathy"),
        "observed": ["treated_observed", "untreated_observed"],
    },
    "caps": with_caps,
    "limits": with_limits,
    "series": lambda: {"data": npgen.datasets.load("seattle")[["temp_max", "temp_min"]][:365]},
}


def of_fit(fit):
    """Return a fit's figures, and a function for the texts that show the rest, for the digest."""

    def exact():
        with tempfile.TemporaryDirectory() as folder:
            npgen.save(fit, Path(folder, "fit.json"), include_sample=True)
            saved = json.loads(Path(folder, "fit.json").read_text())["fit"]
        corner = npgen.simulate(fit, 1, rng=0) if fit.identified == (0, 1) else fit.copula.rvs(1, 0)
        return [fit.summary(), np.asarray(corner).tolist(), json.dumps(saved, sort_keys=True)]

    # Two estimators can agree in these, but not in their df, which comes last.
    figures = [fit.copula.tau, fit.oriented.cdf([0.3] * len(fit.columns)), fit.copula.rvs(50, 0).mean()]
    return {"figures": [*figures, np.log1p(fit.df) / 20], "exact": exact}


def of_test(result):
    return [result.statistic, result.null_distribution.tolist()]


def fitted(table, model, **options):
    return of_fit(npgen.fit(**TABLES[table](), model=model, **options))


def large(model):
    return of_fit(npgen.fit(losses(12_000), model))


def resampled(table, model):
    fit = npgen.fit(**TABLES[table](), model=model)
    boot = npgen.bootstrap(fit, n_resamples=9, level=0.8, rng=0)
    event = {0: (np.nanquantile(np.asarray(TABLES[table]()["data"])[:, 0], 0.3), None), 1: (1, None)}
    event = event if table != "lifetimes" else {0: (10, None), 1: (10, None)}
    return {
        "figures": [*boot.interval("tau"), *boot.interval(lambda each: npgen.probability(each, event))],
        "exact": lambda: [repr(boot), *of_test(npgen.gof(fit, n_resamples=3, rng=0))],
    }


def compared(table):
    result = npgen.compare(**TABLES[table](), models=["geds", "gumbel", "frank"], folds=2)
    return {
        "figures": result.table.cv.sort_index().tolist(),
        "exact": lambda: [result.verdict, result.table.to_csv()],
    }


def checked(table):
    steps = npgen.empirical_kendall(**TABLES[table]())
    return {
        "figures": [steps.cdf(0.8) if table == "lifetimes" else steps.tau],  # censoring hides that one's
        "exact": lambda: of_test(npgen.check_archimedean(**TABLES[table](), n_resamples=3, rng=0)),
    }


def answered(table, law):
    fit = npgen.fit(**TABLES[table](), model="gumbel")
    period = partial(npgen.return_period, events=[2.0] * len(fit.columns), kind="and", margins=law)

    def exact():
        boot = npgen.bootstrap(fit, n_resamples=4, level=0.6, rng=0)
        is_hidden = law != "gamma" and table in ("caps", "limits")
        draws = None if is_hidden else npgen.simulate(fit, 5, given={0: 1.0}, margins=law, rng=0)
        has_no_event = is_hidden or (law == "empirical" and table == "ties")
        event = None if has_no_event else npgen.design_event(fit, 5, margins=law)
        return [np.asarray(each).tolist() for each in (boot.interval(period), draws, event)]

    return {"figures": [1 / period(fit)], "exact": exact}


def varied(model, columns):
    data = npgen.datasets.load("seattle")[columns][:730]
    fit = npgen.fit_varying(data, "date", model, cycle="year")
    days = ["2016-01-15", "2016-07-15"]

    def exact():
        boot = npgen.bootstrap(fit, n_resamples=4, level=0.6, rng=0)
        intervals = boot.band("tau", days), boot.interval(lambda each: each.tau(days[0]))
        return [
            fit.summary(),
            of_fit(fit.at(days[0]))["exact"](),
            [np.asarray(each).tolist() for each in intervals],
        ]

    return {"figures": fit.tau(days).tolist(), "exact": exact}


def cases():
    for table in TABLES:
        is_pair = table not in ("four columns", "gaps")
        for model in OF_ANY_TABLE + OF_A_PAIR * is_pair:
            yield f"{model}, {table}", partial(fitted, table, model)
        yield f"bootstrap of geds, {table}", partial(resampled, table, "geds")
    for table in ("pair", "ties", "lifetimes"):
        for family in FAMILIES:
            yield f"{family}, {table}", partial(fitted, table, family)
        for method in ("itau", "cvm", "bernstein", "simplex"):
            yield f"gumbel by {method}, {table}", partial(fitted, table, "gumbel", method=method)
        yield f"geds alone, {table}", partial(fitted, table, "geds", tails="spline")
        yield f"geds refined, {table}", partial(fitted, table, "geds", knots=2, refine=True)
        yield f"radial-spline from geds, {table}", partial(fitted, table, "radial-spline", start="geds")
        yield f"radial-spline at a penalty, {table}", partial(fitted, table, "radial-spline", penalty=1)
        yield f"compare, {table}", partial(compared, table)
        yield f"check, {table}", partial(checked, table)
    for model in ("radial-spline", "tilted-spline", "frank", "student", "vine"):
        yield f"bootstrap of {model}, pair", partial(resampled, "pair", model)
    for model in SPLINES:
        yield f"{model}, many rows", partial(large, model)
    for table in ("pair", "ties", "gaps", "caps", "limits"):
        for law in ("empirical", None, "gamma"):
            yield f"answers by {law}, {table}", partial(answered, table, law)
    yield "varying spline", partial(varied, "radial-spline", ["temp_max", "temp_min"])
    yield "varying family, ties", partial(varied, "frank", ["precipitation", "temp_max"])
    yield "varying margins", partial(varied, "gaussian", ["wind", "temp_max"])


CASES = dict(cases())


@pytest.mark.parametrize("name", CASES)
def test_a_seeded_result_is_as_recorded(name):
    recorded = json.loads(RECORD.read_text())[name]
    # A search may take another step on another processor, which moves its result by a fraction of its noise.
    assert CASES[name]()["figures"] == pytest.approx(recorded, abs=0.005)


if __name__ == "__main__":
    warnings.simplefilter("ignore", npgen.FitWarning)
    if "--digests" in sys.argv:
        for name, case in CASES.items():
            result = case()
            print(name, sha256(repr([result["figures"], result["exact"]()]).encode()).hexdigest()[:12])
    else:
        figures = {name: np.round(case()["figures"], 5).tolist() for name, case in CASES.items()}
        RECORD.write_text(json.dumps(figures).replace("], ", "],\n") + "\n")
