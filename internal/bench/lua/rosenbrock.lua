-- Plain gopher-lua runs this too, so it uses nothing of phi.
return {
  value = function(x)
    local sum = 0
    for i = 1, #x - 1 do
      local valley, offset = x[i + 1] - x[i] * x[i], 1 - x[i]
      sum = sum + 100 * valley * valley + offset * offset
    end
    return sum
  end,
}
