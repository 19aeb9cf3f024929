(: The first match in a range that could never be stored. :)
declare variable $size as xs:integer external;
head((1 to $size)[. mod 7 = 0])
