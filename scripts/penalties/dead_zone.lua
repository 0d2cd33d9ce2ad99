-- λ·Σ max(|xᵢ| − width, 0): nothing inside [−width, width], and like l1 outside.

---@type phi.Penalty
return {
  params = { lambda = 1, width = 1 },
  floor = 0,
  modulus = function(p)
    assert(p.lambda >= 0 and p.width >= 0, "lambda and width must be at least 0")
    return 0 -- convex
  end,
  value = function(x, p)
    return p.lambda * math.max(math.abs(x) - p.width, 0):sum()
  end,
  -- Move each coordinate up to t·λ towards the zone, and stop at its edge.
  prox = function(v, t, p)
    local nearest = math.min(math.max(v, -p.width), p.width)
    return math.min(math.max(nearest, v - t * p.lambda), v + t * p.lambda)
  end,
}
