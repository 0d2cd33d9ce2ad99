package store

import "testing"

func TestAValueIsRoundedToTwoDigitsOfItsError(t *testing.T) {
	for want, pair := range map[string][2]Number{
		"2.2975 ± 0.0032": {2.297511, 0.003172}, "0.00 ± 0.10": {-1e-9, 0.0996}, "700 ± 16": {699.64, 16.3},
		"12300 ± 1200": {12345, 1234}, "(5.96 ± 0.12)e-8": {5.9596e-8, 1.23e-9}, "1700000012 ± 25": {1.7000000123e9, 25},
		"(2.30 ± 0.12)e6": {2297511, 123456}, "1 ± 1e-20": {1, 1e-20}, "": {1, 0},
	} {
		if got := WithError(pair[0], pair[1]); got != want {
			t.Errorf("%v gives %q, not %q", pair, got, want)
		}
	}
}
