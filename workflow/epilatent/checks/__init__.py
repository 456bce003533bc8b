"""Can the answer be trusted? Checks that serve every model through its likelihood and simulator."""
