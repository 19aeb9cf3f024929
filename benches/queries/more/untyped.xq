(: Functions without types: Collatz chains and greatest common divisors. :)
declare function local:steps($n, $count) {
  if ($n = 1) then $count else local:steps(if ($n mod 2 = 0) then $n idiv 2 else 3 * $n + 1, $count + 1)
};
declare function local:gcd($a, $b) { if ($b = 0) then $a else local:gcd($b, $a mod $b) };
(max(for $n in 1 to 30000 return local:steps($n, 0)), sum(for $a in 1 to 500, $b in 1 to 500 return local:gcd($a, $b)))
