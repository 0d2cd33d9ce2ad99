-- γₙ₊₁ = rate·γₙ. It converges linearly on a sharp problem if the rate is close enough to 1.
-- With aₙ = aₙᶠ, the step is x − γ·v.

---@type phi.Policy
return {
  params = { rate = 0.99 },
  start = function(s)
    return { a = s.af }
  end,
  next = function(s, p)
    return { a = s.next.af, gamma = p.rate * s.gamma }
  end,
}
