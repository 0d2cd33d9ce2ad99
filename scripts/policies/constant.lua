-- aₙ and γₙ never change: a field that `next` leaves out keeps its value.

---@type phi.Policy
return {
  next = function()
    return {}
  end,
}
