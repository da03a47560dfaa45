"""Draw the manual's pictures: python docs/draw_pictures.py."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import npgen

T = np.linspace(0, 1, 201)
COLOURS = ("#56B4E9", "#0072B2", "#D55E00")
MEMBERS = {  # a weak, a middling and a strong one
    "clayton": (-0.4, 1, 5),
    "amh": (-1, 0.5, 0.99),
    "gumbel": (1.2, 2, 4),
    "frank": (-4, 3, 12),
    "joe": (1.3, 2.5, 6),
    "nelsen-2": (1.7, 3, 8),
    "nelsen-7": (0.6, 0.85, 0.98),
    "nelsen-8": (2, 5, 30),
    "nelsen-9": (1, 0.4, 0.1),
    "nelsen-10": (1, 0.3, 0.05),
    "nelsen-11": (0.5, 0.25, 0.05),
    "nelsen-12": (1, 1.7, 4),
    "nelsen-13": (0.3, 3, 10),
    "nelsen-14": (1, 2, 5),
    "nelsen-15": (1.3, 2, 5),
    "nelsen-16": (0.02, 0.3, 10),
    "nelsen-17": (-6, 3, 15),
    "nelsen-18": (2, 4, 10),
    "nelsen-19": (0.1, 1, 4),
    "nelsen-20": (0.2, 0.6, 1.5),
    "nelsen-21": (1.3, 2.5, 6),
    "nelsen-22": (1, 0.5, 0.1),
    "inverse-gaussian": (0.3, 2, 30),
    "bb1": ((0.3, 1.1), (1, 1.5), (2, 2.5)),
    "bb6": ((1.1, 1.1), (1.5, 1.5), (2, 3)),
    "bb7": ((1.2, 0.3), (2, 1), (4, 4)),
    "bb8": ((2, 0.7), (4, 0.8), (8, 0.9)),
}


def families():
    """Return lambda for each family of the catalogue."""
    figure, axes = plt.subplots(7, 4, figsize=(9, 13), sharex=True, sharey=True, layout="constrained")
    for ax, (name, members) in zip(axes.flat, MEMBERS.items(), strict=False):
        ax.plot(T, npgen.Independence().lambda_function(T), ":", color="grey")
        for values, colour in zip(map(np.atleast_1d, members), COLOURS, strict=True):
            label = ", ".join(f"{value:g}" for value in values)
            ax.plot(T, npgen.family(name)(*values).lambda_function(T), color=colour, label=label)
        ax.set_title(name, fontsize="medium")
        ax.legend(loc="lower right", fontsize="x-small", frameon=False, handlelength=1)
    axes.flat[-1].set_visible(False)
    figure.supxlabel("t")
    figure.supylabel(r"$\lambda(t)$")
    return figure


def claims():
    """Return the picture of the README's first example."""
    pair = npgen.datasets.load("claims")[["loss", "expense"]]
    band = npgen.bootstrap(npgen.fit(pair, "geds"), n_resamples=39, rng=1)
    rivals = [npgen.fit(pair, name) for name in ("gumbel", "frank", "clayton")]
    _, ax = plt.subplots(figsize=(7.5, 4.6), layout="constrained")
    return npgen.plot.lambda_function(band, *rivals, ax=ax).figure


def generator():
    """Return the three steps, for two columns and for four."""
    figure, grid = plt.subplots(2, 3, figsize=(11, 7), layout="constrained")
    for dim, (left, middle, right) in zip((2, 4), grid, strict=True):
        truth = npgen.Gumbel(2, dim)
        k_n = npgen.empirical_kendall(truth.rvs(1000, rng=1))
        spline = npgen.fit_spline(k_n)
        npgen.plot.kendall(k_n, spline, labels=["data", "spline"], ax=left)
        left.plot(spline.knots, spline.cdf(spline.knots), "o", color="black", markersize=4)
        left.set_title(f"{dim} columns: K, with the knots", fontsize="medium")
        for draw, ax in [(npgen.plot.lambda_function, middle), (npgen.plot.generator, right)]:
            draw(npgen.recover(spline), truth, labels=["recovered", "truth"], ax=ax)
    return figure


def penguins():
    """Return a pair that has no generator."""
    pair = npgen.datasets.load("penguins")[["bill_length", "body_mass"]]
    return npgen.plot.departure(npgen.fit(pair, "tilted-spline")).figure


for picture in (families, claims, generator, penguins):
    picture().savefig(
        Path(__file__).with_name(f"{picture.__name__}.png"), dpi=80 if picture is families else 90
    )
