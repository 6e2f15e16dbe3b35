\ The problem of small.mps.
Maximize
 profit: 3 a - 2b + 0 c + 0 d + e + 7
   + [ - 2 a ^ 2 + a * b - b^2 ] / 2
Subject To
 cap: 5 <= a + 2 b + 0 f + g <= 8
 need: 5 >= a - f >= 1
 up: 2 <= b <= 3.5
 down: 0.5 <= c <= 2
 exact: 1e-14 c + d + 1 = 1.5
Bounds
 a <= 4
 -1 <= b
 -inf <= f <= -1
 c free
 d >= -Infinity
 e = 2.5
 g < 1e30
End
