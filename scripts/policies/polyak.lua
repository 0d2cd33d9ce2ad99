-- Polyak's step γₙ = (F(xₙ) − target)/‖vₙ‖², where the target is the optimal value.
-- It converges linearly on a sharp problem. With aₙ = aₙᶠ, the step is x − γ·v.

-- `at` is s or s.next.
local function step(at, floor, p)
  local target = p.target > -math.huge and p.target or floor
  assert(target > -math.huge, "polyak needs a target, since the objective has no floor")
  if at.feasible and at.value <= target then
    return { stop = "the value has reached the target " .. target }
  end
  local gamma = (at.value - target) / at.slope:dot(at.slope)
  if gamma > 0 and gamma < math.huge then
    return { a = at.af, gamma = gamma }
  end
  return { a = at.af }
end

---@type phi.Policy
return {
  params = { target = -math.huge }, -- left out, the problem's floor serves
  start = function(s, p) return step(s, s.floor, p) end,
  next = function(s, p) return step(s.next, s.floor, p) end,
}
