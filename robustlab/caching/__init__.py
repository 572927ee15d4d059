"""Cache keys, and the caches in memory and on disk that keep trained models and results."""
