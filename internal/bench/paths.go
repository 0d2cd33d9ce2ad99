package main

import "fmt"

// paths times whole processes, from their start to the last record, beside glmnet with its data in memory.
func paths(b *bench) error {
	const strengths, sameValue = 100, 1e-6
	for _, size := range [][2]int{{1000, 5000}, {20_000, 300}} {
		for k, loss := range []string{"least_squares", "logistic"} {
			m, n := b.size(size[0]), b.size(size[1])
			facts, err := b.peer.prepare("path", numbers{"m": float64(m), "n": float64(n), "logistic": float64(k), "strengths": strengths})
			if err != nil {
				return err
			}
			phirun := contender{name: "phirun", turn: func() (s sample, _ error) {
				u, records, err := b.runProblem(fmt.Sprintf(`
					objective = { type = %q, A = "A.npy", b = "b.npy", intercept = true, standardize = true }
					penalty = "l1"
					sweep = { "penalty.lambda" = { from = %v, to = %v, count = %d, log = true } }
				`, loss, facts["greatest"], facts["greatest"]/100, strengths))
				for _, r := range records {
					if s.answer += r.Value; r.Verdict != "global" || r.Basis != "proved" {
						return s, fmt.Errorf("a run is not proved global: %s", r.Message)
					}
				}
				return sample{u.Seconds, s.answer, true}, err
			}}
			seconds, err := b.race(sameValue, phirun, b.peer.contender("glmnet"))
			if err != nil {
				return err
			}
			work := fmt.Sprintf("%s path, %s × %s, each λ proved", []string{"lasso", "logistic"}[k], count(m), count(n))
			b.tables.compare(work, seconds[0], timing{"R's glmnet", seconds[1]}, 1)
		}
	}
	return nil
}
