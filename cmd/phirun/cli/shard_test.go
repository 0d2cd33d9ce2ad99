package cli

import (
	"strings"
	"testing"
)

func TestSlurmShard(t *testing.T) {
	// The task's ID, then the array's MIN, MAX, STEP and COUNT.
	for variables, want := range map[string]string{
		"1,1,8,1,8": "1/8", "0,0,7,1,8": "1/8", "107,100,107,1,8": "8/8", "4,0,14,2,8": "3/8", "8,0,10,4,3": "3/3",
		"3,3,3,1,1": "1/1", "2,0,3,,": "3/4", "6,5,,,4": "2/4",
		"2,1,7,1,3": "not a range", "9,1,8,1,8": "not a range", "3,0,14,2,8": "not a range",
		",,,,": "ID is not set", "1,1,,,": "MAX is not set", "x,1,8,1,8": `ID is "x"`,
	} {
		env, values := map[string]string{}, strings.Split(variables, ",")
		for i, name := range []string{"ID", "MIN", "MAX", "STEP", "COUNT"} {
			env["SLURM_ARRAY_TASK_"+name] = values[i]
		}
		shard, err := slurmShard(func(name string) string { return env[name] })
		if err == nil && shard.String() != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v and %v, want %s", variables, shard, err, want)
		}
	}
}

func FuzzParseShard(f *testing.F) {
	for _, text := range []string{"2/8", "0/1", "3/2", "1/", "-1/-1"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if shard, err := parseShard(text); err == nil && (shard.Index < 1 || !shard.Has(shard.Index-1)) {
			t.Errorf("%q gives the shard %v", text, shard)
		}
	})
}
