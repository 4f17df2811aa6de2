"""Models with columns as plain data, with scipy's densities and every path written out."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

COLUMNS = ["mark", "call", "n", "e", "k", "trials", "x", "u", "v", "w", "t", "like", "log"]
SYMBOLS = "AA AB BB"


def _normal(row, values):
    present = ~np.isnan(row)
    covariance = np.reshape(values["covariance"], (len(row), len(row)))[present][:, present]
    return stats.multivariate_normal(np.array(values["mean"])[present], covariance).logpdf(
        row[present]
    )


def _negative_binomial(x, helper, mean, size):
    return stats.nbinom.logpmf(x, size, size / (size + mean * helper))


# From the value, that of the exposure or trials, and the attributes.
DENSITIES = {
    "bernoulli": lambda x, _, p: stats.bernoulli.logpmf(x, p),
    "categorical": lambda x, _, p: np.log(np.array(p))[x.astype(int)],
    "poisson": lambda x, helper, rate: stats.poisson.logpmf(x, rate * helper),
    "negative-binomial": _negative_binomial,
    "binomial": lambda x, helper, p: stats.binom.logpmf(x, helper, p),
    "beta-binomial": lambda x, n, p, size: stats.betabinom.logpmf(x, n, p * size, (1 - p) * size),
    "normal": lambda x, _, mean, sd: stats.norm.logpdf(x, mean, sd),
    "student": lambda x, _, mean, scale, df: stats.t.logpdf(x, df, mean, scale),
    "given": lambda x, _, log=False: x if log else np.log(x),
}


@dataclass
class Use:
    """A family in one state."""

    family: str
    of: str
    values: dict
    helper: str | int | None = None

    def xml(self):
        texts = {
            name: " ".join(map(str, np.ravel(v).tolist())).lower()
            for name, v in self.values.items()
        }
        if self.helper is not None:
            texts["trials" if self.family in ("binomial", "beta-binomial") else "exposure"] = (
                self.helper
            )
        attributes = "".join(f' {name}="{text}"' for name, text in texts.items())
        return f'<{self.family} of="{self.of}"{attributes}/>'

    def log_densities(self, columns):
        x = np.column_stack([columns[name] for name in self.of.split()])
        logs = np.zeros(len(x))
        if "covariance" in self.values:
            for i in np.flatnonzero(~np.isnan(x).all(axis=1)):
                logs[i] = _normal(x[i], self.values)
            return logs
        helper = (
            columns[self.helper]
            if isinstance(self.helper, str)
            else np.full(len(x), self.helper or 1)
        )
        present = ~np.isnan(x[:, 0]) & (helper > 0)
        with np.errstate(divide="ignore"):
            logs[present] = DENSITIES[self.family](x[present, 0], helper[present], **self.values)
        return logs


@dataclass
class Chain:
    """A model with no end state. Each state has a list of uses."""

    start: list
    moves: list
    states: list

    @property
    def columns(self):
        uses = list(itertools.chain(*self.states))
        named = [*(name for use in uses for name in use.of.split()), *(use.helper for use in uses)]
        return [name for name in COLUMNS if name in named]

    def xml(self):
        def row(values):
            return "".join(
                f'<to state="s{j}" p="{float(p)!r}"/>' for j, p in enumerate(values) if p
            )

        lines = [
            f'<column name="{name}"' + f' symbols="{SYMBOLS}"' * (name == "call") + "/>"
            for name in self.columns
        ]
        for i, (uses, moves) in enumerate(zip(self.states, self.moves, strict=True)):
            lines.append(f'<emission name="s{i}">{"".join(use.xml() for use in uses)}</emission>')
            lines.append(f'<state name="s{i}" emit="s{i}">{row(moves)}</state>')
        return "\n".join(["<hmm>", *lines, f"<start>{row(self.start)}</start>", "</hmm>"])

    def log_densities(self, rows):
        """Positions x states."""
        columns = dict(zip(self.columns, np.reshape(rows, (len(rows), -1)).T, strict=True))
        return np.transpose(
            [sum(use.log_densities(columns) for use in uses) for uses in self.states]
        )

    def all_paths(self, rows):
        """Paths x positions, and the logarithm of each one's probability."""
        logs = self.log_densities(rows)
        paths = np.array(list(itertools.product(range(len(self.states)), repeat=len(rows))))
        with np.errstate(divide="ignore"):
            moves = np.log(self.moves)[paths[:, :-1], paths[:, 1:]].sum(axis=1)
            emitted = logs[np.arange(len(rows)), paths].sum(axis=1)
            return paths, np.log(self.start)[paths[:, 0]] + moves + emitted

    def posteriors(self, rows):
        paths, logs = self.all_paths(rows)
        return np.einsum("p,pis->is", special.softmax(logs), np.eye(len(self.states))[paths])

    def score(self, rows):
        """By the forward algorithm on logarithms, for records too long to enumerate."""
        logs = self.log_densities(rows)
        with np.errstate(divide="ignore"):
            moves, column = np.log(self.moves), np.log(self.start) + logs[0]
        for own in logs[1:]:
            column = np.logaddexp.reduce(column[:, None] + moves) + own
        return np.logaddexp.reduce(column)


def every_family(shift=0.0):
    """Three states, each with all families that can generate. A shift makes other values."""

    def uses(i):
        level = i + shift
        covariance = np.array([[1, 0.5, 0.2], [0.5, 2, -0.6], [0.2, -0.6, 1.5]]) * (1 + level / 4)
        return [
            Use("bernoulli", "mark", {"p": 0.2 + level / 4}),
            Use("categorical", "call", {"p": [0.5 - level / 8, 0.3, 0.2 + level / 8]}),
            Use("poisson", "trials", {"rate": 6 + 5 * level}),
            Use("negative-binomial", "n", {"mean": 3 + 20 * level, "size": 2 + 3 * level}, "e"),
            Use("beta-binomial", "k", {"p": 0.3 + level / 6, "size": 3 + level}, "trials")
            if i
            else Use("binomial", "k", {"p": 0.3 + level / 6}, "trials"),
            Use("normal", "x", {"mean": level, "sd": 1 + level / 5}),
            Use("normal", "u v w", {"mean": [level, 0, -level], "covariance": covariance}),
            Use("student", "t", {"mean": -level, "scale": 0.5 + level / 3, "df": 3 + level}),
        ]

    moves = [[0.9, 0.06, 0.04], [0.1, 0.8, 0.1], [0.05, 0.15, 0.8]]
    return Chain([0.5, 0.3, 0.2], moves, [uses(i) for i in range(3)])
