-- The algorithm of queries/doubles.xq.
local function escape(cr, ci, r, i, n)
  if n >= 100 or r * r + i * i > 4.0 then return n end
  return escape(cr, ci, r * r - i * i + cr, 2.0 * r * i + ci, n + 1)
end

local sum = 0
for y = 0, 399 do
  for x = 0, 399 do
    sum = sum + escape(x / 160.0 - 2.0, y / 160.0 - 1.25, 0.0, 0.0, 0)
  end
end
return sum
