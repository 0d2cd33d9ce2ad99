-- ‖Ax − b‖²/2m, for a dense or sparse A with m rows.

---@type phi.Objective
return {
  params = { A = phi.matrix, b = phi.vector },
  dim = function(p) return p.A:cols() end,
  smooth = true,
  floor = 0,
  modulus = 0,
  value = function(x, p)
    local r = p.A * x - p.b
    return r:dot(r) / (2 * #r)
  end,
}
