"""The default method."""

import math

import numpy as np

from bed_common.results import HeartRate, Reason
from bed_processing.heart import contest
from bed_processing.heart.contest import Contest
from bed_processing.heart.features import FEATURE_HZ, INPUT_HZ, Whitener
from bed_processing.heart.method import Batch, Channel, Findings

RATE_HZ = INPUT_HZ
SPAN_S = 4.0
LOG = None


class Auto:
    def __init__(self, channels: tuple[Channel, ...]) -> None:
        self._whitener = Whitener(channels, 34 * FEATURE_HZ)
        self._contest = Contest()
        self._end_s = 0.0

    def turned(self, settled_s: float) -> None:
        self._contest = Contest()
        self._whitener.forget(max(0, round((self._end_s - settled_s) * FEATURE_HZ)))

    def take(self, batch: Batch, due_s: float, final: bool) -> Findings:
        count = batch.values.shape[1]
        self._end_s = batch.start_s + count / INPUT_HZ
        w = self._whitener
        if not count:
            return Findings()
        w.add(batch)
        e = self._contest.play(w.features, w.weights, count // 2)
        if e is None:
            return Findings()
        m = e.match
        g = m.alignment.beats
        n = len(g)
        t = self._end_s - (n - np.arange(n)) / FEATURE_HZ
        rows = np.arange(math.floor(due_s) + 0.5, self._end_s - (0 if final else 4))
        near = np.convolve(g, np.ones(7), "same")
        pk = np.flatnonzero((near[1:-1] > near[:-2]) & (near[1:-1] >= near[2:])) + 1
        # Each beat counts in part over the intervals to either side.
        cum = np.cumsum(g)
        marks = np.arange(0.5, cum[-1], 1.0)
        off = np.angle(np.sum(g * near * np.exp(2j * np.pi * (cum - g / 2)))) / 2 / np.pi % 1
        marks = np.arange(off, cum[-1], 1.0)
        bt = np.interp(marks, cum, t + 0.01)
        lo, hi = np.clip(rows - 2, bt[0], bt[-1]), np.clip(rows + 2, bt[0], bt[-1])
        rate = (
            60 * (np.interp(hi, bt, marks) - np.interp(lo, bt, marks)) / np.maximum(hi - lo, 1e-3)
        )

        def S(v, h=2):
            c = np.cumsum(v)
            return np.interp(rows + h, t, c) - np.interp(rows - h, t, c)

        sharp = S(g * near) / (S(g) + 1e-9)
        size = S(g * m.sizes) / (S(g * m.weights) + 1e-9)
        wt = S(m.weights) / 200
        c = e.candidate
        out = []
        for i, r in enumerate(rows):
            if LOG is not None:
                LOG[r] = (
                    r,
                    rate[i],
                    sharp[i],
                    size[i],
                    wt[i],
                    e.evidence,
                    self._contest.lead,
                    e.latest,
                    c.energy,
                    c.rhythm.spread,
                    c.rhythm.strays,
                    len(self._contest._entries),
                )
            ok = (
                e.evidence > 10
                and self._contest.lead > 4
                and wt[i] > 0.5
                and size[i] > 0.5
                and sharp[i] > 0.4
            )
            out.append(
                HeartRate(time_s=float(r), span_s=SPAN_S, per_minute=float(rate[i]), quality=0.8)
                if ok
                else HeartRate(time_s=float(r), span_s=SPAN_S, reason=Reason.WEAK_SIGNAL)
            )
        return Findings(out)
