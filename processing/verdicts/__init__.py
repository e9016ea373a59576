"""One verdict for each use of GNSS, from every kind of evidence: see `judging.judge`."""
