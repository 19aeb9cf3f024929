(: A hand-written scanner that reads a string one character at a time. :)
declare function local:deepest($text as xs:string, $at as xs:integer, $depth as xs:integer, $best as xs:integer) as xs:integer {
  if ($at > string-length($text)) then $best
  else
    let $c := substring($text, $at, 1)
    let $now := if ($c = "(") then $depth + 1 else if ($c = ")") then $depth - 1 else $depth
    return local:deepest($text, $at + 1, $now, max(($best, $now)))
};
let $line := string-join((1 to 200) ! (if (. mod 3 = 0) then ")é" else "(x" || .))
return sum((1 to 1000) ! local:deepest($line || ., 1, 0, 0))
