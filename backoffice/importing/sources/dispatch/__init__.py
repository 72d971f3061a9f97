"""What PJM asked of a unit: awards, logs, signals and assessments."""
