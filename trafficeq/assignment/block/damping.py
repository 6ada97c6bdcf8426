"""Shorten the steps when costs that depend on other links make the flows go round in circles."""

# Passes without progress before steps are halved, and with it before they are doubled again.
IDLE, RECOVERED = 4, 10
MOST_HALVINGS = 9


class Damping:
    def __init__(self) -> None:
        self.halvings = 0
        self._progress = 0

    def update(self, idle_iterations: int) -> None:
        self._progress = 0 if idle_iterations else self._progress + 1
        if idle_iterations and idle_iterations % IDLE == 0:
            # Where even the shortest steps fail, the trouble was not their length.
            self.halvings = (self.halvings + 1) % (MOST_HALVINGS + 1)
        elif self._progress == RECOVERED:
            self.halvings, self._progress = max(self.halvings - 1, 0), 0
