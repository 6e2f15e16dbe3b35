* Every type of row, range and bound.
NAME          SMALL
OBJSENSE
    MAX
ROWS
 L  cap
 N  profit
 G  need
 E  up
 E  down
 N  note
 E  exact
COLUMNS
    a         profit             3.0   cap                1.0
    a         need               1.0   note               9.0
    b         profit            -2.0   cap                2.0
    b         up                 1.0
    c         down               1.0   exact            1e-14
    d         exact              1.0
    e         profit             1.0
    f         need              -1.0
    g         cap                1.0
RHS
    RHS       profit            -7.0   cap                8.0
    RHS       need               1.0   up                 2.0
    RHS       down               2.0   exact              0.5
RANGES
    RNG       cap                3.0   need              -4.0
    RNG       up                 1.5   down              -1.5
BOUNDS
 UP BND       a                  4.0
 LO BND       b                 -1.0
 PL BND       b
 FR BND       c
 MI BND       d
 FX BND       e                  2.5
 UP BND       f                 -1.0
 UP BND       g                 1e30
QUADOBJ
    a         a                 -2.0
    a         b                  0.5
    b         b                 -1.0
ENDATA
