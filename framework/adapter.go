package framework

// ObjectiveFunc lets a function serve as an Objective. It must be safe for concurrent use.
type ObjectiveFunc func(x, slope []float64) (float64, error)

// Eval calls f.
func (f ObjectiveFunc) Eval(x, slope []float64) (float64, error) { return f(x, slope) }

// PolicyFunc lets a function serve as a StepPolicy. All starts share it, so it should keep no state.
type PolicyFunc func(s *State) (Decision, error)

// Next calls f.
func (f PolicyFunc) Next(s *State) (Decision, error) { return f(s) }
