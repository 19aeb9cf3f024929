(: Elements that are built, serialized and dropped. :)
declare variable $size as xs:integer external;
sum(for $i in 1 to $size return string-length(serialize(<row kind="odd"><cell>{ $i mod 10 }</cell></row>)))
