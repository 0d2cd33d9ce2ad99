-- The Barzilai–Borwein step γₙ₊₁ = ‖Δx‖²/⟨Δx, Δv⟩, for a smooth objective. Its line search is nonmonotone:
-- a step is taken again, shorter, until its value lies under the largest of the last few.

local recent = {} -- the values of the last `memory` iterates

---@type phi.Policy
return {
  params = { memory = 10, decrease = 1e-4 },
  start = function(s)
    return { a = s.af }
  end,
  next = function(s, p)
    local reference = math.huge -- any step into the set will do
    if s.feasible then
      recent[s.n % p.memory + 1], reference = s.value, s.value
      for _, value in pairs(recent) do
        reference = math.max(reference, value)
      end
    end

    local dx = s.next.x - s.x
    local length2, bend = dx:dot(dx), dx:dot(s.next.slope - s.slope)
    local rounding = 1e-14 * math.abs(reference)
    local accepted = s.next.value < math.huge -- false for NaN too
      and s.next.value <= reference - p.decrease * length2 / s.gamma + rounding
    if not accepted then
      return { gamma = s.gamma / 4, retry = true }
    end
    return { a = s.next.af, gamma = bend > 0 and length2 / bend or math.min(2 * s.gamma, 1e12) }
  end,
}
