-- A least-squares fit of the curve y = x₁·(1 − exp(−x₂·t)). Change `curve` and `dim` to fit another.

local function curve(x, t)
  return x[1] * (1 - math.exp(-x[2] * t))
end

---@type phi.SumOfSquares
return {
  params = { t = phi.vector, y = phi.vector },
  dim = 2,
  smooth = true,
  residuals = function(x, p)
    return curve(x, p.t) - p.y
  end,
}
