(: The same pipeline from a global variable, so that the compiler cannot make one loop of it. :)
declare variable $size as xs:integer external;
declare variable $naturals := gn:make-generator-from-sequence(1 to 10000000000);

$naturals
=> gn:filter(fn($n) { $n mod 3 != 0 })
=> gn:for-each(fn($n) { $n * 2 + 1 })
=> gn:take($size)
=> gn:fold-left(0, fn($sum, $n) { $sum + $n })
