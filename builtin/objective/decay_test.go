package objective

import (
	"math"
	"testing"

	"github.com/phirun/phirun/builtin/internal/fixture"
)

func TestDecayAgreesWithExp(t *testing.T) {
	r := fixture.Seed(1)
	z := []float64{0, 699.999, 700, -745, 1e300, math.Inf(1), math.NaN()}
	for range 200_000 {
		z = append(z, r.NormFloat64()*r.Size(3))
	}
	got := make([]float64, len(z))
	decay(got, z)
	for i := range z {
		// Each side may be two units in the last place off.
		want := math.Exp(-math.Abs(z[i]))
		if math.Abs(got[i]-want) > 4*0x1p-52*want || got[i] > 1 || math.IsNaN(got[i]) != math.IsNaN(want) {
			t.Fatalf("at %g: got %.17g, want %.17g", z[i], got[i], want)
		}
	}
}
