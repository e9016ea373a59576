"""Sets verdicts against the errors that real receivers had."""
