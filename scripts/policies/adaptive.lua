-- The paper's second adaptive rule. It picks aₙ₊₁ so that the next step has the weight
-- w = 1/(2γₙ₊₁) + aₙ₊₁ − aₙ₊₁ᶠ = ε.

---@type phi.Policy
return {
  params = { epsilon = 1 },
  next = function(s, p)
    local budget = s.gamma * (s.a - s.af) + 1
    local gamma = budget / (s.af + p.epsilon)
    return { a = -1 / (2 * gamma) + s.next.af + p.epsilon, gamma = gamma }
  end,
}
