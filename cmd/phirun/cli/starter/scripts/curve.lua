-- The squared error of the curve y = x₁·exp(−x₂·t). The value is enough: phirun differentiates it.

---@type phi.Objective
return {
  params = { t = phi.vector, y = phi.vector }, -- required; a number here would be a default
  smooth = true,
  floor = 0, -- a sum of squares is never negative
  value = function(x, p)
    local residual = x[1] * math.exp(-x[2] * p.t) - p.y
    return residual:dot(residual)
  end,
}
