"""Six of the posteriors for NumPyro and for PyMC with nutpie, each written in its own idiom."""

import numpy as np

from tests.posteriors import read_data

WARMUP = 400
# The share of proposals to accept, and whether to learn correlations (by a dense mass matrix in
# NumPyro and a low-rank one in nutpie), which is on wherever it gives more ESS for the time.
SETTINGS = {
    "diamonds-diamonds": (0.8, True),
    "eight_schools-eight_schools_noncentered": (0.8, False),
    "garch-garch11": (0.8, True),
    "gp_pois_regr-gp_pois_regr": (0.95, True),
    "kidiq-kidscore_momiq": (0.8, True),
    "low_dim_gauss_mix-low_dim_gauss_mix": (0.8, False),
}


def numpyro_model(name, data):
    import jax
    import jax.numpy as jnp
    from numpyro import distributions as dist
    from numpyro import factor, sample

    def flat(name, support, shape=()):
        return sample(name, dist.ImproperUniform(support, (), shape))

    def diamonds():
        centred = data.X[:, 1:] - data.X[:, 1:].mean(axis=0)
        b = sample("b", dist.Normal().expand([data.K - 1]))
        intercept = sample("intercept", dist.StudentT(3, 8, 10))
        sigma = flat("sigma", dist.constraints.positive)
        factor("prior", dist.StudentT(3, 0, 10).log_prob(sigma))
        sample("y", dist.Normal(intercept + centred @ b, sigma), obs=data.Y)

    def eight_schools():
        z = sample("z", dist.Normal().expand([data.J]))
        mu = sample("mu", dist.Normal(0, 5))
        tau = sample("tau", dist.HalfCauchy(5))
        sample("y", dist.Normal(mu + tau * z, data.sigma), obs=data.y)

    def garch():
        mu = flat("mu", dist.constraints.real)
        alpha0 = flat("alpha0", dist.constraints.positive)
        alpha1 = sample("alpha1", dist.Beta(1, 2))  # with the next line, flat on the triangle
        beta1 = sample("beta1", dist.Uniform(0, 1 - alpha1))

        def step(variance, y):
            return alpha0 + alpha1 * (y - mu) ** 2 + beta1 * variance, variance

        _, variances = jax.lax.scan(step, data.sigma1**2, data.y)
        sample("y", dist.Normal(mu, jnp.sqrt(variances)), obs=data.y)

    def gp_pois_regr():
        rho = sample("rho", dist.Gamma(25, 4))
        alpha = sample("alpha", dist.HalfNormal(2))
        z = sample("z", dist.Normal().expand([data.N]))
        kernel = alpha**2 * jnp.exp(-((data.x[:, None] - data.x) ** 2) / (2 * rho**2))
        f = jnp.linalg.cholesky(kernel + 1e-10 * np.eye(data.N)) @ z
        sample("k", dist.Poisson(jnp.exp(f)), obs=data.k)

    def kidiq():
        beta = flat("beta", dist.constraints.real, (2,))
        sigma = sample("sigma", dist.HalfCauchy(2.5))
        sample("y", dist.Normal(beta[0] + beta[1] * data.mom_iq, sigma), obs=data.kid_score)

    def low_dim_gauss_mix():
        mu = flat("mu", dist.constraints.ordered_vector, (2,))
        factor("prior", dist.Normal(0, 2).log_prob(mu).sum())
        sigma = sample("sigma", dist.HalfNormal(2).expand([2]))
        theta = sample("theta", dist.Beta(5, 5))
        weights = dist.Categorical(jnp.stack([theta, 1 - theta]))
        sample("y", dist.MixtureSameFamily(weights, dist.Normal(mu, sigma)), obs=data.y)

    models = [diamonds, eight_schools, garch, gp_pois_regr, kidiq, low_dim_gauss_mix]
    return next(model for model in models if name.startswith(model.__name__))


def pymc_model(name, data):
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt

    def diamonds():
        centred = data.X[:, 1:] - data.X[:, 1:].mean(axis=0)
        b = pm.Normal("b", shape=data.K - 1)
        intercept = pm.StudentT("intercept", nu=3, mu=8, sigma=10)
        sigma = pm.HalfStudentT("sigma", nu=3, sigma=10)
        pm.Normal("y", intercept + pt.dot(centred, b), sigma, observed=data.Y)

    def eight_schools():
        z = pm.Normal("z", shape=data.J)
        mu = pm.Normal("mu", 0, 5)
        tau = pm.HalfCauchy("tau", 5)
        pm.Normal("y", mu + tau * z, data.sigma, observed=data.y)

    def garch():
        mu = pm.Flat("mu")
        alpha0 = pm.HalfFlat("alpha0")
        alpha1 = pm.Beta("alpha1", 1, 2)  # with the next line, flat on the triangle
        beta1 = pm.Uniform("beta1", 0, 1 - alpha1)
        first = pt.constant(data.sigma1**2, dtype="float64")
        later = pytensor.scan(
            lambda news, variance, beta1: news + beta1 * variance,
            sequences=alpha0 + alpha1 * (data.y[:-1] - mu) ** 2,
            outputs_info=first,
            non_sequences=beta1,
            return_updates=False,
        )
        pm.Normal("y", mu, pt.sqrt(pt.concatenate([first[None], later])), observed=data.y)

    def gp_pois_regr():
        rho = pm.Gamma("rho", 25, 4)
        alpha = pm.HalfNormal("alpha", 2)
        z = pm.Normal("z", shape=data.N)
        kernel = alpha**2 * pt.exp(-((data.x[:, None] - data.x) ** 2) / (2 * rho**2))
        f = pt.linalg.cholesky(kernel + 1e-10 * np.eye(data.N)) @ z
        pm.Poisson("k", pt.exp(f), observed=data.k)

    def kidiq():
        beta = pm.Flat("beta", shape=2)
        sigma = pm.HalfCauchy("sigma", 2.5)
        pm.Normal("y", beta[0] + beta[1] * data.mom_iq, sigma, observed=data.kid_score)

    def low_dim_gauss_mix():
        ordered = pm.distributions.transforms.ordered
        mu = pm.Normal("mu", 0, 2, shape=2, transform=ordered, initval=[-1, 1])
        sigma = pm.HalfNormal("sigma", 2, shape=2)
        theta = pm.Beta("theta", 5, 5)
        pm.NormalMixture("y", pt.stack([theta, 1 - theta]), mu, sigma, observed=data.y)

    models = [diamonds, eight_schools, garch, gp_pois_regr, kidiq, low_dim_gauss_mix]
    with pm.Model() as model:
        next(declare for declare in models if name.startswith(declare.__name__))()
    return model


def with_numpyro(folder, size):
    """One chain, so that warm-up is paid once; under `jit`, so that compilation is too."""
    import jax
    import numpyro
    from numpyro.infer import MCMC, NUTS

    numpyro.enable_x64()
    acceptance, dense = SETTINGS[folder.name]
    model = numpyro_model(folder.name, read_data(folder))
    kernel = NUTS(model, target_accept_prob=acceptance, dense_mass=dense)

    @jax.jit
    def run(key):
        sampler = MCMC(kernel, num_warmup=WARMUP, num_samples=size, progress_bar=False)
        sampler.run(key)
        return sampler.get_samples(group_by_chain=True)

    return lambda seed: jax.device_get(run(jax.random.key(seed)))


def with_nutpie(folder, size):
    """Two chains, so that each core pays for one warm-up."""
    import nutpie

    acceptance, low_rank = SETTINGS[folder.name]
    compiled = nutpie.compile_pymc_model(pymc_model(folder.name, read_data(folder)))

    def job(seed):
        trace = nutpie.sample(
            compiled,
            chains=2,
            tune=WARMUP,
            draws=size // 2,
            target_accept=acceptance,
            low_rank_modified_mass_matrix=low_rank,
            save_warmup=False,
            progress_bar=False,
            seed=seed,
        )
        return {name: draws.values for name, draws in trace.posterior.items()}

    return job
