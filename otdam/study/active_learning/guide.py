"""What steers the sampling: a surrogate of the margin, and a record of how right it has been."""

import numpy as np
from scipy import special

from otdam.core.arrays import Array, Indices, Mask
from otdam.study.active_learning.runs import Runs
from otdam.study.active_learning.scales import Levels, Straightening
from otdam.study.guides.planes import Planes
from otdam.study.guides.process import MOST_RUNS, Process
from otdam.study.guides.wedges import Wedges

REMEMBERED = 300
FRESH = 60
FEWEST_OF_A_KIND = 6
# In standard deviations of the inputs.
FAR = 1.2
# Differences of log-likelihood between the classifier and the regression.
CLEARLY = 4.0
HOPELESS = 20.0
SCALES = np.exp(np.linspace(-1.2, 2.5, 38))


class Record:
    """How a surrogate's predictions of the latest runs, made beforehand, turned out."""

    def __init__(self) -> None:
        self._rows = np.empty((0, 3))
        self.scale = 1.0
        """The factor on its standard errors that best explains which of those runs failed."""

    def add(self, mean: Array, std: Array, values: Array) -> None:
        self._rows = np.vstack([self._rows, np.column_stack([mean, std, values])])[-REMEMBERED:]
        mean, std, values = self._rows.T
        belief = -losses(np.outer(1 / SCALES, mean / std), values) - 2 * np.log(SCALES) ** 2
        self.scale = float(special.softmax(belief) @ SCALES)


def losses(scores: Array, values: Array) -> Array:
    """Minus the log-likelihood of some outcomes, along the last axis. No run counts over 6."""
    return np.asarray(-np.log(0.002 + special.ndtr(scores * np.sign(values))).sum(axis=-1))


class Guide:
    """Scores points: the predicted margin in standard errors, negative on the rare side.

    A regression of the margin leads. Where that does badly a classifier is fitted too, and
    whichever has been clearly the better at foretelling outcomes takes the lead.
    """

    def __init__(self, runs: Runs, plain: int, generator: np.random.Generator) -> None:
        """The first ``plain`` runs are an ordinary sample of the inputs."""
        self.runs = runs
        self.levels = Levels(runs.limit.problem.space)
        self._generator = generator
        self._straightened = Straightening(runs, plain)
        self._regression_record = Record()
        self._classifier_record = Record()
        self._classifier: Wedges | None = None
        self._classifying = False
        self._advantage = 0.0
        self._latest = np.arange(plain)
        self._regression = self._regressed(None, 3.0)

    @property
    def surrogate(self) -> Process | Planes | Wedges:
        return self._classifier if self._classifier and self._classifying else self._regression

    def mean(self, u: Array) -> Array:
        return self.surrogate.mean(self.levels.snapped(u))

    def scores(self, u: Array) -> Array:
        record = self._classifier_record if self._classifying else self._regression_record
        mean, std = self.surrogate.predict(self.levels.snapped(u))
        return np.asarray(np.clip(mean / std / record.scale, -1e4, 1e4))

    def plainly_safe(self, u: Array, index: float) -> Mask:
        """Which remote points are too far from the predicted limit state for an ordinary error."""
        stretch = np.sqrt(np.maximum(np.sum(u**2, axis=1) / (u.shape[1] + index**2), 1))
        mean, gradients = self.surrogate.tangents(self.levels.snapped(u))
        clearances = mean / (np.linalg.norm(gradients, axis=1) + 1e-12) / stretch
        sure = self.scores(u) > 4 * stretch**2
        return np.asarray(clearances > np.where(sure, FAR / 4, FAR))

    def most_telling(self, u: Array, size: int) -> Indices:
        return self.surrogate.most_telling(self.levels.snapped(u), size)

    def remember(self, u: Array, margins: Array, near: int) -> None:
        """Note how runs turned out, before they are learnt. The first ``near`` are no scouts."""
        values = self._straightened(margins)
        if near:
            self._latest = len(self.runs) - len(u) + np.arange(near)
        # Among many inputs, remote runs favour whichever surrogate is the more ignorant.
        judged = len(u) if self.runs.few else near
        lost = []
        pairs = (
            (self._regression, self._regression_record),
            (self._classifier, self._classifier_record),
        )
        for surrogate, record in pairs:
            if surrogate is not None:
                mean, std = surrogate.predict(self.levels.snapped(u))
                record.add(mean[:near], std[:near], values[:near])
                lost.append(float(losses((mean / std / record.scale)[:judged], values[:judged])))
        if self._classifier is not None:
            self._advantage = min(self._advantage, 2 * CLEARLY) / 2 + lost[0] - lost[1]

    def refit(self, index: float, troubled: bool) -> None:
        """Learn from every run. ``index`` is the reliability index as last estimated."""
        self._regression = self._regressed(self._regression, index)
        # Among many inputs a classifier knows little, and a small lead is luck.
        needed = CLEARLY if self.runs.few else 4 * CLEARLY
        self._classifying = self._advantage > (-CLEARLY if self._classifying else needed)
        failed = ~(self.runs.margins > 0)
        wanted = self._classifying or (troubled and self._advantage > -HOPELESS)
        if wanted and min(failed.sum(), (~failed).sum()) >= FEWEST_OF_A_KIND:
            u = self.levels.snapped(self.runs.u)
            trend = self._regression.tangents(u[:1])[1][0]
            trend /= np.linalg.norm(trend) + 1e-300
            self._classifier = Wedges(u, failed, trend, self._classifier, self._generator)
        else:
            self._classifier = None
            self._advantage *= 0.8

    def _regressed(self, earlier: Process | Planes | None, index: float) -> Process | Planes:
        u = self.levels.snapped(self.runs.u)
        values = self._straightened(self.runs.margins)
        if self.runs.few:
            kept = np.linspace(0, len(u) - 1, min(len(u), MOST_RUNS)).astype(np.int64)
            tuning = earlier.tuning if isinstance(earlier, Process) else None
            return Process(u[kept], values[kept], tuning)
        remote = np.maximum(np.sum(u**2, axis=1) / (u.shape[1] + index**2), 1)
        slack = remote * np.hypot(1, values / 3)
        planes = earlier if isinstance(earlier, Planes) else None
        fresh = self._latest[:: max(len(self._latest) // FRESH, 3)]
        return Planes(u, values.clip(-40), slack, fresh, planes, self._generator)
