"""Problems with exact answers: one file per family, found by ``registry`` without being listed."""
