package framework

// Auto's second thoughts, such as other paths and other valleys, are limited by a count of multiplications rather
// than by the clock, so that the answer does not depend on the machine.
const (
	// effortBudget is under half a second's work.
	effortBudget = 1e9
	// cheapEvaluation is the cost of an evaluation up to which second thoughts are worth beginning.
	cheapEvaluation = 6e6
)

// evaluationCost guesses the multiplications in one evaluation of f in n variables.
func evaluationCost(f Objective, n int) float64 {
	cost := 2000 + 200*float64(n) // The methods' own passes over x.
	for _, term := range termsOf(f) {
		switch f := term.Objective.(type) {
		case LinearModel:
			rows, cols := f.Design().Dims()
			cost += float64(rows) * float64(2*cols+40)
		case Quadratic:
			cost += float64(n) * float64(n)
		default:
			cost += 1e4 + 4*float64(n)*float64(n)
		}
	}
	return cost
}

// cheap reports whether the run can afford another descent of a kind that may lead nowhere.
func (r *run) cheap() bool {
	return !r.kinked && evaluationCost(r.f, r.n) <= cheapEvaluation && r.spent() <= effortBudget
}

// overspent ends a scout that turned out dear.
func (r *run) overspent() bool { return r.frugal && r.spent() > 1.5*effortBudget }

func (r *run) spent() float64 { return *r.effort + evaluationCost(r.f, r.n)*float64(*r.evaluations) }
