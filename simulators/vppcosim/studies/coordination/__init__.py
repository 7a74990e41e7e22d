"""Ways to coordinate DSO and VPPs, against a central planner."""
