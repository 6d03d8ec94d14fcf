"""The compiled monthly projection.

Premiums, commission, expenses, annuities and maturities fall at the start of a month. Deaths come
next, then disability, and then lapses among those who are left.

A forward sweep gives the probability of being in force and the expected cash flows. A backward
sweep gives the provision for a policy still in force at each month, under every shock at once. At
a future year that is also the value of the shock restarted there, which the risk margin needs.

Nothing here checks an index: `life.faults` does that beforehand.
"""
