-- aₙ₊₁ = aₙ + increment, with γ fixed.

---@type phi.Policy
return {
  params = { increment = 0.9 },
  next = function(s, p)
    return { a = s.a + p.increment }
  end,
}
