"""`adaptive` keeps a belief about her, and asks when the value of information exceeds its cost.

For the paper's investor, `myopic` looks one answer ahead. For any other, `plan` works backwards from the
horizon on a `belief_grid`, and `planned_policy` plays the plan.
"""
