(: Text as code points: counting vowels, and reversing. :)
(sum(//mail/text ! count(string-to-codepoints(.)[. = (97, 101, 105, 111, 117)])),
 sum(//mail/text ! string-length(codepoints-to-string(reverse(string-to-codepoints(.))))))
