"""Statistics of runs: extinction, inflation and components of variance."""
