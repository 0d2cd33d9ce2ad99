package graph

import (
	"slices"

	"github.com/phirun/phirun/internal/interval"
)

// A term is a multiple of a node.
type term struct {
	id     int32
	weight interval.Interval
}

// terms writes an expression as a constant plus multiples of nodes that are no sums.
func (b *Builder) terms(e Expr) (offset interval.Interval, terms []term) {
	root := b.place(e)
	weights := slices.Repeat([]span{interval.Empty}, int(root)+1)
	add := func(id int32, weight span) {
		if !weights[id].IsEmpty() {
			weight = weight.Add(weights[id])
		}
		weights[id] = weight
	}
	weights[root] = one
	for id := root; id >= 0; id-- {
		switch n, weight := b.nodes[id], weights[id]; {
		case weight.IsEmpty():
		case n.op == constant && !n.number.IsEmpty():
			offset = offset.Add(weight.Mul(n.number))
		case n.op == shift:
			offset = offset.Add(weight.Mul(n.number))
			add(n.a, weight)
		case n.op == scale:
			add(n.a, weight.Mul(n.number))
		case n.op == Neg:
			add(n.a, weight.Neg())
		case n.op == Add:
			add(n.a, weight)
			add(n.b, weight)
		case n.op == Sub:
			add(n.a, weight)
			add(n.b, weight.Neg())
		default:
			terms = append(terms, term{id, weight})
		}
	}
	slices.Reverse(terms)
	return offset, terms
}

// Groups writes an expression as a sum of functions that share no variable. Each variable is in one of them.
func (b *Builder) Groups(e Expr) []*Graph {
	offset, terms := b.terms(e)
	// Union–find joins the nodes that each term uses, constants apart.
	leaders, used := make([]int32, len(b.nodes)), make([]bool, len(b.nodes))
	for i := range leaders {
		leaders[i] = int32(i)
	}
	find := func(i int32) int32 {
		for leaders[i] != i {
			leaders[i] = leaders[leaders[i]]
			i = leaders[i]
		}
		return i
	}
	for _, t := range terms {
		used[t.id] = true
	}
	for i, n := range slices.Backward(b.nodes) {
		for _, operand := range [...]int32{n.a, n.b, n.c} {
			if used[i] && b.nodes[operand].op != constant {
				own, other := find(int32(i)), find(operand)
				used[operand], leaders[max(own, other)] = true, min(own, other)
			}
		}
	}
	// Each group's leader is its first variable.
	variables, sums := make([][]int, b.variables), make([]Expr, b.variables)
	for i := range b.variables {
		variables[find(int32(i))] = append(variables[find(int32(i))], i)
	}
	sums[0] = Within(offset)
	for _, t := range terms {
		leader := find(t.id)
		if int(leader) >= b.variables { // It is NaN.
			leader = 0
		}
		sums[leader] = Binary(Add, sums[leader], Binary(Mul, b.at(t.id), Within(t.weight)))
	}
	var groups []*Graph
	for leader, own := range variables {
		if own != nil {
			groups = append(groups, b.extract(b.place(sums[leader]), own))
		}
	}
	return groups
}
