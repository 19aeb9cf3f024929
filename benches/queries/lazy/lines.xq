(: The matching lines of a large text file. :)
declare variable $file as xs:string external;
count(unparsed-text-lines($file)[contains(., "ERROR")])
