(: A loop that is summed as it runs. :)
declare variable $size as xs:integer external;
sum(for $i in 1 to $size return $i mod 7)
