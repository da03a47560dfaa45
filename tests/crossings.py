"""Each kind of column, with each model, in each setting, under each change that should change nothing.

A cell asks every answer before and after its change. Each answer must be the same, or be refused both times.
"""

import contextlib
import io
import json
import tempfile
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import npgen
from npgen.cli import main

ROWS = 400
WHEN = pd.Timestamp("2001-03-01 12:00", tz="UTC")
REFUSED = "refused"
MODELS = (
    "geds",
    "radial-spline",
    "tilted-spline",
    "gumbel",
    "bb7",
    "gaussian",
    "student",
    "vine",
    "gnz",
    "auto",
)
SETTINGS = ("steady", "by season", "by date", "by group", "storms", "storms by date")


@dataclass(frozen=True)
class Problem:
    """A record, how to fit it, and the point that the questions are about."""

    frame: pd.DataFrame
    arguments: dict
    event: tuple
    names: tuple = ("a", "b")
    sign: int = 1  # of the second column
    unit: tuple = (1, 0)  # a scale and a shift
    when: pd.Timestamp = WHEN


def _with_flags(kind, is_shown, limited):
    def make(x, rng):
        flags = {f"{name}_{kind}": is_shown(x[name]).astype(float) for name in "ab"}
        return pd.DataFrame({name: limited(x[name]) for name in "ab"} | flags), {kind: list(flags)}

    return make


_capped = _with_flags("observed", lambda x: x < 9, lambda x: np.minimum(x, 9))
KINDS = {
    "plain": lambda x, rng: (x, {}),
    "rounded": lambda x, rng: (x.round(1), {}),
    "counts": lambda x, rng: (np.floor(x), {}),
    "dry days": lambda x, rng: (x.where(x > 1.5, 0), {}),
    "gaps": lambda x, rng: (x.assign(b=x.b.mask(rng.random(len(x)) < 0.2)), {"missing": "use"}),
    "limits": _with_flags("detected", lambda x: x >= 1, lambda x: np.maximum(x, 1)),
    "capped": lambda x, rng: (_capped(x, rng)[0], _capped(x, rng)[1] | {"survival": False}),
    "lifetimes": _capped,
}


def problem(kind, setting, seed):
    rng = np.random.default_rng(seed)
    n = 4 * ROWS if "storms" in setting else ROWS
    dates = pd.date_range("2000-01-01 12:00", periods=n, freq="2D", tz="UTC", name="date")
    group = rng.integers(3, size=n)
    effects = {"by season": np.cos(2 * np.pi * np.arange(n) / 182.6), "by group": group - 1}
    effect = effects.get(setting, np.linspace(-1, 1, n) * ("by date" in setting))
    values = stats.gamma(3).ppf(npgen.Gumbel(1.7).rvs(n, rng)) * np.exp(0.3 * effect[:, None])
    frame, arguments = KINDS[kind](pd.DataFrame(values, dates, ["a", "b"]), rng)
    if setting == "by group":
        frame = frame.assign(site=np.array(["north", "east", "south"])[group])
    return Problem(frame, arguments, (6.55, 5.55) if "storms" in setting else (4.55, 4.05))


# The changes


def _shuffled(it):
    return replace(it, frame=it.frame.sample(frac=1, random_state=0))


def _relabelled(it):
    """Dates move from the index to a column, under labels that repeat."""
    return replace(it, frame=it.frame.reset_index().set_axis([f"row {i % 7}" for i in range(len(it.frame))]))


def _renamed(it):
    names = {"a": "Zinc", "b": "lead"}
    for kind in ("observed", "detected"):
        names |= {f"a_{kind}": "ok1", f"b_{kind}": "ok2"}
    arguments = {
        key: [names[x] for x in value] if isinstance(value, list) else value
        for key, value in it.arguments.items()
    }
    return replace(it, frame=it.frame.rename(columns=names), arguments=arguments, names=("Zinc", "lead"))


def _in_another_zone(it):
    return replace(it, frame=it.frame.tz_convert("Australia/Sydney"), when=it.when.tz_convert("America/Lima"))


def _in_units(scale, shift):
    def change(it):
        frame = it.frame.assign(**{name: scale * it.frame[name] + shift for name in it.names})
        return replace(it, frame=frame, unit=(scale, shift))

    return change


def _negated(it):
    return replace(it, frame=it.frame.assign(b=-it.frame.b), sign=-1)


CHANGES = {
    "order": _shuffled,
    "labels": _relabelled,
    "names": _renamed,
    "zone": _in_another_zone,
    "scale": _in_units(4, 0),
    "shift": _in_units(1, 100),
    "negation": _negated,
    "file": lambda it: it,
    "command": lambda it: it,
}


class Cell(NamedTuple):
    kind: str
    model: str
    setting: str
    change: str

    def __str__(self):
        return ", ".join(self)

    @property
    def applies(self):
        if self.model == "auto" and "by" in self.setting:  # it is refused
            return False
        if self.change == "negation":  # it would turn a limit round, and a storm's largest value
            return self.kind not in ("limits", "capped", "lifetimes") and "storms" not in self.setting
        return self.change != "labels" or "storms" not in self.setting

    @property
    def tolerance(self):
        """Relative. Some changes alter the random draws, or whether a column's logs can be taken."""
        if self.change == "shift" and "by" in self.setting:
            return 0.15
        if self.change == "shift" and self.kind == "counts":  # 0 is then no floor, and holds k / (n + 1)
            return 1 / ROWS
        return 0.1 if self.change == "negation" else 1e-4


CELLS = [cell for cell in map(Cell._make, product(KINDS, MODELS, SETTINGS, CHANGES)) if cell.applies]


def _flip(it, model):
    """Hold the orientation, except for lifetimes, which have their own, and models that have none."""
    are_lifetimes = "observed" in it.arguments and "survival" not in it.arguments
    if are_lifetimes or model in ("gaussian", "student", "vine"):
        return {}
    return {"flip": [it.names[1]] * (it.sign < 0)}


def fitted(it, model, setting):
    frame = it.frame
    arguments = it.arguments | _flip(it, model)
    if "storms" in setting:
        flags = {key: arguments[key] for key in ("observed", "detected") if key in arguments}
        frame = npgen.peaks(frame, it.names[0], quantile=0.8, **flags)
    if "by" not in setting:
        return npgen.fit(frame.drop(columns="date", errors="ignore"), model, **arguments), frame.attrs
    if setting == "by group":
        return npgen.fit_varying(frame.drop(columns="date", errors="ignore"), "site", model, **arguments), {}
    cycle = "year" if setting == "by season" else None
    return npgen.fit_varying(frame, "date", model, cycle=cycle, **arguments), frame.attrs


def answers(it, setting, result, attrs, is_shift=False):
    """Return every answer in the first units and orientation, or that it is refused."""
    fit = result
    interval = attrs.get("interval", 1)
    if "by" in setting:
        fit = result.at("east" if setting == "by group" else it.when)
        interval = result.interval(it.when) if attrs else 1
    scale, shift = it.unit
    signs = np.array([1, it.sign])
    a, b = it.names
    x, y = signs * (scale * np.array(it.event) + shift)
    beyond = {a: (x, None), b: (y, None) if it.sign > 0 else (None, y)}
    periods = {"interval": interval, "below": [b] * (it.sign < 0)}
    # By default 0 bounds a positive column and shapes its density, so a shift is meant to change that.
    own = {"margins": "empirical"} if is_shift else {}
    of_rows = {} if it.frame[a].nunique() < len(it.frame) / 3 else own  # whose values would have no mass
    questions = {
        "tau": lambda: it.sign * fit.oriented.tau,
        "chance": lambda: npgen.probability(fit, beyond),
        "given": lambda: npgen.probability(fit, {b: beyond[b]}, given={a: beyond[a]}),
        **{
            kind: lambda kind=kind: npgen.return_period(fit, [x, y], kind=kind, **periods)
            for kind in ("and", "or", "kendall")
        },
        "density": lambda: np.exp(
            np.diff(npgen.logpdf(fit, {a: [x, x], b: [np.nan, y]}, **of_rows))
            - npgen.logpdf(fit, {a: np.nan, b: y}, **of_rows)
        ),
        "design": lambda: (
            (signs * np.asarray(npgen.design_event(fit, 8 * interval, kind="and", **periods, **own)) - shift)
            / scale
        ),
    }
    return {name: _or_refused(question) for name, question in questions.items()}


def _or_refused(question):
    try:
        return question()
    except npgen.InputError:
        return REFUSED


def by_command(it, model, setting, folder):
    it.frame.to_csv(folder / "data.csv")
    x, y = it.event
    words = f"risk {folder / 'data.csv'} --time date --model {model} --resamples 0 --json".split()
    words += ["--kind", "and", "--event", f"a={x},b={y}", "--probability", f"a>{x},b>{y}"]
    flags = {
        "--peaks a --quantile 0.8": "storms" in setting,
        "--missing use": "missing" in it.arguments,
        "--observed a_observed,b_observed": "observed" in it.arguments,
        "--no-survival": "survival" in it.arguments,
        "--flip none": "flip" in _flip(it, model),
        "--by site --at east": setting == "by group",
        f"--by date --at {it.when.isoformat()}": "by" in setting and setting != "by group",
        "--cycle year": setting == "by season",
    }
    words += " ".join(flag for flag, is_needed in flags.items() if is_needed).split()
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.redirect_stderr(io.StringIO()):
        status = main(words)
    values = [row["value"] for row in json.loads(out.getvalue())["answers"]] if status == 0 else [REFUSED] * 2
    return dict(zip(("and", "chance"), values, strict=True))


@cache
def _before(kind, model, setting, seed, is_shift):
    it = problem(kind, setting, seed)
    result = _or_refused(lambda: fitted(it, model, setting))
    return it, result, {} if result is REFUSED else answers(it, setting, *result, is_shift)


def faults(cell, seed=0):
    """Return the answers that the cell's change alters, and how many were compared as numbers."""
    is_shift = cell.change == "shift"
    it, result, before = _before(cell.kind, cell.model, cell.setting, seed, is_shift)
    changed = CHANGES[cell.change](it)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if cell.change == "command":
            after = by_command(it, cell.model, cell.setting, folder)
        elif cell.change == "file" and result is not REFUSED:
            npgen.save(result[0], folder / "fit.json", include_sample=True)
            after = answers(it, cell.setting, npgen.load(folder / "fit.json"), result[1])
        else:
            again = _or_refused(lambda: fitted(changed, cell.model, cell.setting))
            after = (
                dict.fromkeys(before, REFUSED)
                if again is REFUSED
                else answers(changed, cell.setting, *again, is_shift)
            )
    pairs = {name: (before.get(name, REFUSED), value) for name, value in after.items()}
    wrong = {name: pair for name, pair in pairs.items() if not _agree(*pair, cell.tolerance)}
    return wrong, sum(first is not REFUSED for first, _ in pairs.values())


def _agree(first, second, tolerance):
    if first is REFUSED or second is REFUSED:
        return first is second
    return np.allclose(first, second, rtol=tolerance, atol=0)
