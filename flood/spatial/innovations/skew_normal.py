"""The skew-normal distribution."""

from typing import Any

import numpy as np
from scipy import special

from flood.core.arrays import Array
from flood.spatial.innovations.normal import LOG_ROOT_TWO_PI, Derivatives, Innovations


class SkewNormal(Innovations):
    """Azzalini's skew-normal, standardised as in Muhammad (2018), equation 3.9.

    With z = μ + s e, the density is 2 s φ(z) Φ(αz). Positive α gives a long right tail.
    """

    shape_name = "alpha"
    bounds = (-50.0, 50.0)  # beyond this the density is half-normal in all but name
    MOST_SKEWNESS = (4 - np.pi) / 2 * (2 / (np.pi - 2)) ** 1.5

    @staticmethod
    def moments(alpha: float) -> tuple[float, float]:
        """Return μ and s, the mean and standard deviation before standardising."""
        mean = (2 / np.pi) ** 0.5 * alpha / (1 + alpha**2) ** 0.5
        return mean, (1 - mean**2) ** 0.5

    def logpdf(self, e: Array, shape: float) -> Array:
        """Return the log density."""
        mean, sd = self.moments(shape)
        z = mean + sd * e
        return np.log(2 * sd) - LOG_ROOT_TWO_PI - z * z / 2 + special.log_ndtr(shape * z)

    def derivatives(self, e: Array, shape: float) -> Derivatives:
        """Return the log density with its derivatives, as the Derivations appendix sets out."""
        alpha = float(shape)
        mean, sd = self.moments(alpha)
        mean_a = (2 / np.pi) ** 0.5 / (1 + alpha**2) ** 1.5
        mean_aa = -3 * alpha * mean_a / (1 + alpha**2)
        sd_a = -mean * mean_a / sd
        sd_aa = -(mean_a**2 + mean * mean_aa + sd_a**2) / sd
        z, z_a, z_aa = mean + sd * e, mean_a + sd_a * e, mean_aa + sd_aa * e
        t, t_a, t_e = alpha * z, z + alpha * z_a, alpha * sd
        # φ(t)/Φ(t) by way of erfcx, since both underflow far in the short tail.
        mills = (2 / np.pi) ** 0.5 / special.erfcx(-t / 2**0.5)
        mills_t = -mills * (t + mills)
        sd_terms = sd_aa / sd - (sd_a / sd) ** 2
        return Derivatives(
            value=self.logpdf(e, alpha),
            e=mills * t_e - z * sd,
            ee=mills_t * t_e**2 - sd**2,
            a=sd_a / sd - z * z_a + mills * t_a,
            ea=mills_t * t_a * t_e + mills * (sd + alpha * sd_a) - z_a * sd - z * sd_a,
            aa=sd_terms - z_a**2 - z * z_aa + mills_t * t_a**2 + mills * (2 * z_a + alpha * z_aa),
        )

    def quantile(self, probability: Array, shape: float) -> Array:
        """Return the errors that are not exceeded with the given probabilities."""
        from scipy.stats import skewnorm

        mean, sd = self.moments(shape)
        return (skewnorm.ppf(probability, shape) - mean) / sd

    def sample(self, rng: np.random.Generator, size: int, shape: float) -> Array:
        """Draw independent errors."""
        folded, plain = rng.standard_normal((2, size))
        mean, sd = self.moments(shape)
        return ((shape * np.abs(folded) + plain) / np.hypot(1, shape) - mean) / sd

    def starts(self, e: Array) -> list[float]:
        """Return the best α of each sign with the rest held fixed (Algorithm 1, steps ii-iii).

        Both signs are needed because α = 0 is always a stationary point.
        """
        sizes = np.array([0.5, 0.8, 1.2, 2, 4, 10])
        signs = (1, -1) if np.mean(e * e * e) > 0 else (-1, 1)  # the likelier sign first
        best = [sign * sizes[self._sums(e, sign * sizes).argmax()] for sign in signs]
        # A small or very skewed sample often has a higher peak out at the boundary.
        return [*best, -20, 20] if len(e) < 80 or self.misfit(e) else best

    def _sums(self, e: Array, alphas: Any) -> Array:
        return self.logpdf(e[:, None], alphas).sum(axis=0)

    def misfit(self, e: Array) -> str | None:
        """Say so if the errors are more skewed than any skew-normal distribution."""
        centred = e - e.mean()
        if abs(np.mean(centred * centred * centred)) > self.MOST_SKEWNESS * centred.std() ** 3:
            return "the residuals are more skewed than the family's boundary of 0.995"
        return None
