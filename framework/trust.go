package framework

// trustRegion returns a method that finds the global minimiser of a quadratic over a ball or sphere, or nil for any
// other problem.
func (m *model) trustRegion() method { return nil }
