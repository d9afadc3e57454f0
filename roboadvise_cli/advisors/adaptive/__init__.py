"""`adaptive` keeps a belief about her, and asks when the value of information exceeds its cost.

`plan` works backwards from the horizon on a `belief_grid`, and `planned_policy` plays the plan.
"""
