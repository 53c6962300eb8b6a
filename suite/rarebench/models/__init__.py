"""What an estimator may see of a problem. No model holds the answer."""


class Model:
    """The base of all models."""

    def _take_calls(self) -> int:
        """For the harness: the work counted since it last asked. Most models have nothing to count."""
        return 0
