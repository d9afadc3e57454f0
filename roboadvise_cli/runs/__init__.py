"""Running an experiment: threads, clusters, checkpoints and the results folder."""
