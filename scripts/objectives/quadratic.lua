-- ⟨x,Qx⟩, with no ½. Q need not be symmetric.

---@type phi.Objective
return {
  params = { Q = phi.matrix },
  smooth = true,
  dim = function(p) return p.Q:cols() end,
  value = function(x, p)
    return x:dot(p.Q * x)
  end,
}
