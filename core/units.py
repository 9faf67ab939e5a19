"""The units in the names of scenario keys, in SI units."""

MICROVOLT = 1e-6
MILLIMETRE = 1e-3
FEMTOTESLA = 1e-15
