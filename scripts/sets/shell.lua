-- The points with inner ≤ ‖x‖ ≤ outer. It is not convex unless inner is 0.

---@type phi.Set
return {
  params = { inner = 1, outer = 2 },
  project = function(v, p)
    assert(0 <= p.inner and p.inner <= p.outer, "the radii must satisfy 0 <= inner <= outer")
    local length = v:norm()
    if length == 0 then
      v[1] = p.inner -- every direction is as near
    elseif length < p.inner then
      v = v / length * p.inner
    elseif length > p.outer then
      v = v / length * p.outer
    end
    return v
  end,
}
