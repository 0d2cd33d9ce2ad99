package pattern

type byteSet [4]uint64

func (s *byteSet) has(c byte) bool { return s[c>>6]>>(c&63)&1 == 1 }

func (s byteSet) union(t byteSet) byteSet {
	return byteSet{s[0] | t[0], s[1] | t[1], s[2] | t[2], s[3] | t[3]}
}

func (s byteSet) complement() byteSet { return byteSet{^s[0], ^s[1], ^s[2], ^s[3]} }

func span(first, last byte) (s byteSet) {
	for c := int(first); c <= int(last); c++ {
		s[c>>6] |= 1 << (c & 63)
	}
	return s
}

// classes gives the first and last byte of each span of a class, in the C locale.
var classes = map[byte]string{
	'a': "azAZ", 'c': "\x00\x1f\x7f\x7f", 'd': "09", 'l': "az", 'p': "!/:@[`{~",
	's': "\t\r  ", 'u': "AZ", 'w': "azAZ09", 'x': "09afAF", 'z': "\x00\x00",
}

// escaped returns the set that % and c stand for.
func escaped(c byte) (s byteSet) {
	if c >= 'A' && c <= 'Z' && classes[c-'A'+'a'] != "" {
		return escaped(c - 'A' + 'a').complement()
	}
	spans := classes[c]
	if spans == "" {
		return span(c, c)
	}
	for i := 0; i < len(spans); i += 2 {
		s = s.union(span(spans[i], spans[i+1]))
	}
	return s
}

func isDigit(c byte) bool { return c >= '0' && c <= '9' }
