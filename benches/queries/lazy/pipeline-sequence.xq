declare variable $size as xs:integer external;

(1 to 10000000000)
=> filter(fn($n) { $n mod 3 != 0 })
=> for-each(fn($n) { $n * 2 + 1 })
=> subsequence(1, $size)
=> fold-left(0, fn($sum, $n) { $sum + $n })
