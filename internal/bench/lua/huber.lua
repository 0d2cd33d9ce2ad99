-- Plain gopher-lua runs this too. Each new point takes other branches, so no recording of it can be replayed.
return {
  value = function(x)
    local sum = 0
    for i = 1, #x do
      local size = math.abs(x[i])
      if size <= 1 then
        sum = sum + size * size / 2
      else
        sum = sum + size - 0.5
      end
    end
    return sum
  end,
}
