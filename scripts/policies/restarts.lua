-- Subgradient steps of a fixed length, which is halved after each stage. After the last stage the rule restarts
-- from the first length, `gamma`, with stages twice as long. Once they are long enough it converges linearly on a
-- sharp problem, with no need to know how sharp that is.

local length, stage, taken, halved

local function step(slope, af)
  local steepness = slope:norm()
  return { a = af, gamma = steepness > 0 and length / steepness or length }
end

---@type phi.Policy
return {
  params = { stage = 4, halvings = 40 },
  start = function(s, p)
    length, stage, taken, halved = p.gamma, p.stage, 0, 0
    return step(s.slope, s.af)
  end,
  next = function(s, p)
    taken = taken + 1
    if taken >= stage then
      length, taken, halved = length / 2, 0, halved + 1
    end
    if halved > p.halvings then
      length, stage, halved = p.gamma, 2 * stage, 0
    end
    return step(s.next.slope, s.next.af)
  end,
}
