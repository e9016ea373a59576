"""The version of each method. Stored results carry the one that made them.

Raise a version whenever a change gives other results from the same input, so that operators are
shown what to reprocess. Release 0.1 is version 1 of each. The evidence for verdicts is made
with `rteci`, and a baseline's with `rtk`.
"""

METHOD_VERSIONS = {"reading": 2, "rteci": 2, "maps": 3, "tec": 2, "rtk": 2}
