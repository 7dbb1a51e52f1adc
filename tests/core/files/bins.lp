\ Three items of size 4, and three bins of size 10.
Minimize
 bins: y1 + y2 + y3
Subject To
 bin1: 4 a1 + 4 b1 + 4 c1 - 10 y1 <= 0
 bin2: 4 a2 + 4 b2 + 4 c2 - 10 y2 <= 0
 bin3: 4 a3 + 4 b3 + 4 c3 - 10 y3 <= 0
 a: a1 + a2 + a3 >= 1
 b: b1 + b2 + b3 >= 1
 c: c1 + c2 + c3 >= 1
Binary
 y1 y2 y3 a1 a2 a3 b1 b2 b3 c1 c2 c3
End
