\ The bakery of bakery.mps, with more orders than it can fill.
Maximize
 profit: 3 bread + 5 cake
Subject To
 oven: bread + 2 cake <= 90
 flour: 2 bread + cake <= 108
 bread_order: bread >= 30
 cake_order: cake >= 35
End
