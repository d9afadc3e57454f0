"""When to ask and what to hold: one module for each advisor."""
