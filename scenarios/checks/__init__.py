"""Each scenario's comparison: its reference, the tests of where that holds, and the plots of both.

A check sets references beside the quantities that its scenario has recorded. It records and changes no computed value,
so a script gives the same answers without it. Users' copies of the scenarios import `check`, so its arguments stay.
"""
