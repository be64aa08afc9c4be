"""A policy as requests give it: one contract, or a product that model points name."""
