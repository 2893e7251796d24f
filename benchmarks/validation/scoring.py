"""Coverage and rates of rejection, as the rows of a table."""

import numpy as np

from benchmarks.measuring import table

RATES = ["process", "measures", "runs", "rejected at 10%", "at 5%"]


def figures(values, digits=4):
    return ", ".join(f"{each:.{digits}f}" for each in np.atleast_1d(values))


def curves_at(fit, points, name="component"):
    """Interpolate every curve, giving (member, term, point)."""
    knots, values = (
        fit[n].transpose("member", "term", "point").values for n in ("covariate", name)
    )
    return np.vectorize(np.interp, signature="(p),(k),(k)->(p)")(points, knots, values)


def coverage(fit, points, *functions):
    """Score the intervals against the true curves, centred on each sample as the fit's are."""
    knots, density = (fit[name].values for name in ("covariate", "covariate_density"))
    values = np.stack([f(knots[:, j]) for j, f in enumerate(functions)], axis=1)
    means = np.trapezoid(values * density, knots)
    truth = np.array([f(points) for f in functions]) - means[..., None]
    lower, upper = (curves_at(fit, points, f"component_{end}") for end in ("lower", "upper"))
    covered = ((lower <= truth) & (truth <= upper)).mean(axis=0)
    return [f"{covered.mean():.3f}", f"{covered.min():.2f}", f"{(upper - lower).mean():.3f}"]


def holds(fit, name, truth):
    """Tell where an interval covers the truth; NaN where there is none."""
    lower, upper = fit[f"{name}_lower"], fit[f"{name}_upper"]
    return ((lower <= truth) & (truth <= upper)).where(lower.notnull())


def rates(process, measures, p_values):
    p = np.ravel(p_values)
    return [process, measures, p.size, *(figures((p <= a).mean(), 3) for a in (0.1, 0.05))]


def curve_table(rows):
    header = ["model", "process", "mean coverage", "at the worst point", "mean width"]
    return table("Pointwise 95% intervals of the curves", header, rows)


def beta_row(model, process, fit, truth):
    beta, se = fit["beta"].values, fit["beta_se"].values
    covered = (fit["beta_lower"].values <= truth) & (truth <= fit["beta_upper"].values)
    return [
        model,
        process,
        len(beta),
        figures(covered.mean(), 3),
        figures(beta.std(axis=0).mean()),
        figures(se.mean()),
    ]


def beta_table(rows):
    header = ["model", "process", "runs", "coverage", "s.d. of beta", "mean standard error"]
    return table("95% intervals of beta", header, rows)
