declare variable $size as xs:integer external;

gn:make-generator-from-sequence(1 to 10000000000)
=> gn:filter(fn($n) { $n mod 3 != 0 })
=> gn:for-each(fn($n) { $n * 2 + 1 })
=> gn:take($size)
=> gn:fold-left(0, fn($sum, $n) { $sum + $n })
