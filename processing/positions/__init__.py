"""The errors that real receivers had: the truth that verdicts are scored against.

Nothing here may use the ionospheric indices or the verdicts, since it is their independent check.
"""
