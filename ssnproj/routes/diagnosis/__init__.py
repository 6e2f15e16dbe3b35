"""Why a problem has no solution: its set is empty, or its objective is unbounded."""
