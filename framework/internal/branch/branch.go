// Package branch is best-first branch and bound (Land and Doig). It keeps the queue of open nodes and the budget, and
// knows nothing of what a node is: a [Relaxation] bounds and splits them.
package branch

import "container/heap"

// A Relaxation bounds and splits nodes of type N.
type Relaxation[N any] interface {
	// Bound returns a number under every value in the node, or false if the node is empty.
	Bound(node N) (bound float64, keep bool)
	// Split returns nodes that cover the given one, which has the least bound. Returning none ends the search.
	Split(node N) []N
}

// Search splits at most so many nodes. It returns the least bound of those that are left, if any are.
func Search[N any](r Relaxation[N], root N, splits int) (least float64, found bool) {
	var open queue[N]
	for nodes := []N{root}; ; splits-- {
		for _, node := range nodes {
			if bound, keep := r.Bound(node); keep {
				heap.Push(&open, entry[N]{node, bound})
			}
		}
		if len(open) == 0 {
			return 0, false
		}
		if splits <= 0 {
			return open[0].bound, true
		}
		if nodes = r.Split(open[0].node); len(nodes) == 0 {
			return open[0].bound, true
		}
		heap.Pop(&open)
	}
}

type entry[N any] struct {
	node  N
	bound float64
}

// A queue is a heap with the least bound on top.
type queue[N any] []entry[N]

func (q queue[N]) Len() int           { return len(q) }
func (q queue[N]) Less(i, j int) bool { return q[i].bound < q[j].bound }
func (q queue[N]) Swap(i, j int)      { q[i], q[j] = q[j], q[i] }
func (q *queue[N]) Push(x any)        { *q = append(*q, x.(entry[N])) }
func (q *queue[N]) Pop() any {
	last := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return last
}
