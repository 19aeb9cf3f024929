(: A backtracking search: the solutions for nine queens. :)
declare function local:place($rows as xs:integer*, $size as xs:integer) as xs:integer {
  if (count($rows) = $size) then 1
  else sum(
    for $row in 1 to $size
    where every $column in 1 to count($rows) satisfies
      $rows[$column] != $row and abs($rows[$column] - $row) != count($rows) + 1 - $column
    return local:place(($rows, $row), $size)
  )
};
local:place((), 9)
