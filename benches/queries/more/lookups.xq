(: A function that looks up auction.xml by key, called from a loop. :)
declare variable $site := /site;
declare function local:interests($ids as xs:string*, $total as xs:integer) as xs:integer {
  if (empty($ids)) then $total
  else local:interests(tail($ids), $total + count($site/people/person[@id = head($ids)]/profile/interest))
};
sum(for $auction in $site/open_auctions/open_auction[position() le 150] return local:interests($auction/bidder/personref/@person, 0))
