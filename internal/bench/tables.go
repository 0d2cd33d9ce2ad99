package main

import (
	"fmt"
	"io"
	"strconv"
	"strings"
)

// tables collects the lines of the three Markdown tables.
type tables struct{ speed, growth, memory [][]string }

// A timing is a peer's name and its time for a piece of work.
type timing struct {
	name    string
	seconds float64
}

// compare adds a line whose target is for phirun to be at least so many times as fast as the peer.
func (t *tables) compare(work string, seconds float64, peer timing, target float64) {
	ratio := peer.seconds / seconds
	t.speed = append(t.speed, []string{
		work, duration(seconds), peer.name, duration(peer.seconds), times(ratio), judged("≥ "+times(target), ratio >= target),
	})
}

// grow adds a line for a piece of work and ten times as much. Time may grow tenfold, and memory by mostMemory.
func (t *tables) grow(work string, small, large usage, mostMemory float64) {
	slower, larger := large.Seconds/small.Seconds, large.Bytes/small.Bytes
	t.growth = append(t.growth, []string{
		work,
		duration(small.Seconds) + " → " + duration(large.Seconds), times(slower), judged("≤ 10×", slower <= 10),
		megabytes(small.Bytes) + " → " + megabytes(large.Bytes), times(larger), judged("≤ "+times(mostMemory), larger <= mostMemory),
	})
}

// fit adds a line for a solve that may take so many bytes.
func (t *tables) fit(work, outcome string, u usage, most float64) {
	t.memory = append(t.memory, []string{
		work, outcome, duration(u.Seconds), megabytes(u.Bytes), judged("≤ "+megabytes(most), u.Bytes <= most),
	})
}

func (t *tables) print(out io.Writer) {
	printTable(out, t.speed, "work", "phirun", "peer", "peer's time", "speed-up", "target")
	printTable(out, t.growth, "ten times the", "time", "growth", "target", "peak memory", "growth", "target")
	printTable(out, t.memory, "problem", "outcome", "time", "peak memory", "target")
}

func printTable(out io.Writer, lines [][]string, header ...string) {
	if len(lines) == 0 {
		return
	}
	fmt.Fprintf(out, "\n| %s |\n|%s\n", strings.Join(header, " | "), strings.Repeat("---|", len(header)))
	for _, cells := range lines {
		fmt.Fprintf(out, "| %s |\n", strings.Join(cells, " | "))
	}
}

func judged(target string, met bool) string {
	if met {
		return target
	}
	return target + " **missed**"
}

func times(ratio float64) string { return rounded(ratio) + "×" }

func megabytes(bytes float64) string { return fmt.Sprintf("%.0f MB", bytes/1e6) }

func duration(seconds float64) string {
	for _, unit := range []string{"s", "ms", "µs"} {
		if seconds >= 1 {
			return rounded(seconds) + " " + unit
		}
		seconds *= 1000
	}
	return rounded(seconds) + " ns"
}

// rounded writes three significant digits with no exponent.
func rounded(v float64) string {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'e', 2, 64), 64)
	return strconv.FormatFloat(v, 'f', -1, 64)
}

// count writes a number with commas between its thousands.
func count(n int) string {
	if n < 10_000 {
		return strconv.Itoa(n)
	}
	digits := strconv.Itoa(n)
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}
