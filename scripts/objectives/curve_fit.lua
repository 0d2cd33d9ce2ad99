-- A least-squares fit of the curve y = x₁·(1 − exp(−x₂·t)). Change `curve` and `dim` to fit another.

local function curve(x, t)
  return x[1] * (1 - math.exp(-x[2] * t))
end

---@type phi.Objective
return {
  params = { t = phi.vector, y = phi.vector },
  dim = 2,
  smooth = true,
  floor = 0,
  value = function(x, p)
    local r = curve(x, p.t) - p.y
    return r:dot(r)
  end,
}
