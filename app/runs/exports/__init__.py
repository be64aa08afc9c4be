"""Runs as files for people and for other systems. Each is made from what is stored, with nothing calculated again."""
