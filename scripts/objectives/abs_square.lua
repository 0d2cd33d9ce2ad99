-- Σ |xᵢ| + xᵢ². Its prox gives `ppa` a closed form.

---@type phi.Objective
return {
  smooth = false,
  modulus = -1,
  floor = 0,
  value = function(x)
    return (math.abs(x) + x ^ 2):sum()
  end,
  -- Move each coordinate t towards zero without crossing it, then divide by 1 + 2t.
  prox = function(v, t)
    return (math.max(v - t, 0) + math.min(v + t, 0)) / (1 + 2 * t)
  end,
}
