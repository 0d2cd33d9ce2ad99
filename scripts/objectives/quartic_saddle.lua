-- x⁴/12 + x²/2 − y⁴/12 − y²/2. It is unbounded below, so give it a bounded set.
-- On the unit ball the minimum is −7/12, at (0, ±1).

local function well(z)
  return z ^ 4 / 12 + z ^ 2 / 2
end

---@type phi.Objective
return {
  dim = 2,
  smooth = true,
  value = function(x)
    return well(x[1]) - well(x[2])
  end,
}
