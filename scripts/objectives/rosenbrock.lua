-- Rosenbrock's valley Σ b·(xᵢ₊₁ − xᵢ²)² + (1 − xᵢ)², in two or more variables. The minimum is 0, at (1, …, 1).

---@type phi.Objective
return {
  params = { b = 100 },
  smooth = true,
  floor = function(p) return p.b >= 0 and 0 or nil end,
  value = function(x, p)
    local sum = 0
    for i = 1, #x - 1 do
      sum = sum + p.b * (x[i + 1] - x[i] ^ 2) ^ 2 + (1 - x[i]) ^ 2
    end
    return sum
  end,
}
