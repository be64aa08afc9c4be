"""The parts of `POST /v1/proxy-fits`."""
