"""How often to ask. `intervals` tunes the fixed schedules, and `counts` tunes Algorithm 1."""
