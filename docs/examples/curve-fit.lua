-- The squared error of a damped oscillation.
return {
  params = { t = phi.vector, y = phi.vector },
  dim = 4,
  value = function(x, p)
    local amplitude, damping, frequency, phase = x[1], x[2], x[3], x[4]
    local residual = amplitude * math.exp(-damping * p.t) * math.cos(frequency * p.t + phase) - p.y
    return residual:dot(residual)
  end,
}
