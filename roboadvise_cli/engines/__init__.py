"""Expected rewards, by simulation and exactly. No files and no pandas."""
