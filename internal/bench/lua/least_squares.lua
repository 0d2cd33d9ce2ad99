return {
  params = { A = phi.matrix, b = phi.vector },
  value = function(x, p)
    local r = p.A * x - p.b
    return r:dot(r) / (2 * #r)
  end,
}
