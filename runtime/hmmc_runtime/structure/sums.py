"""How far from 1 a row of probabilities may sum."""

ERROR_PAST = 1e-3 + 1e-12
WARNING_PAST = 1e-6
ROUNDING = 1e-12  # a row this close stays as it is, so that saved values come back exactly
