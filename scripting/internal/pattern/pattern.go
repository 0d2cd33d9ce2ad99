// Package pattern matches the string patterns of Lua 5.1. Unlike gopher-lua's matcher, it can be interrupted.
package pattern

import (
	"errors"
	"fmt"
	"strings"
)

// MaxLength limits a pattern, and with it the depth of the search.
const MaxLength = 10_000

const maxCaptures = 32

type kind uint8

const (
	character kind = iota
	opening
	closing
	position
	balanced
	frontier
	repeated
	atEnd
)

// An item is one element of a pattern.
type item struct {
	kind kind
	// set holds the bytes of a character or a frontier, and quantifier is 0 or one of * + - ?.
	set        byteSet
	quantifier byte
	// capture is the one that the item opens, closes or repeats.
	capture int
	// left and right are the brackets of a balanced run.
	left, right byte
}

// A Pattern is a compiled pattern.
type Pattern struct {
	// Anchored means that it began with ^, and matches only where the search starts.
	Anchored bool

	items    []item
	captures int
}

type parser struct {
	Pattern
	rest string
	open []int
}

// Compile reads a pattern.
func Compile(text string) (*Pattern, error) {
	if len(text) > MaxLength {
		return nil, fmt.Errorf("a pattern may have at most %d characters", MaxLength)
	}
	var p parser
	p.rest, p.Anchored = strings.CutPrefix(text, "^")
	for p.rest != "" {
		next, err := p.item()
		if err != nil {
			return nil, fmt.Errorf("malformed pattern: %w", err)
		}
		p.items = append(p.items, next)
	}
	if len(p.open) > 0 {
		return nil, errors.New("malformed pattern: a capture is not closed")
	}
	return &p.Pattern, nil
}

func (p *parser) take(prefix string) (found bool) {
	p.rest, found = strings.CutPrefix(p.rest, prefix)
	return found
}

func (p *parser) next() byte {
	c := p.rest[0]
	p.rest = p.rest[1:]
	return c
}

func (p *parser) item() (item, error) {
	switch {
	case p.take("("):
		if p.captures++; p.captures > maxCaptures {
			return item{}, errors.New("too many captures")
		}
		if p.take(")") {
			return item{kind: position, capture: p.captures - 1}, nil
		}
		p.open = append(p.open, p.captures-1)
		return item{kind: opening, capture: p.captures - 1}, nil
	case p.take(")"):
		if len(p.open) == 0 {
			return item{}, errors.New("a ) closes no capture")
		}
		capture := p.open[len(p.open)-1]
		p.open = p.open[:len(p.open)-1]
		return item{kind: closing, capture: capture}, nil
	case p.rest == "$":
		p.next()
		return item{kind: atEnd}, nil
	case p.take("%b"):
		if len(p.rest) < 2 {
			return item{}, errors.New("%b needs two characters")
		}
		return item{kind: balanced, left: p.next(), right: p.next()}, nil
	case p.take("%f"):
		if !p.take("[") {
			return item{}, errors.New("%f needs a set in [ ]")
		}
		set, err := p.bracketed()
		return item{kind: frontier, set: set}, err
	case len(p.rest) > 1 && p.rest[0] == '%' && isDigit(p.rest[1]):
		p.next()
		return p.backReference(int(p.next()) - '1')
	}
	set, err := p.class()
	single := item{kind: character, set: set}
	if p.rest != "" && strings.IndexByte("*+-?", p.rest[0]) >= 0 {
		single.quantifier = p.next()
	}
	return single, err
}

func (p *parser) backReference(capture int) (item, error) {
	for _, earlier := range p.items {
		if earlier.kind == closing && earlier.capture == capture {
			return item{kind: repeated, capture: capture}, nil
		}
	}
	return item{}, fmt.Errorf("%%%d is no finished capture", capture+1)
}

func (p *parser) class() (byteSet, error) {
	switch c := p.next(); {
	case c == '.':
		return byteSet{}.complement(), nil
	case c == '[':
		return p.bracketed()
	case c != '%':
		return span(c, c), nil
	case p.rest == "":
		return byteSet{}, errors.New("it ends with %")
	}
	return escaped(p.next()), nil
}

// bracketed reads a set from just after its [.
func (p *parser) bracketed() (byteSet, error) {
	var set byteSet
	negated := p.take("^")
	for first := true; first || !p.take("]"); first = false {
		if len(p.rest) < 2 {
			return set, errors.New("a ] is missing")
		}
		switch c := p.next(); {
		case c == '%':
			set = set.union(escaped(p.next()))
		case len(p.rest) > 1 && p.rest[0] == '-' && p.rest[1] != ']':
			p.next()
			set = set.union(span(c, p.next()))
		default:
			set = set.union(span(c, c))
		}
	}
	if negated {
		return set.complement(), nil
	}
	return set, nil
}
