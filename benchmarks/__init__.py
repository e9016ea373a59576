"""Speed and memory, as ratios measured in one run. Run each as `python -m benchmarks.NAME`."""

import os

# As the commands do. Idle threads would otherwise spin, and count as CPU time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
