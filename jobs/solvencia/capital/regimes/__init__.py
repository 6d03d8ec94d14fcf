"""The same exposures under other regimes, after Alonso González and Albarrán Lozano (2007).

Amounts are in the reporting currency. A figure that rests on a missing input is NaN.
"""
