-- A step rule. Step n has the length t = 1/(2w), where w = 1/(2γₙ) + aₙ − aₙᶠ.
-- This rule keeps γ, and picks each a so that t is p.step.

local function a_for(step, gamma, af)
  return 1 / (2 * step) - 1 / (2 * gamma) + af
end

---@type phi.Policy
return {
  params = { step = 0.1 },
  start = function(s, p) -- returns a₀ and γ₀; a field left out keeps its value
    return { a = a_for(p.step, s.gamma, s.af) }
  end,
  next = function(s, p) -- called after step n; s describes xₙ, and s.next xₙ₊₁
    return { a = a_for(p.step, s.gamma, s.next.af) }
  end,
}
