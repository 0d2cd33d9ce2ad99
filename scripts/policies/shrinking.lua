-- γₙ₊₁ = γₙ(aₙ − aₙᶠ)/aₙ₊₁, with a fixed. The steps have a finite sum, so a run can freeze short of a minimiser.

---@type phi.Policy
return {
  next = function(s)
    return { gamma = s.gamma * (s.a - s.af) / s.a }
  end,
}
