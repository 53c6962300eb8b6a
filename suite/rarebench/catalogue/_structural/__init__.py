"""The parts of the ``structural`` family: inputs' laws, scores and answers."""
