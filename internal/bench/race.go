package main

import (
	"fmt"
	"math"
	"runtime"
	"time"
)

const (
	// patience is how long a contender may take in all before it gets no more turns.
	patience = 3 * time.Second
	// settling lets OpenBLAS's threads, which spin for a while after a call, fall asleep.
	settling = 150 * time.Millisecond
)

// A contender is one way to do a row's work.
type contender struct {
	name     string
	external bool
	turn     func() (sample, error)
}

// A sample is the time of a turn and, unless it did only part of the work, the number that it came to.
type sample struct {
	seconds  float64
	answer   float64
	answered bool
}

// timed is a contender in this process.
func timed(name string, work func() (answer float64, err error)) contender {
	return contender{name: name, turn: func() (sample, error) {
		runtime.GC()
		began := time.Now()
		answer, err := work()
		return sample{time.Since(began).Seconds(), answer, true}, err
	}}
}

// unanswered marks a contender whose answer is to another question than the others'.
func (c contender) unanswered() contender {
	turn := c.turn
	c.turn = func() (sample, error) {
		s, err := turn()
		return sample{seconds: s.seconds}, err
	}
	return c
}

// race lets the contenders take turns, so that all meet the same noise, and returns the best time of each. Every
// answer must lie within a relative tolerance of the first.
func (b *bench) race(tolerance float64, contenders ...contender) ([]float64, error) {
	best, spent := make([]float64, len(contenders)), make([]float64, len(contenders))
	var expected float64
	var witness string
	for round := range b.rounds {
		for k, c := range contenders {
			if spent[k] > patience.Seconds() {
				continue
			}
			s, err := c.turn()
			if err != nil {
				return nil, fmt.Errorf("%s: %w", c.name, err)
			}
			if s.answered && witness == "" {
				expected, witness = s.answer, c.name
			}
			if s.answered && !agree(s.answer, expected, tolerance) {
				return nil, fmt.Errorf("the answers differ: %s has %.15g, and %s has %.15g", witness, expected, c.name, s.answer)
			}
			if spent[k] += s.seconds; round == 0 || s.seconds < best[k] {
				best[k] = s.seconds
			}
			if c.external {
				time.Sleep(settling / time.Duration(b.shrink))
			}
		}
	}
	return best, nil
}

func agree(got, want, tolerance float64) bool {
	return math.Abs(got-want) <= tolerance*math.Abs(want) && !math.IsInf(want, 0)
}
