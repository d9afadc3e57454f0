"""Run jobs in batches, on threads or a cluster, with checkpoints."""
