"""The delay before an episode begins, and the delay before it ends."""

# The text of each cause that holds now. Rules write it, and the bed's alerts follow it.
Causes = dict[str, str]


class Episode:
    """Counts seconds of evidence, so that neither a gap nor a jump of the clock begins or ends one.

    With a `leak`, evidence against a beginning takes that many times its length off the count;
    without one it restarts the count.
    """

    def __init__(
        self, causes: Causes, cause: str, after_s: float, end_after_s: float, leak: float = 0.0
    ) -> None:
        self._causes, self._cause = causes, cause
        self._after_s, self._end_after_s, self._leak = after_s, end_after_s, leak
        self._count_s = 0.0

    @property
    def active(self) -> bool:
        return self._cause in self._causes

    @property
    def text(self) -> str:
        return self._causes.get(self._cause, "")

    def holds(self, seconds: float, text: str) -> None:
        """Count time in which the cause held."""
        if self.active:
            self._count_s = 0.0
            return
        self._count_s += seconds
        if self._count_s >= self._after_s:
            self._causes[self._cause], self._count_s = text, 0.0

    def absent(self, seconds: float) -> None:
        """Count time in which the cause was seen not to hold."""
        if not self.active:
            self._count_s = max(0.0, self._count_s - self._leak * seconds) if self._leak else 0.0
            return
        self._count_s += seconds
        if self._count_s >= self._end_after_s:
            self.end()

    def fade(self, seconds: float) -> None:
        """Forget that much evidence, in time that shows nothing either way."""
        self._count_s = max(0.0, self._count_s - seconds)

    def renew(self) -> None:
        """End this episode, and begin another as soon as the cause next holds."""
        self.end()
        self._count_s = self._after_s

    def end(self) -> None:
        self._causes.pop(self._cause, None)
        self._count_s = 0.0
