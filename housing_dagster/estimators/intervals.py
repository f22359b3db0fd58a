"""How many standard errors a normal 95% interval reaches on each side.

Stored results rest on each of three precisions, so one cannot replace another without changing
them. New code takes `NORMAL_95`.
"""

NORMAL_95 = 1.959963984540054
NORMAL_95_TO_6_PLACES = round(NORMAL_95, 6)
NORMAL_95_TO_2_PLACES = round(NORMAL_95, 2)
