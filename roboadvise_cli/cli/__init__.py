"""Arguments in, words out. Heavy imports stay inside the command that needs them."""
