(: Cleaning and re-joining the text of auction.xml. :)
sum(
  for $item in //item
  let $words := tokenize(normalize-space(translate($item/description, ",.", "  ")), " ")
  return string-length(string-join($words[string-length() > 4] ! (upper-case(substring(., 1, 1)) || substring(., 2)), "-"))
)
