"""Fitting the investor to a log of choices. `study` has the steps."""
