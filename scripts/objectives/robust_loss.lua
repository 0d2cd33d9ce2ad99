-- The mean Huber loss of Ax − b: a parabola for small residuals and a line for outliers.
-- The slope follows whichever branch each residual takes.

local function huber(r, delta)
  if math.abs(r) <= delta then
    return r ^ 2 / 2
  end
  return delta * (math.abs(r) - delta / 2)
end

---@type phi.Objective
return {
  params = { A = phi.matrix, b = phi.vector, delta = 1 },
  dim = function(p) return p.A:cols() end,
  smooth = true,
  floor = 0,
  modulus = function(p)
    assert(p.delta > 0, "delta must be positive")
    return 0 -- convex
  end,
  value = function(x, p)
    local sum = 0
    for _, r in ipairs(p.A * x - p.b) do
      sum = sum + huber(r, p.delta)
    end
    return sum / #p.b
  end,
}
