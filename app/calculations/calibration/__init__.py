"""The parts of `POST /v1/stress-calibrations`."""
