"""The public functions: read, study, save, draw. Import them from `roboadvise_cli`."""
