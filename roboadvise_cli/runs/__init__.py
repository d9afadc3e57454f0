"""Sweeps into batches: threads, the cluster and checkpoints."""
