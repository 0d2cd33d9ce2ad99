package pattern

import "strings"

// A Span is the bytes of the text from Start up to End. For the capture (), which has only a Start, End is −1.
type Span struct{ Start, End int }

// A Match is the whole of a match and its captures.
type Match struct {
	Span
	Captures []Span
}

type search struct {
	text     string
	captures []Span
	spend    func(work int)
}

// Find returns the first match that starts at or after the byte from. It reports its work to spend as it goes,
// which may panic to end the search.
func (p *Pattern) Find(text string, from int, spend func(work int)) (Match, bool) {
	s := search{text, make([]Span, p.captures), spend}
	for start := from; start <= len(text) && (start == from || !p.Anchored); start++ {
		if end := s.match(p.items, start); end >= 0 {
			return Match{Span{start, end}, s.captures}, true
		}
	}
	return Match{}, false
}

// match returns the end of a match of all the items from the byte at, or −1. A capture that was set on a path that
// failed is set again on the one that succeeds.
func (s *search) match(items []item, at int) int {
	for i := 0; i < len(items) && at >= 0; i++ {
		s.spend(1)
		if items[i].quantifier != 0 {
			return s.quantified(&items[i], items[i+1:], at)
		}
		at = s.step(&items[i], at)
	}
	return at
}

// step passes one item that offers no choice.
func (s *search) step(it *item, at int) int {
	holds := true
	switch it.kind {
	case character:
		holds = s.accepts(it, at)
		at++
	case opening, position:
		s.captures[it.capture] = Span{at, -1}
	case closing:
		s.captures[it.capture].End = at
	case atEnd:
		holds = at == len(s.text)
	case frontier:
		holds = !it.set.has(s.byteAt(at-1)) && it.set.has(s.byteAt(at))
	case repeated:
		earlier := s.text[s.captures[it.capture].Start:s.captures[it.capture].End]
		s.spend(len(earlier) / 64)
		holds = strings.HasPrefix(s.text[at:], earlier)
		at += len(earlier)
	case balanced:
		return s.balance(it, at)
	}
	if !holds {
		return -1
	}
	return at
}

func (s *search) accepts(it *item, at int) bool { return at < len(s.text) && it.set.has(s.text[at]) }

// byteAt is 0 outside the text.
func (s *search) byteAt(at int) byte {
	if at < 0 || at >= len(s.text) {
		return 0
	}
	return s.text[at]
}

func (s *search) balance(it *item, at int) int {
	if at == len(s.text) || s.text[at] != it.left {
		return -1
	}
	for depth := 1; at+1 < len(s.text); {
		s.spend(1)
		at++
		switch s.text[at] {
		case it.right:
			if depth--; depth == 0 {
				return at + 1
			}
		case it.left:
			depth++
		}
	}
	return -1
}

func (s *search) quantified(it *item, rest []item, at int) int {
	if it.quantifier == '-' {
		for ; ; at++ {
			if end := s.match(rest, at); end >= 0 || !s.accepts(it, at) {
				return end
			}
		}
	}
	shortest, longest := at, at
	for s.accepts(it, longest) && (it.quantifier != '?' || longest == at) {
		longest++
	}
	s.spend((longest - at) / 8)
	if it.quantifier == '+' {
		shortest++
	}
	for ; longest >= shortest; longest-- {
		if end := s.match(rest, longest); end >= 0 {
			return end
		}
	}
	return -1
}
