"""Is one advisor better than another? `entries` says what is compared, and `study` compares it."""
