"""How often the confidence bound falls below a far denser estimate of the same risk."""

from collections.abc import Iterator

import numpy as np
import shapely

from mcmlib.kernel.seabed import SeabedSampler
from mcmlib.model.scenario import Scenario
from mcmlib.model.uncertainty import Uncertainty
from mcmsurvey.planner.search import plan
from mcmsurvey.verdict import certificate
from tests.bench.row import Row

_CERTIFICATES = 40
_RESAMPLES = 400_000
_DENSER = 32


def coverage() -> Iterator[Row]:
    """Real certificates are too few to show one failure in a thousand, so they are resampled."""
    bay = shapely.Polygon([(0, 0), (2400, 0), (2600, 1300), (1400, 1900), (-200, 1400)])
    scenario = Scenario(bay - shapely.Point(1200, 800).buffer(250, quad_segs=4))
    errors = Uncertainty(elevation_deg=0.3, height=1, position=10, drift=0.005)
    yield from _coverage(scenario, "")
    yield from _coverage(scenario.replace(uncertainty=errors), ", under errors")
    yield from _coverage(scenario.replace(scan_rate=0.02), ", weak sonar")


def _coverage(scenario: Scenario, case: str) -> Iterator[Row]:
    track, rng = plan(scenario, effort=0.1, progress=False).track, np.random.default_rng(1)
    size = certificate.replicate_size(scenario)
    dense, usual = SeabedSampler(scenario, _DENSER * size), SeabedSampler(scenario, size)
    truth = certificate.replicates(scenario, track, dense, rng).mean()
    real = np.array(
        [certificate.replicates(scenario, track, usual, rng) for _ in range(_CERTIFICATES)]
    )
    # Centred, because the chance error of the pool's own mean would be in every resample.
    pool = real.ravel() - real.mean() + truth

    def failures(certificates: np.ndarray, chance: float) -> int:
        return sum(
            each.mean() + certificate.margin(each, usual.weight, chance) < truth
            for each in certificates
        )

    error = abs(real.mean() - truth) / certificate.standard_error(real.ravel())
    yield Row(
        f"Certificates' mean from the dense risk{case}", error, "s.e.",
        f"{real.mean():.4%} against {truth:.4%}",
    )  # fmt: skip
    first_attempt = certificate.alpha_for_attempt(1)
    yield Row(
        f"Bounds below it, resampled{case}",
        100 * failures(rng.choice(pool, (_RESAMPLES, real.shape[1])), first_attempt) / _RESAMPLES,
        "%",
        f"{failures(real, first_attempt)} of {_CERTIFICATES} real ones",
        at_most=round(100 * (1 - certificate.CONFIDENCE), 6),
    )
