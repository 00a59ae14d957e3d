"""What a mat knows of the person who lay on it, and of any company that they left behind."""

import statistics
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from bed_common.samples import Values
from bed_processing.presence.imprint import CONTACT_SHARE, Imprint

# A load is trusted after this many looks, which corrupt frames at the start do not last.
LOOKS_TO_TRUST = 3
# Sitting up puts most of the seat's load on cells that did not bear it. What lay beside the
# person gains less than this share of its load.
GAINED_SHARE = 0.3
# Shares of all that lay there: a visitor on the edge is at most the first, and a dog the second.
VISITOR_SHARE = 0.6
PET_SHARE = 0.4
# A dog that lies stretched out reaches less far than this.
COMPANY_REACH_M = 0.82
# This share of the person's load, on top of the company's, is someone else.
ARRIVAL_SHARE = 0.22


class Resident:
    def __init__(self) -> None:
        self._looks: deque[tuple[float, float]] = deque(maxlen=2 * LOOKS_TO_TRUST - 1)
        self._images: deque[Values] = deque(maxlen=LOOKS_TO_TRUST)
        # The share of the load that stayed when they left; 0 without company.
        self._company = 0.0

    def measures(self) -> tuple[float, float]:
        """Return the person's level and load, or zeros."""
        if len(self._looks) < LOOKS_TO_TRUST:
            return 0.0, 0.0
        levels, loads = zip(*self._looks, strict=True)
        return statistics.median(levels), statistics.median(loads)

    def lies(self, imprint: Imprint, load: float) -> None:
        self._looks.append((imprint.level, load))
        self._images.append(imprint.image)

    def forget(self) -> None:
        self._looks.clear()

    def alone(self) -> None:
        self._company = 0.0

    def has_left(
        self, imprint: Imprint, share: float, *, lying: bool, at_side: bool, still: bool
    ) -> bool:
        """Tell whether the imprint is only what shared the bed, be it alive or not.

        `share` is its load over the person's.
        """
        if share > self._company + ARRIVAL_SHARE:
            self._company = 0.0
        if still and not self._company and imprint.reach_m < COMPANY_REACH_M:
            most = VISITOR_SHARE if at_side and not lying else PET_SHARE
            if any(_was_there(imprint, image, most) for image in self._images):
                self._company = share
        return bool(self._company)

    def memory(self) -> dict[str, Any]:
        level, load = self.measures()
        return {"level": level, "load": load, "company": self._company}

    def recall(self, memory: Mapping[str, Any]) -> None:
        level, load = memory["level"], memory["load"]
        if level > 0 and load > 0:
            self._looks.extend([(level, load)] * LOOKS_TO_TRUST)
            self._company = memory["company"]


def _was_there(imprint: Imprint, earlier: Values, most_share: float) -> bool:
    least = CONTACT_SHARE * imprint.level
    cells = imprint.image > 2 * least
    now, before = imprint.image[cells], earlier[cells]
    if not 0 < now.sum() < most_share * earlier[earlier > 2 * least].sum():
        return False
    return bool(np.maximum(now - before, 0).sum() < GAINED_SHARE * now.sum())
