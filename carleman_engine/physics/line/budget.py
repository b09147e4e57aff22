"""How finely a line is resolved. Frequencies are in radians for each crossing."""

TOLERANCE = 3e-4
"""The share of the record that a right answer may miss, as the grid's staircase has an error."""

HIGHEST_FREQUENCY = 400.0
"""64 wavelengths in the body. Its echoes are of detail that the finest default grid just holds."""

LOWEST_BANDWIDTH = 60.0
"""It costs next to nothing, and keeps the filter's ringing short beside a crossing."""

CELLS_PER_RADIAN = 2.5
"""Four cells to the finest detail that the band shows, so a jump is placed within a cell or two."""

FEWEST_CELLS, MOST_DEFAULT_CELLS, MOST_CELLS = 200, 500, 1200
"""Each step costs the cube of the cells. Beyond the last number, the result is interpolated."""
