"""Sixteen posteriors of posteriordb, written as a reader would write them.

Nothing is centred, rescaled or reduced to sufficient statistics, and the starts are naive.
Only NumPy is imported, since the peers' environments use this file and cold starts are timed.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

POSITIVE = (0, None)
UNIT = (0, 1)


@dataclass
class Posterior:
    log_density: Callable  # takes batched keywords: a scalar is (n,) and a vector (n, k)
    start: dict
    bounds: dict
    transformed: Callable | None = None  # for a reference that lists other than the parameters
    mean: np.ndarray | None = None
    mcse: np.ndarray | None = None
    sd: np.ndarray | None = None

    def reported(self, **parameters):
        """Return the (n, k) quantities that the reference lists, in its order."""
        if self.transformed:
            return self.transformed(**parameters)
        return np.column_stack([parameters[name] for name in self.start])


def normal(x, mean, sd):
    return -0.5 * ((x - mean) / sd) ** 2 - np.log(sd)


def student(x, degrees, centre, scale):
    return -(degrees + 1) / 2 * np.log1p(((x - centre) / scale) ** 2 / degrees)


def cauchy(x, scale):
    return student(x, 1, 0, scale)


def regression(y, predictors, log_prior=lambda beta, sigma: 0):
    def log_density(beta, sigma):
        likelihood = normal(y, beta @ predictors.T, sigma[:, None]).sum(axis=1)
        return likelihood + log_prior(beta, sigma)

    start = {"beta": np.zeros(predictors.shape[1]), "sigma": 1.0}
    return Posterior(log_density, start, {"sigma": POSITIVE})


def with_intercept(*columns):
    return np.column_stack([np.ones(len(columns[0])), *columns])


def autoregression(data):
    lags = [data.y[data.K - lag : -lag] for lag in range(1, data.K + 1)]

    def log_prior(beta, sigma):
        return normal(beta, 0, 10).sum(axis=1) + cauchy(sigma, 2.5)

    return regression(data.y[data.K :], with_intercept(*lags), log_prior)


def arma(data):
    def log_density(mu, phi, theta, sigma):
        error = data.y[0] - mu - phi * mu
        total = normal(error, 0, sigma)
        for t in range(1, data.T):
            error = data.y[t] - mu - phi * data.y[t - 1] - theta * error
            total += normal(error, 0, sigma)
        total += normal(mu, 0, 10) + normal(phi, 0, 2) + normal(theta, 0, 2)
        return total + cauchy(sigma, 2.5)

    start = {"mu": 0.0, "phi": 0.0, "theta": 0.0, "sigma": 1.0}
    return Posterior(log_density, start, {"sigma": POSITIVE})


def diamonds(data):
    centred = data.X[:, 1:] - data.X[:, 1:].mean(axis=0)  # as published

    def log_density(b, intercept, sigma):
        total = normal(data.Y, intercept[:, None] + b @ centred.T, sigma[:, None]).sum(axis=1)
        total += normal(b, 0, 1).sum(axis=1)
        return total + student(intercept, 3, 8, 10) + student(sigma, 3, 0, 10)

    start = {"b": np.zeros(data.K - 1), "intercept": 0.0, "sigma": 1.0}
    return Posterior(log_density, start, {"sigma": POSITIVE})


def earnings(data):
    return regression(data.earn, with_intercept(data.height))


def log_earnings(data):
    return regression(np.log(data.earn), with_intercept(data.height))


def eight_schools(data):
    def effects(z, mu, tau):
        return mu[:, None] + tau[:, None] * z

    def log_density(z, mu, tau):
        total = normal(data.y, effects(z, mu, tau), data.sigma).sum(axis=1)
        return total + normal(z, 0, 1).sum(axis=1) + normal(mu, 0, 5) + cauchy(tau, 5)

    def transformed(z, mu, tau):
        return np.column_stack([effects(z, mu, tau), mu, tau])

    start = {"z": np.zeros(data.J), "mu": 0.0, "tau": 1.0}
    return Posterior(log_density, start, {"tau": POSITIVE}, transformed)


def garch(data):
    def log_density(mu, alpha0, alpha1, beta1):
        variance = data.sigma1**2
        total = normal(data.y[0], mu, data.sigma1)
        for t in range(1, data.T):
            variance = alpha0 + alpha1 * (data.y[t - 1] - mu) ** 2 + beta1 * variance
            total += normal(data.y[t], mu, np.sqrt(variance))
        return np.where(alpha1 + beta1 < 1, total, -np.inf)

    # A half for both would lie on the triangle's edge, where the density is zero.
    start = {"mu": 0.0, "alpha0": 1.0, "alpha1": 0.5, "beta1": 0.25}
    return Posterior(log_density, start, {"alpha0": POSITIVE, "alpha1": UNIT, "beta1": UNIT})


def kernel(x, rho, alpha):
    squared_distances = (x[:, None] - x) ** 2
    return alpha[:, None, None] ** 2 * np.exp(-squared_distances / (2 * rho[:, None, None] ** 2))


def kernel_prior(rho, alpha):
    return 24 * np.log(rho) - 4 * rho + normal(alpha, 0, 2)


def poisson_process(data):
    def log_rates(rho, alpha, z):
        factor = np.linalg.cholesky(kernel(data.x, rho, alpha) + 1e-10 * np.eye(data.N))
        return (factor @ z[:, :, None])[:, :, 0]

    def log_density(rho, alpha, z):
        f = log_rates(rho, alpha, z)
        return (data.k * f - np.exp(f) + normal(z, 0, 1)).sum(axis=1) + kernel_prior(rho, alpha)

    def transformed(rho, alpha, z):
        return np.column_stack([rho, alpha, log_rates(rho, alpha, z)])

    start = {"rho": 1.0, "alpha": 1.0, "z": np.zeros(data.N)}
    return Posterior(log_density, start, {"rho": POSITIVE, "alpha": POSITIVE}, transformed)


def gaussian_process(data):
    def log_density(rho, alpha, sigma):
        noise = sigma[:, None, None] * np.eye(data.N)
        factor = np.linalg.cholesky(kernel(data.x, rho, alpha) + noise)
        whitened = np.linalg.solve(factor, data.y[None, :, None])[:, :, 0]
        diagonal = np.diagonal(factor, axis1=1, axis2=2)
        total = (-0.5 * whitened**2 - np.log(diagonal)).sum(axis=1)
        return total + kernel_prior(rho, alpha) + normal(sigma, 0, 1)

    start = {"rho": 1.0, "alpha": 1.0, "sigma": 1.0}
    return Posterior(log_density, start, dict.fromkeys(start, POSITIVE))


def hidden_markov(data):
    def log_density(theta1, theta2, mu):
        from_first = np.log(theta1)
        from_second = np.log(theta2)
        forward = normal(data.y[0], mu, 1)
        for y in data.y[1:]:
            arrived = np.logaddexp(forward[:, :1] + from_first, forward[:, 1:] + from_second)
            forward = arrived + normal(y, mu, 1)
        total = np.logaddexp(forward[:, 0], forward[:, 1])
        total += normal(mu[:, 0], 3, 1) + normal(mu[:, 1], 10, 1)
        return np.where(mu[:, 0] > 0, total, -np.inf)

    start = {"theta1": [0.5, 0.5], "theta2": [0.5, 0.5], "mu": [1.0, 2.0]}
    bounds = {"theta1": "simplex", "theta2": "simplex", "mu": "ordered"}
    return Posterior(log_density, start, bounds)


def child_scores(data):
    predictors = with_intercept(data.mom_iq)
    return regression(data.kid_score, predictors, lambda beta, sigma: cauchy(sigma, 2.5))


def summers(data):
    def log_prior(beta, sigma):
        intercept = normal(beta[:, 0], data.pmualpha, data.psalpha)
        return intercept + normal(beta[:, 1], data.pmubeta, data.psbeta)

    return regression(data.y, with_intercept(data.x), log_prior)


def mixture(data):
    def log_density(mu, sigma, theta):
        first = np.log(theta[:, None]) + normal(data.y, mu[:, :1], sigma[:, :1])
        second = np.log1p(-theta[:, None]) + normal(data.y, mu[:, 1:], sigma[:, 1:])
        total = np.logaddexp(first, second).sum(axis=1)
        total += (normal(mu, 0, 2) + normal(sigma, 0, 2)).sum(axis=1)
        return total + 4 * np.log(theta) + 4 * np.log1p(-theta)

    start = {"mu": [-1.0, 1.0], "sigma": [1.0, 1.0], "theta": 0.5}
    return Posterior(log_density, start, {"mu": "ordered", "sigma": POSITIVE, "theta": UNIT})


def mesquite(data):
    sizes = [data.diam1, data.diam2, data.canopy_height, data.total_height, data.density]
    return regression(np.log(data.weight), with_intercept(*np.log(sizes), data.group))


def election(data):
    ages = [data.age_discrete == group for group in (2, 3, 4)]
    columns = [data.real_ideo, data.race_adj, *ages, data.educ1, data.gender, data.income]
    return regression(data.partyid7, with_intercept(*columns))


def correlated_regression(data):
    def log_prior(beta, sigma):
        return normal(beta, 0, 10).sum(axis=1) + normal(sigma, 0, 10)

    return regression(data.y, data.X, log_prior)


MODELS = {
    "arK-arK": autoregression,
    "arma-arma11": arma,
    "diamonds-diamonds": diamonds,
    "earnings-earn_height": earnings,
    "earnings-logearn_height": log_earnings,
    "eight_schools-eight_schools_noncentered": eight_schools,
    "garch-garch11": garch,
    "gp_pois_regr-gp_pois_regr": poisson_process,
    "gp_pois_regr-gp_regr": gaussian_process,
    "hmm_example-hmm_example": hidden_markov,
    "kidiq-kidscore_momiq": child_scores,
    "kilpisjarvi_mod-kilpisjarvi": summers,
    "low_dim_gauss_mix-low_dim_gauss_mix": mixture,
    "mesquite-logmesquite": mesquite,
    "nes2000-nes": election,
    "sblrc-blr": correlated_regression,
}
NAMES = list(MODELS)


def read_data(folder):
    fields = json.loads((folder / "data.json").read_text())
    arrays = {name: np.array(v, dtype=float) for name, v in fields.items() if isinstance(v, list)}
    return SimpleNamespace(**fields | arrays)


def load(folder):
    """Return the posterior that `folder` is named after, with its data and reference answers."""
    posterior = MODELS[folder.name](read_data(folder))
    answers = json.loads((folder / "reference.json").read_text())["parameters"].values()
    posterior.mean = np.array([answer["mean"] for answer in answers])
    posterior.mcse = np.array([answer["mcse_mean"] for answer in answers])
    posterior.sd = np.array([answer["sd"] for answer in answers])
    return posterior
