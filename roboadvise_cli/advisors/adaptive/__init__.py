"""`adaptive` keeps a belief about her, and asks when the value of information exceeds its cost.

For the paper's investor, `value_of_information` looks one answer ahead and `myopic_policy` plays that rule.
For any other, `backward_induction` plans on a `belief_grid`, and `planned_policy` plays the plan.
"""
