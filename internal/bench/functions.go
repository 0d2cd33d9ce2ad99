package main

import (
	"fmt"
	"strconv"
	"strings"
)

// A testFunction is a standard function for global optimisation, on its usual box, with its published minimum. Its
// formula is in x1, x2 and so on, and is Python too once ^ is replaced.
type testFunction struct {
	Name                  string
	Dim                   int
	Lower, Upper, Minimum float64
	Formula               string
}

// over joins a term for each i from 1 to n. In it, # is i and @ is i + 1.
func over(n int, operator, term string) string {
	terms := make([]string, n)
	for i := range terms {
		terms[i] = strings.NewReplacer("#", strconv.Itoa(i+1), "@", strconv.Itoa(i+2)).Replace(term)
	}
	return "(" + strings.Join(terms, operator) + ")"
}

func sumOf(n int, term string) string { return over(n, " + ", term) }

func schwefel(n int) testFunction {
	return testFunction{fmt.Sprint("Schwefel ", n), n, -500, 500, -418.9828872724337 * float64(n), sumOf(n, "-x#*sin(sqrt(abs(x#)))")}
}

func shekel() string {
	centres := [][4]float64{{4, 4, 4, 4}, {1, 1, 1, 1}, {8, 8, 8, 8}, {6, 6, 6, 6}, {3, 7, 3, 7}}
	formula := "0"
	for k, width := range []float64{0.1, 0.2, 0.2, 0.4, 0.4} {
		c := centres[k]
		formula += fmt.Sprintf(" - 1/((x1 - %g)^2 + (x2 - %g)^2 + (x3 - %g)^2 + (x4 - %g)^2 + %g)", c[0], c[1], c[2], c[3], width)
	}
	return formula
}

// testFunctions have from 2 to 10 variables. Where the minimum lies at the centre of the usual box, the
// box is shifted, since that is where phirun starts.
var testFunctions = []testFunction{
	{"six-hump camel", 2, -5, 5, -1.031628453, "(4 - 2.1*x1^2 + x1^4/3)*x1^2 + x1*x2 + (4*x2^2 - 4)*x2^2"},
	{"Beale", 2, -4.5, 4.5, 0, "(1.5 - x1 + x1*x2)^2 + (2.25 - x1 + x1*x2^2)^2 + (2.625 - x1 + x1*x2^3)^2"},
	{"Branin", 2, -5, 15, 0.397887358, "(x2 - 5.1/(4*pi^2)*x1^2 + 5/pi*x1 - 6)^2 + 10*(1 - 1/(8*pi))*cos(x1) + 10"},
	{"Goldstein–Price", 2, -2, 2, 3, "(1 + (x1 + x2 + 1)^2*(19 - 14*x1 + 3*x1^2 - 14*x2 + 6*x1*x2 + 3*x2^2))" +
		"*(30 + (2*x1 - 3*x2)^2*(18 - 32*x1 + 12*x1^2 + 48*x2 - 36*x1*x2 + 27*x2^2))"},
	{"Easom", 2, -100, 100, -1, "-cos(x1)*cos(x2)*exp(-(x1 - pi)^2 - (x2 - pi)^2)"},
	{"eggholder", 2, -512, 512, -959.6406627, "-(x2 + 47)*sin(sqrt(abs(x2 + x1/2 + 47))) - x1*sin(sqrt(abs(x1 - x2 - 47)))"},
	{"Hölder table", 2, -10, 10, -19.20850257, "-abs(sin(x1)*cos(x2)*exp(abs(1 - sqrt(x1^2 + x2^2)/pi)))"},
	{"cross in tray", 2, -10, 10, -2.062611871, "-0.0001*(abs(sin(x1)*sin(x2)*exp(abs(100 - sqrt(x1^2 + x2^2)/pi))) + 1)^0.1"},
	{"bird", 2, -6.2831853, 6.2831853, -106.7645367, "sin(x1)*exp((1 - cos(x2))^2) + cos(x2)*exp((1 - sin(x1))^2) + (x1 - x2)^2"},
	{"drop wave", 2, -4, 5.12, -1, "-(1 + cos(12*sqrt(x1^2 + x2^2)))/(0.5*(x1^2 + x2^2) + 2)"},
	{"Bukin 6", 2, -15, 3, 0, "100*sqrt(abs(x2 - 0.01*x1^2)) + 0.01*abs(x1 + 10)"},
	{"Shubert", 2, -10, 10, -186.7309088, sumOf(5, "#*cos(@*x1 + #)") + "*" + sumOf(5, "#*cos(@*x2 + #)")},
	{"Trefethen", 2, -10, 10, -3.306868647, "exp(sin(50*x1)) + sin(60*exp(x2)) + sin(70*sin(x1)) + sin(sin(80*x2)) - sin(10*(x1 + x2)) + (x1^2 + x2^2)/4"},
	{"Colville", 4, -10, 10, 0, "100*(x1^2 - x2)^2 + (x1 - 1)^2 + (x3 - 1)^2 + 90*(x3^2 - x4)^2 + 10.1*((x2 - 1)^2 + (x4 - 1)^2) + 19.8*(x2 - 1)*(x4 - 1)"},
	{"Powell", 4, -4, 5, 0, "(x1 + 10*x2)^2 + 5*(x3 - x4)^2 + (x2 - 2*x3)^4 + 10*(x1 - x4)^4"},
	{"Shekel 5", 4, 0, 10, -10.15319968, shekel()},
	{"Dixon–Price 5", 5, -10, 10, 0, "(x1 - 1)^2 + " + sumOf(4, "@*(2*x@^2 - x#)^2")},
	{"Salomon 5", 5, -80, 100, 0, "1 - cos(2*pi*sqrt" + sumOf(5, "x#^2") + ") + 0.1*sqrt" + sumOf(5, "x#^2")},
	{"Trid 6", 6, -36, 36, -50, sumOf(6, "(x# - 1)^2") + " - " + sumOf(5, "x#*x@")},
	{"Ackley 10", 10, -25, 35, 0, "20 + exp(1) - 20*exp(-0.2*sqrt(" + sumOf(10, "x#^2") + "/10)) - exp(" + sumOf(10, "cos(2*pi*x#)") + "/10)"},
	{"Griewank 10", 10, -400, 600, 0, "1 + " + sumOf(10, "x#^2") + "/4000 - " + over(10, "*", "cos(x#/sqrt(#))")},
	{"Rastrigin 10", 10, -3, 5.12, 0, sumOf(10, "10 + x#^2 - 10*cos(2*pi*x#)")},
	{"Rosenbrock 10", 10, -30, 30, 0, sumOf(9, "100*(x@ - x#^2)^2 + (x# - 1)^2")},
	{"Michalewicz 10", 10, 0, 3.14159265, -9.660151716, sumOf(10, "-sin(x#)*sin(#*x#^2/pi)^20")},
	{"Styblinski–Tang 10", 10, -5, 5, -391.6616570, sumOf(10, "(x#^4 - 16*x#^2 + 5*x#)/2")},
	{"Zakharov 10", 10, -5, 10, 0, sumOf(10, "x#^2") + " + " + sumOf(10, "#*x#/2") + "^2 + " + sumOf(10, "#*x#/2") + "^4"},
	schwefel(10),
}
