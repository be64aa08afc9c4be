"""The parts of `POST /v1/margin-projections`."""
