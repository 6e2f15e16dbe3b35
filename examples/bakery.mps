* How much bread and cake to bake, for the most profit.
NAME          BAKERY
OBJSENSE
    MAX
ROWS
 N  profit
 L  oven
 L  flour
COLUMNS
    bread     profit             3.0   oven               1.0
    bread     flour              2.0
    cake      profit             5.0   oven               2.0
    cake      flour              1.0
RHS
    RHS       oven              90.0   flour            108.0
ENDATA
