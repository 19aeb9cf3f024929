(: Three items of an endless recursion. :)
declare variable $size as xs:integer external;
declare function local:from($n) { $n, local:from($n + 1) };
subsequence(local:from(1), $size, 3)
