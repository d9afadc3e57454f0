"""This package runs jobs in batches, on threads or a cluster, with checkpoints."""
