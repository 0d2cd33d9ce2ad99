-- aₙ₊₁ = aₙ − aₙᶠ, with γ fixed: each step spends aₙᶠ of the budget a₀.

---@type phi.Policy
return {
  next = function(s)
    return { a = s.a - s.af }
  end,
}
