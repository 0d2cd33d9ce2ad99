-- aₙᶠ = −λ_min(∇²f(xₙ)) + ε, for any smooth objective.

---@type phi.Selector
return {
  params = { epsilon = 0 },
  select = function(s, p)
    return -s.curvature + p.epsilon
  end,
}
