-- Σ height·(2 + sin(3u + phase) + u²) for u = x/length. Its second derivative in u is at least −7·height.
return {
  params = { height = 1, length = 1, phase = 0 },
  modulus = function(p) return 3.5001 * p.height / p.length ^ 2 end,
  floor = function(p) return p.height end,
  value = function(x, p)
    local u = x / p.length
    return p.height * (2 + math.sin(3 * u + p.phase) + u * u):sum()
  end,
}
