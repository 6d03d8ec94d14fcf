"""Life valuation: mortality, products and the policy-by-policy projection."""
